"""Finds the best perfect matching of the `x` that a relaxation still has, by shortest augmenting paths.

It exists beside `kernels.assignment` because it works on the relaxation's sparse rows, starts from the
iterate's dual values, and lets one dummy row take many columns. Every round of every subtree calls it.
"""

from typing import NamedTuple

import numpy as np

from solvers.kernels.arrays import Floats, Ints, U, signed
from solvers.kernels.jit import inner, kernel
from solvers.methods.auto.proof.relaxation import Relaxation
from solvers.search.incumbent import Incumbent, should_stop

# Levelling the dummy row saves augmenting paths only if it takes more columns than this.
_MAX_UNLEVELLED_COLUMNS = 8
_BISECTIONS = 24  # as many as the float32 iterate has bits
_RELATIVE_ROUNDING = 1e-15  # a few units in the last place of a float64
_MAX_COLUMNS_UNPOLLED = 128  # a matching this small is over too soon to need the clock


class PathSearch(NamedTuple):
    """Holds the workspace of a search for an augmenting path. Between searches, distances are infinite."""

    distance: Floats  # by column
    entered_by: Ints
    queue: Ints  # the columns reached, the settled ones first
    row_distance: Floats
    left_by: Ints  # by row: the column through which it was reached
    scanned: Ints


@inner
def _fill_row_duals(lp: Relaxation, profit: Floats, row_dual: Floats, column_dual: Floats) -> float:
    """Set each row's dual value to the lowest that covers its profits. Return the dual objective, a bound."""
    dummy = len(row_dual) - 1
    total = 0.0
    for i in range(dummy + 1):
        dual = -np.inf
        for t in range(lp.row_start[i], lp.row_start[i + 1]):
            dual = max(dual, profit[t] - column_dual[lp.column[t]])
        copies = 1 if i < dummy else len(column_dual) - dummy
        row_dual[i] = dual if copies else 0.0
        total += copies * row_dual[i]
    for dual in column_dual:
        total += dual
    return total


@inner
def _level_dummy_row(lp: Relaxation, profit: Floats, column_dual: Floats) -> None:
    """Raise the dual values of the dummy row's best columns, until as many tie as the row must take."""
    dummy = len(lp.row_dual) - 1
    first, end, low, high = signed(lp.row_start[dummy]), signed(lp.row_start[dummy + 1]), np.inf, -np.inf
    for t in range(first, end):
        low, high = (
            min(low, profit[t] - column_dual[lp.column[t]]),
            max(high, profit[t] - column_dual[lp.column[t]]),
        )
    for _ in range(_BISECTIONS):
        above, middle = 0, (low + high) / 2
        for t in range(first, end):
            above += profit[t] - column_dual[lp.column[t]] >= middle
        low, high = (middle, high) if above >= len(column_dual) - dummy else (low, middle)
    for t in range(first, end):
        column_dual[lp.column[t]] = max(column_dual[lp.column[t]], profit[t] - low)


@inner
def _take_tight_columns(
    lp: Relaxation, profit: Floats, row_dual: Floats, column_dual: Floats, chosen: Ints
) -> int:
    """Give the dummy row the free columns of reduced cost 0, and return how many more it needs."""
    dummy = len(row_dual) - 1
    wanted = len(column_dual) - dummy
    for t in range(lp.row_start[dummy], lp.row_start[dummy + 1]):
        k = lp.column[t]
        rounding = _RELATIVE_ROUNDING * (abs(row_dual[dummy]) + abs(column_dual[k]))
        if wanted and chosen[k] < 0 and row_dual[dummy] + column_dual[k] - profit[t] <= rounding:
            chosen[k] = t
            wanted -= 1
    return wanted


@inner
def _augment(
    lp: Relaxation,
    profit: Floats,
    row_dual: Floats,
    column_dual: Floats,
    chosen: Ints,
    root: int,
    paths: PathSearch,
) -> bool:
    """Match `root` along a shortest path to a free column, and update the duals. Return False if none."""
    distance, entered_by, queue, row_distance, left_by, scanned = paths
    row, reach, done, reached, rows_scanned = root, 0.0, 0, 0, 0
    while True:
        if row_distance[row] == np.inf:
            row_distance[row], scanned[rows_scanned] = reach, row
            rows_scanned += 1
            for t in range(lp.row_start[row], lp.row_start[row + 1]):
                k = signed(lp.column[t])
                # Never below `reach`, or rounding could reopen a settled column.
                length = max(reach, reach + row_dual[row] + column_dual[U(k)] - profit[t])
                if length < distance[U(k)]:
                    if distance[U(k)] == np.inf:
                        queue[reached] = k
                        reached += 1
                    distance[U(k)], entered_by[U(k)] = length, t
            if row == len(row_dual) - 1:
                # The dummy row's own columns lead back to it, so they are settled at once.
                for at in range(done, reached):
                    if chosen[queue[at]] >= signed(lp.row_start[row]):
                        distance[queue[at]] = reach
                        queue[at], queue[done] = queue[done], queue[at]
                        done += 1
        if done == reached:
            return False
        reach, place = np.inf, done
        for at in range(done, reached):
            k = signed(queue[U(at)])
            if distance[U(k)] < reach or (distance[U(k)] == reach and chosen[U(k)] < 0):
                reach, place = distance[U(k)], at
        column = queue[place]
        queue[place], queue[done] = queue[done], column
        done += 1
        if chosen[column] < 0:
            break
        row = signed(lp.row[chosen[column]])
        if row_distance[row] == np.inf:
            left_by[row] = column
    for at in range(rows_scanned):
        row_dual[scanned[at]] -= reach - row_distance[scanned[at]]
        row_distance[scanned[at]] = np.inf
    for at in range(reached):
        column_dual[queue[at]] += max(0.0, reach - distance[queue[at]])
        distance[queue[at]] = np.inf
    while True:
        chosen[column] = entered_by[column]
        if lp.row[chosen[column]] == root:
            return True
        column = left_by[lp.row[chosen[column]]]


@kernel(allocates=True)
def match(
    lp: Relaxation,
    incumbent: Incumbent,
    profit: Floats,
    row_dual: Floats,
    column_dual: Floats,
    chosen: Ints,
) -> float:
    """Return the best total profit: minus infinity if there is no perfect matching, or infinity if stopped.

    `column_dual` is a guess on entry, and a good one makes the paths short. `chosen` gets each column's `x`.
    """
    dummy, columns = len(row_dual) - 1, len(column_dual)
    if columns > dummy + _MAX_UNLEVELLED_COLUMNS:
        _level_dummy_row(lp, profit, column_dual)
    if _fill_row_duals(lp, profit, row_dual, column_dual) == -np.inf:
        return -np.inf
    floats, ints = np.empty((2, columns + 1), np.float64), np.empty((4, columns + 1), np.int32)
    paths = PathSearch(floats[0], ints[0], ints[1], floats[1], ints[2], ints[3])
    for k in range(columns + 1):
        floats[0, k] = floats[1, k] = np.inf
    for k in range(columns):
        chosen[k] = -1
    for root in range(dummy + 1):
        wanted = 1 if root < dummy else _take_tight_columns(lp, profit, row_dual, column_dual, chosen)
        for _ in range(wanted):
            if columns > _MAX_COLUMNS_UNPOLLED and should_stop(incumbent):
                return np.inf
            if not _augment(lp, profit, row_dual, column_dual, chosen, root, paths):
                return -np.inf
    return _fill_row_duals(lp, profit, row_dual, column_dual)


@kernel
def read_map(lp: Relaxation, chosen: Ints, flipped: bool, image: Ints) -> None:
    """Write the matching to `image` as a map of the problem. If `flipped`, rows are target nodes."""
    for i in range(len(image)):
        image[i] = -1
    for t in chosen:
        if lp.real[t] and flipped:
            image[lp.column[t]] = lp.row[t]
        elif lp.real[t]:
            image[lp.row[t]] = lp.column[t]
