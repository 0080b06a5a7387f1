"""Splits the gain of each pair of edges between its two pairs of nodes (Lagrangian decomposition).

A pair's *profit* is its node gain plus the best pairing of its parts of the edge gains. Its *slack* is the
dual values of its two nodes less its profit. One float32 for each pair, its `state`, sets all its parts:

- A *simple* pair has a state `s` from 1 to 1.5, and takes the fraction `s - 1/2` of every edge gain. Its star
  then bounds its profit, so its arcs are never read.
- A *weighted* pair has a state from -1/2 to 0. Against another, it takes 1/2 plus its state less the other's.
  So lowering its state passes gain on to its neighbours, which may have the slack that it lacks.
- A *working* pair has the state `WORKING`, and a variable in the `working_set`. To the pairs around it, it is
  a weighted pair with the state `WORKING_LEVEL`.

Invariant: whatever the states are, the fractions at the two ends of an edge gain add up to at least 1. So the
moves of the states are a heuristic. Only `fraction_against`, `_slack` and `find_shortfalls` are part of the
proof, which is in docs/large-bound.md.

A pair's *key* is its row (a source node) times the number of columns, plus its column (a target node).
"""

from typing import NamedTuple

import numpy as np

from solvers.kernels.arrays import FloatMatrix, Floats, Ints, Longs, SingleMatrix, U, signed
from solvers.kernels.assignment import Assignment, assign
from solvers.kernels.jit import inner, kernel
from solvers.model.sparse.problem import SparseProblem, degree, edge_gain
from solvers.search.incumbent import Incumbent, should_stop

WORKING = -16.0
WORKING_LEVEL = -0.5  # which is also the lowest state of a weighted pair
# A simple pair spends this fraction of its slack on its edges. The rest absorbs the rounding to float32.
_SPENT_SLACK = 0.999
# A state moves by these multiples of the step that would make its slack 0: too far down, so that it need not
# soon move again, and only part of the way up. Each move down is longer by `_MIN_STEP`, so there are few.
_DOWN_FACTOR, _UP_FACTOR, _MIN_STEP = 1.2, 0.5, 0.06
_WIDEN_BELOW = -0.2  # a pair whose state falls below this makes its simple neighbours weighted
_MAX_EXACT_ARCS = 48  # an exact pairing takes cubic time, so one of more arcs is only bounded
_MAX_VISITS = 2_000  # of pairs, in the cascade that one pair sets off
_VISITS_PER_STOP_CHECK = 32
_TINY = 1e-300  # keeps a divisor from being 0


class LagrangianSplit(NamedTuple):
    """Holds the state of every pair of nodes, the tables of `Stars`, and the dual values to stay under."""

    state: SingleMatrix
    star: FloatMatrix  # by classes: the node gain plus `half`
    half: FloatMatrix  # by classes: at least half the gain of the best pairing of the arcs
    row_class: Ints
    column_class: Ints
    row_dual: Floats
    column_dual: Floats


class SplitWorkspace(NamedTuple):
    """Holds one thread's scratch arrays."""

    parts: FloatMatrix  # of the edge gains at one pair of nodes, by their arcs
    assignment: Assignment
    # Its height, and then the keys of pairs whose slack may have shrunk. A pair that has just become
    # weighted stands as `-1 - key`. What does not fit is dropped, which can only weaken the bound.
    stack: Longs


class Shortfalls(NamedTuple):
    """Holds how far each dual value must rise. Two nodes divide a shortfall in the ratio of their weights."""

    in_row: Floats
    in_column: Floats
    row_weight: Floats
    column_weight: Floats


@inner(inline=True)
def fraction_against(own: float, other: float) -> float:
    """Return the fraction of an edge gain that a weighted pair takes, from its state and the other end's."""
    if other >= 1:
        return 1.5 - other
    return min(1.0, max(0.0, 0.5 + own - (WORKING_LEVEL if other == WORKING else other)))


@inner(inline=True)
def _sum_of_column_maxima(parts: FloatMatrix, rows: int, columns: int) -> float:
    total = 0.0
    for column in range(columns):
        best = 0.0
        for row in range(rows):
            best = max(best, parts[row, column])
        total += best
    return total


@inner(inline=True)
def _slack(problem: SparseProblem, split: LagrangianSplit, work: SplitWorkspace, i: int, k: int) -> float:
    """Return a lower bound on the slack of a weighted pair. If negative, it is exact, except at hubs.

    Giving each arc of `i` its best arc of `k` bounds the pairing, and is exact unless two choose the same.
    """
    source, target, parts = problem.source, problem.target, work.parts
    a, b, own = U(split.row_class[U(i)]), U(split.column_class[U(k)]), np.float64(split.state[U(i), U(k)])
    left_for_edges = split.row_dual[U(i)] + split.column_dual[U(k)] - split.star[a, b] + split.half[a, b]
    first, columns, rows, total = target.start[U(k)], degree(target, k), 0, 0.0
    taken, may_clash = 0, columns > 63  # `taken` has a bit for each column that was chosen
    for arc in range(U(source.start[U(i)]), U(source.start[U(i + 1)])):
        j, best, choice = U(source.neighbor[arc]), 0.0, 0
        for at in range(columns):
            gain = edge_gain(problem, source.kind[arc], target.kind[U(first + at)])
            if gain > 0:
                gain *= fraction_against(own, np.float64(split.state[j, U(target.neighbor[U(first + at)])]))
            parts[U(rows), U(at)] = gain
            if gain > best or (gain == best and taken >> (choice & 63) & 1):
                best, choice = gain, at
        if best > 0:  # a row of zeros is overwritten by the next
            may_clash |= bool(taken >> (choice & 63) & 1)
            taken |= 1 << (choice & 63)
            total += best
            rows += 1
    if may_clash and left_for_edges < total:
        if 1 < min(rows, columns) <= _MAX_EXACT_ARCS:
            total = assign(parts, rows, columns, work.assignment)
        else:
            total = min(total, _sum_of_column_maxima(parts, rows, columns))
    return float(left_for_edges - total)


@inner
def _push_neighbours(
    problem: SparseProblem, state: SingleMatrix, stack: Longs, key: int, widens: bool
) -> None:
    """Push the weighted pairs that share an edge gain with this one. If `widens`, weight the simple ones.

    A simple pair spreads its slack over all its arcs. Once weighted, it spends it where it is needed. One
    with the state 1.5 stays simple, since it takes the whole gain already.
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
def refresh_simple(
    split: LagrangianSplit, tolerance: float, first: int, end: int, incumbent: Incumbent
) -> None:
    """Give each simple pair in these rows the highest state that its slack pays for.

    A pair whose star exceeds its dual values by `tolerance` or more becomes weighted.
    """
    for i in range(first, end):
        if should_stop(incumbent):
            break
        star, half, dual = split.star[split.row_class[i]], split.half[split.row_class[i]], split.row_dual[i]
        state = split.state[i]
        for k in range(len(state)):
            b = U(split.column_class[k])
            slack = dual + split.column_dual[k] - star[b]
            highest = 1 + min(0.5, 0.5 * _SPENT_SLACK * max(slack, 0.0) / (half[b] + _TINY))
            refreshed = highest if slack > -tolerance else 0.0
            state[k] = state[k] if state[k] < 1 else refreshed  # without a branch, the loop is vectorised


@kernel
def rebalance(
    problem: SparseProblem,
    split: LagrangianSplit,
    work: SplitWorkspace,
    tolerance: float,
    entering: Longs,
    first: int,
    end: int,
    incumbent: Incumbent,
) -> int:
    """Move the weighted states in these rows, and around them, until no slack is below `-tolerance`.

    A pair that falls short even at the lowest state becomes working, as long as `entering` has room for its
    key. Return the number of those keys, which the caller must add to the working set.
    """
    state, stack, m, count = split.state, work.stack, split.state.shape[1], 0
    for row in range(first, end):
        if should_stop(incumbent):
            break
        for column in range(m):
            if not WORKING < state[row, column] < 1:
                continue
            root = row * m + column
            stack[0], stack[1], visits = 1, root, 0
            while stack[0] and visits < _MAX_VISITS:
                if visits % _VISITS_PER_STOP_CHECK == 1 and should_stop(incumbent):
                    return count
                key = stack[stack[0]]
                stack[0] -= 1
                visits += 1
                if key < 0:  # newly weighted, so it may take less from its neighbours than before
                    key = -1 - key
                    _push_neighbours(problem, state, stack, key, False)
                i, k = (row, column) if visits == 1 else (key // m, key % m)
                old = state[U(i), U(k)]
                if old == WORKING or key > root:  # the scan has yet to reach a later pair
                    continue
                slack = _slack(problem, split, work, i, k)
                step = slack / (2 * split.half[U(split.row_class[i]), U(split.column_class[k])] + _TINY)
                if slack < -tolerance and old > WORKING_LEVEL:
                    state[i, k] = max(WORKING_LEVEL, old + _DOWN_FACTOR * step - _MIN_STEP)
                    if stack[0] + 1 < len(stack):
                        stack[0] += 1
                        stack[stack[0]] = key
                    _push_neighbours(problem, state, stack, key, state[i, k] < _WIDEN_BELOW <= old)
                elif slack < -tolerance and count < len(entering):
                    entering[count], state[i, k] = key, WORKING
                    count += 1
                elif slack > 0 and old < 0 and visits == 1:
                    state[i, k] = min(0.0, old + _UP_FACTOR * step)
    return count


@kernel
def mark_working(problem: SparseProblem, state: SingleMatrix, stack: Longs, keys: Longs) -> None:
    """Make these pairs working, and their simple neighbours weighted."""
    for key in keys:
        state[key // state.shape[1], key % state.shape[1]] = WORKING
        stack[0] = 0
        _push_neighbours(problem, state, stack, key, True)


@kernel
def find_shortfalls(
    problem: SparseProblem,
    split: LagrangianSplit,
    work: SplitWorkspace,
    short: Shortfalls,
    first: int,
    end: int,
    incumbent: Incumbent,
) -> None:
    """Raise `short` until, added to the dual values, it covers each simple or weighted pair in these rows.

    It reads the states as they are stored, and changes none. If the search stops, `short` proves nothing.
    """
    state = split.state
    for i in range(first, end):
        if should_stop(incumbent):
            break
        star, half, dual = split.star[split.row_class[i]], split.half[split.row_class[i]], split.row_dual[i]
        for k in range(state.shape[1]):
            own, b = np.float64(state[i, k]), U(split.column_class[k])
            if own >= 1:
                slack = dual + split.column_dual[k] - star[b] - 2 * (own - 1) * half[b]
            elif own != WORKING:
                slack = _slack(problem, split, work, i, k)
            else:
                continue
            if slack < 0:
                by_row = short.row_weight[i] / (short.row_weight[i] + short.column_weight[k])
                short.in_row[i] = max(short.in_row[i], -slack * by_row)
                short.in_column[k] = max(short.in_column[k], -slack * (1 - by_row))
