"""A dual of the oriented relaxation in one number for each pair of nodes, which is called a cell here.

An edge laid on an edge joins two cells, and its gain is split between them. However the shares fall, a map
gains at most its cells' profits: each a node gain plus the best pairing of that cell's shares. A cell's slack
is its two nodes' prices less its profit. Its entry in `state` says how it shares:

- *Plain*, from 1: it takes `state - 1` more than half. Its star bounds its profit, so it is not looked into.
- *Weighed*, up to 0: it takes half, plus its `state` less the other cell's. Lowering that passes gain on to
  the neighbours, so slack flows from where graphs differ to the cells that only look alike.
- *Listed*: it is a variable of `shortlist`, and to the cells around it a weighed one that stands still.
"""

from typing import NamedTuple

import numpy as np

from solvers.kernels.arrays import FloatMatrix, Floats, Ints, Longs, SingleMatrix, U, signed
from solvers.kernels.assignment import Assignment, assign
from solvers.kernels.jit import inner, kernel
from solvers.model.sparse.problem import SparseProblem, degree, edge_gain
from solvers.search.incumbent import Incumbent, should_stop

WORKING, WORKING_LEVEL = -16.0, -0.5  # which is also the lowest state of a weighed cell
_GIVEN = 0.999  # the share of its slack that a plain cell offers
_DOWN, _UP, _WIDEN, _LEAST_STEP = 1.2, 0.5, -0.2, 0.06
_MAX_PAIRED = 48  # arcs, beyond which a pairing is only bounded
_MAX_STEPS = 2_000  # set off by one cell


class LagrangianSplit(NamedTuple):
    state: SingleMatrix
    star: FloatMatrix  # by classes: a node gain plus `half`
    half: FloatMatrix  # by classes: half of the best pairing of the arcs
    row_class: Ints
    column_class: Ints
    row_price: Floats
    column_price: Floats


class SplitWorkspace(NamedTuple):
    shares: FloatMatrix
    work: Assignment
    stack: Longs  # its height, and then the keys of cells whose slack may have shrunk


class Shortfalls(NamedTuple):
    """What each price must rise by to cover its cells. Two nodes bear that in the ratio of their weights."""

    in_row: Floats
    in_column: Floats
    row_weight: Floats
    column_weight: Floats


@inner(inline=True)
def fraction_against(own: float, other: float) -> float:
    """Of a cell that is not plain, given its own state as a weighed one."""
    if other >= 1:
        return 1.5 - other
    return min(1.0, max(0.0, 0.5 + own - (WORKING_LEVEL if other == WORKING else other)))


@inner(inline=True)
def _slack(problem: SparseProblem, cells: LagrangianSplit, scratch: SplitWorkspace, i: int, k: int) -> float:
    """Of a weighed cell. Above 0, or between hubs, it may be too low."""
    source, target, shares = problem.source, problem.target, scratch.shares
    a, b, own = U(cells.row_class[U(i)]), U(cells.column_class[U(k)]), np.float64(cells.state[U(i), U(k)])
    room = cells.row_price[U(i)] + cells.column_price[U(k)] - cells.star[a, b] + cells.half[a, b]
    first, columns, rows, total = target.start[U(k)], degree(target, k), 0, 0.0
    taken, clash = 0, columns > 63
    for arc in range(U(source.start[U(i)]), U(source.start[U(i + 1)])):
        j, best, choice = U(source.neighbor[arc]), 0.0, 0
        for at in range(columns):
            gain = edge_gain(problem, source.kind[arc], target.kind[U(first + at)])
            if gain > 0:
                gain *= fraction_against(own, np.float64(cells.state[j, U(target.neighbor[U(first + at)])]))
            shares[U(rows), U(at)] = gain
            if gain > best or (gain == best and taken >> (choice & 63) & 1):
                best, choice = gain, at
        if best > 0:
            clash |= bool(taken >> (choice & 63) & 1)
            rows, total, taken = rows + 1, total + best, taken | 1 << (choice & 63)
    if clash and room < total and 1 < min(rows, columns) <= _MAX_PAIRED:
        total = assign(shares, rows, columns, scratch.work)
    elif clash and room < total:
        by_columns = 0.0
        for at in range(columns):
            best = 0.0
            for row in range(rows):
                best = max(best, shares[row, at])
            by_columns += best
        total = min(total, by_columns)
    return float(room - total)


@inner
def _alert_around(problem: SparseProblem, state: SingleMatrix, stack: Longs, key: int, widens: bool) -> None:
    """Stack the weighed neighbours of a cell. If it `widens`, the plain ones become weighed first.

    A plain cell spreads its slack over all its arcs. Once weighed, it gives where there is need.
    """
    source, target, m = problem.source, problem.target, state.shape[1]
    i, k = key // m, key % m
    for arc in range(U(source.start[U(i)]), U(source.start[U(i + 1)])):
        for other in range(U(target.start[U(k)]), U(target.start[U(k + 1)])):
            j, l = signed(source.neighbor[arc]), signed(target.neighbor[other])
            far = state[U(j), U(l)]
            is_due = WORKING < far < 1 or (widens and 1 <= far < 1.5)
            if (
                is_due
                and stack[0] + 1 < len(stack)
                and edge_gain(problem, source.kind[arc], target.kind[other]) > 0
            ):
                stack[0] += 1
                stack[stack[0]] = j * m + l if far < 1 else -1 - (j * m + l)
                state[U(j), U(l)] = min(far, 0)


@kernel
def refresh_simple(cells: LagrangianSplit, dust: float, first: int, end: int, incumbent: Incumbent) -> None:
    """The plain cells of these rows offer the slack that they have now. Those with none become weighed."""
    for i in range(first, end):
        if should_stop(incumbent):
            break
        star, half, price = cells.star[cells.row_class[i]], cells.half[cells.row_class[i]], cells.row_price[i]
        state = cells.state[i]
        for k in range(len(state)):
            b = U(cells.column_class[k])
            spare = price + cells.column_price[k] - star[b]
            offer = 1 + min(0.5, 0.5 * _GIVEN * max(spare, 0.0) / (half[b] + 1e-300))
            state[k] = state[k] if state[k] < 1 else offer if spare > -dust else 0.0


@kernel
def rebalance(
    problem: SparseProblem,
    cells: LagrangianSplit,
    scratch: SplitWorkspace,
    dust: float,
    stuck: Longs,
    first: int,
    end: int,
    incumbent: Incumbent,
) -> int:
    """Move the states in these rows, and as far around as that reaches, until no cell lacks more than `dust`.

    Cells that cannot are listed, while `stuck` has room for their keys. Returns their number.
    """
    state, stack, m, count = cells.state, scratch.stack, cells.state.shape[1], 0
    for row in range(first, end):
        if should_stop(incumbent):
            break
        for column in range(m):
            if not WORKING < state[row, column] < 1:
                continue
            stack[0], stack[1], steps = 1, row * m + column, 0
            while stack[0] and steps < _MAX_STEPS:
                if steps % 32 == 1 and should_stop(incumbent):
                    return count
                key, stack[0], steps = stack[stack[0]], stack[0] - 1, steps + 1
                if key < 0:  # newly weighed, so it may give less than before
                    key = -1 - key
                    _alert_around(problem, state, stack, key, False)
                i, k = (row, column) if steps == 1 else (key // m, key % m)
                old = state[U(i), U(k)]
                if old == WORKING or key > row * m + column:
                    continue
                spare = _slack(problem, cells, scratch, i, k)
                step = spare / (2 * cells.half[U(cells.row_class[i]), U(cells.column_class[k])] + 1e-300)
                if spare < -dust and old > WORKING_LEVEL:
                    state[i, k] = max(WORKING_LEVEL, old + _DOWN * step - _LEAST_STEP)
                    if stack[0] + 1 < len(stack):
                        stack[0] += 1
                        stack[stack[0]] = key
                    _alert_around(problem, state, stack, key, state[i, k] < _WIDEN <= old)
                elif spare < -dust and count < len(stuck):
                    stuck[count], state[i, k] = key, WORKING
                    count += 1
                elif spare > 0 > old and steps == 1:
                    state[i, k] = min(0.0, old + _UP * step)
    return count


@kernel
def mark_working(problem: SparseProblem, state: SingleMatrix, stack: Longs, keys: Longs) -> None:
    for key in keys:
        state[key // state.shape[1], key % state.shape[1]], stack[0] = WORKING, 0
        _alert_around(problem, state, stack, key, True)


@kernel
def find_shortfalls(
    problem: SparseProblem,
    cells: LagrangianSplit,
    scratch: SplitWorkspace,
    short: Shortfalls,
    first: int,
    end: int,
    incumbent: Incumbent,
) -> None:
    """Note the shortfalls of the cells in these rows that are not listed. Nothing else changes."""
    state = cells.state
    for i in range(first, end):
        if should_stop(incumbent):
            break
        star, half, price = cells.star[cells.row_class[i]], cells.half[cells.row_class[i]], cells.row_price[i]
        for k in range(state.shape[1]):
            own, b = np.float64(state[i, k]), U(cells.column_class[k])
            if own >= 1:
                slack = price + cells.column_price[k] - star[b] - 2 * (own - 1) * half[b]
            elif own != WORKING:
                slack = _slack(problem, cells, scratch, i, k)
            else:
                continue
            if slack < 0:
                by_row = short.row_weight[i] / (short.row_weight[i] + short.column_weight[k])
                short.in_row[i] = max(short.in_row[i], -slack * by_row)
                short.in_column[k] = max(short.in_column[k], -slack * (1 - by_row))
