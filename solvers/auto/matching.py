"""The best perfect matching of the `x` that a relaxation still has, by shortest augmenting paths."""

import numpy as np

from solvers.auto.relaxation import Relaxation
from solvers.kernels.arrays import Floats, Ints, U, signed
from solvers.kernels.incumbent import Incumbent, should_stop
from solvers.kernels.jit import inner, kernel


@inner
def _price_rows(lp: Relaxation, profit: Floats, row_price: Floats, column_price: Floats) -> float:
    """The lowest row prices that cover every profit. The sum of all prices bounds any matching."""
    spare = len(row_price) - 1
    total = 0.0
    for i in range(spare + 1):
        price = -np.inf
        for t in range(lp.row_start[i], lp.row_start[i + 1]):
            price = max(price, profit[t] - column_price[lp.column[t]])
        copies = 1 if i < spare else len(column_price) - spare
        row_price[i] = price if copies else 0.0
        total += copies * row_price[i]
    for price in column_price:
        total += price
    return total


@kernel(allocates=True)
def match(
    lp: Relaxation,
    incumbent: Incumbent,
    profit: Floats,
    row_price: Floats,
    column_price: Floats,
    chosen: Ints,
) -> float:
    """Returns the best total profit, minus infinity if there is no perfect matching, or infinity if stopped.

    `column_price` is a guess on entry, and a good one makes the paths short. `chosen` gets each column's `x`.
    """
    spare, columns = len(row_price) - 1, len(column_price)
    if _price_rows(lp, profit, row_price, column_price) == -np.inf:
        return -np.inf
    distance, entered_by = np.empty(columns, np.float64), np.empty(columns, np.int32)
    queue, left_by = np.empty(columns, np.int32), np.empty(spare + 1, np.int32)
    row_seen, scanned = np.empty(spare + 1, np.float64), np.empty(spare + 1, np.int32)
    for k in range(columns):
        chosen[k], distance[k] = -1, np.inf
    for i in range(spare + 1):
        row_seen[i] = np.inf
    for copy in range(columns):
        if columns > 128 and should_stop(incumbent):
            return np.inf
        root = row = min(copy, spare)
        done = reached = rows_scanned = 0
        reach = 0.0
        while True:
            if row_seen[row] == np.inf:
                row_seen[row], scanned[rows_scanned] = reach, row
                rows_scanned += 1
                base = reach + row_price[row]
                for t in range(lp.row_start[row], lp.row_start[row + 1]):
                    k = lp.column[t]
                    # Never below `reach`, or rounding could reopen a settled column.
                    length = max(reach, base + column_price[k] - profit[t])
                    if length < distance[k]:
                        if distance[k] == np.inf:
                            queue[reached] = k
                            reached += 1
                        distance[k], entered_by[k] = length, t
            if done == reached:
                return -np.inf
            reach, place = np.inf, done
            for at in range(done, reached):
                k = U(queue[U(at)])
                if distance[k] < reach or (distance[k] == reach and chosen[k] < 0):
                    reach, place = distance[k], at
            column = queue[place]
            queue[place], queue[done] = queue[done], column
            done += 1
            if chosen[column] < 0:
                break
            row = signed(lp.row[chosen[column]])
            if row_seen[row] == np.inf:
                left_by[row] = column
        for at in range(rows_scanned):
            row_price[scanned[at]] -= reach - row_seen[scanned[at]]
            row_seen[scanned[at]] = np.inf
        for at in range(reached):
            column_price[queue[at]] += max(0.0, reach - distance[queue[at]])
            distance[queue[at]] = np.inf
        while True:
            chosen[column] = entered_by[column]
            row = signed(lp.row[chosen[column]])
            if row == root:
                break
            column = left_by[row]
    return _price_rows(lp, profit, row_price, column_price)


@kernel
def read_map(lp: Relaxation, chosen: Ints, flipped: bool, image: Ints) -> None:
    """The matching as a map of the problem. If `flipped`, the rows are the target's nodes."""
    for i in range(len(image)):
        image[i] = -1
    for t in chosen:
        if lp.real[t] and flipped:
            image[lp.column[t]] = lp.row[t]
        elif lp.real[t]:
            image[lp.row[t]] = lp.column[t]
