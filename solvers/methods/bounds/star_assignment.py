"""Assigns stars to stars. A star is a node with the edges around it.

With whole edges this is the bipartite heuristic of Riesen and Bunke. With half of each edge given to each
end, no edge is counted twice, and its value bounds the gain of every map (BRANCH, Blumenthal and Gamper).

This version fills a table of all pairs of nodes once, for any dense `Problem`. The same bound is computed for
each partial map in `auto.small` and in `batches.filter_verify`, and without a table of all pairs in
`auto.large.bounds.stars`.
"""

import numpy as np

from solvers.kernels.arrays import FloatMatrix, Floats, Ints
from solvers.kernels.assignment import Assignment, add_row, assign, clear_assignment, new_assignment
from solvers.kernels.jit import inner, kernel
from solvers.model.problem import Adjacency, Problem, degree
from solvers.search.incumbent import Incumbent, should_stop
from solvers.search.state import Search

_MAX_COUNTS = 4_000_000  # entries in the table of arcs by kind and node, which limits it to 32 MB
_MAX_EXACT_PAIRING = 36  # pairs of edges; larger stars get a quicker estimate, unless `exact` is asked for
_GREEDY_COLUMNS = 256  # what a row looks at once the search has stopped, so that it ends in linear time
# Small problems end too soon to need the clock. It is read for each row past these numbers of columns.
_MAX_UNPOLLED_ASSIGNMENT, _MAX_UNPOLLED_COLUMNS = 64, 32
# While edges are paired, it is read once in so many columns, or for each if stars have more pairs of edges.
_COLUMNS_PER_POLL, _MAX_UNPOLLED_STAR = 256, 1024


@kernel
def assign_in_time(profit: FloatMatrix, work: Assignment, incumbent: Incumbent) -> float:
    """Run `assign` on all of `profit`. If stopped, match the other rows greedily and return infinity."""
    rows, columns = profit.shape
    clear_assignment(rows, columns, work)
    total, cursor = 0.0, 0
    for i in range(rows):
        if total == 0 and not (columns > _MAX_UNPOLLED_ASSIGNMENT and should_stop(incumbent)):
            add_row(profit, i, columns, work)
            continue
        total = np.inf
        while cursor < columns and work.preimage[cursor] >= 0:
            cursor += 1
        choice, best = -1, 0.0
        for k in range(cursor, min(columns, cursor + _GREEDY_COLUMNS)):
            if work.preimage[k] < 0 and profit[i, k] > best:
                choice, best = k, profit[i, k]
        if choice >= 0:
            work.image[i], work.preimage[choice] = choice, i
    for i in range(rows):
        if work.image[i] >= 0:
            total += profit[i, work.image[i]]
    return total


@kernel
def _find_partners(edge_gain: FloatMatrix, partner: Ints) -> float:
    """Return the gain that all pairs of kinds share, or -1 if some kind gains more with two others.

    The one kind with which a kind gains more is its partner. `partner` starts as zeros, and gets the target's
    kind for each of the source's that has one.
    """
    rows, columns = edge_gain.shape
    common = np.inf
    for a in range(1, rows):
        for b in range(1, columns):
            common = min(common, edge_gain[a, b])
    for b in range(1, columns):
        found = False
        for a in range(1, rows):
            if edge_gain[a, b] > common:
                if found or partner[a]:
                    return -1.0
                found, partner[a] = True, b
    return common if common < np.inf else 0.0


@inner
def _general_star(
    problem: Problem, i: int, k: int, exact: bool, star: FloatMatrix, work: Assignment
) -> float:
    """Return the gain of the best pairing of the edges at `i` and at `k`, or an upper estimate of it."""
    source, target = problem.source, problem.target
    rows, columns = degree(source, i), degree(target, k)
    by_rows = by_columns = 0.0
    for b in range(columns):
        work.column_dual[b] = 0.0
    for a in range(rows):
        best = 0.0
        for b in range(columns):
            star[a, b] = problem.edge_gain[source.kind[source.start[i] + a], target.kind[target.start[k] + b]]
            best, work.column_dual[b] = max(best, star[a, b]), max(work.column_dual[b], star[a, b])
        by_rows += best
    for b in range(columns):
        by_columns += work.column_dual[b]
    if min(rows, columns) > 1 and (exact or rows * columns <= _MAX_EXACT_PAIRING):
        return assign(star, rows, columns, work)
    return min(by_rows, by_columns)


@inner(inline=True)
def _add_node_gains(problem: Problem, i: int, share: float, row: Floats) -> None:
    """Turn the gains of pairing edges in `row` into profits: the node gain plus `share` of each."""
    for k in range(len(row)):
        gain = problem.node_gain[i, k]
        row[k] = gain + (share * row[k] if gain > problem.forbidden else 0.0)


@kernel(allocates=True)
def _fill_by_counts(
    problem: Problem, incumbent: Incumbent, share: float, common: float, partner: Ints, profit: FloatMatrix
) -> bool:
    """Fill `profit` where kinds have partners. Return False if stopped first.

    The best pairing of edges then follows from how many arcs of each kind the two nodes have.
    """
    source, target, (rows, columns) = problem.source, problem.target, profit.shape
    # Row 0 has the target's degrees, and each other row its counts of one kind.
    counts, own = (
        np.zeros((problem.edge_gain.shape[1], columns), np.float64),
        np.zeros(len(problem.edge_gain), np.float64),
    )
    for k in range(columns):
        counts[0, k] = degree(target, k)
        for arc in range(target.start[k], target.start[k + 1]):
            counts[target.kind[arc], k] += 1
    for i in range(rows):
        if columns > _MAX_UNPOLLED_COLUMNS and should_stop(incumbent):
            return False
        row, arcs = profit[i], float(degree(source, i))
        for k in range(columns):
            row[k] = common * min(arcs, counts[0, k])
        for arc in range(source.start[i], source.start[i + 1]):
            own[source.kind[arc]] += 1
        for arc in range(source.start[i], source.start[i + 1]):
            a, b = source.kind[arc], partner[source.kind[arc]]
            count, own[a] = own[a], 0.0
            if b and count:
                bonus, others = problem.edge_gain[a, b] - common, counts[b]
                for k in range(columns):
                    row[k] += bonus * min(count, others[k])
        _add_node_gains(problem, i, share, row)
    return True


@kernel
def _fill_by_pairing(
    problem: Problem,
    incumbent: Incumbent,
    share: float,
    exact: bool,
    star: FloatMatrix,
    work: Assignment,
    profit: FloatMatrix,
) -> bool:
    """Fill `profit` by pairing the edges of each pair of nodes. Return False if stopped first."""
    rows, columns = profit.shape
    for i in range(rows):
        for k in range(columns):
            is_due = k % _COLUMNS_PER_POLL == _MAX_UNPOLLED_COLUMNS or star.size > _MAX_UNPOLLED_STAR
            if is_due and should_stop(incumbent):
                return False
            profit[i, k] = _general_star(problem, i, k, exact, star, work)
        _add_node_gains(problem, i, share, profit[i])
    return True


@kernel
def max_degree(graph: Adjacency) -> int:
    top = 0
    for node in range(len(graph.start) - 1):
        top = max(top, degree(graph, node))
    return top


def star_profits(problem: Problem, search: Search, share: float, exact: bool = True) -> FloatMatrix | None:
    """Return each node gain plus `share` of the best pairing of the two nodes' edges; None if stopped first.

    Unless `exact`, large stars with many kinds of edges get an upper estimate of that pairing.
    """
    profit, (kinds, other_kinds) = np.empty(problem.node_gain.shape), problem.edge_gain.shape
    partner = np.zeros(kinds, np.int32)
    countable = other_kinds * max(len(problem.target.kind_at), kinds) <= _MAX_COUNTS
    common = _find_partners(problem.edge_gain, partner) if countable else -1.0
    if common >= 0:
        done = _fill_by_counts(problem, search.incumbent, share, common, partner, profit)
    else:
        degrees = max_degree(problem.source), max_degree(problem.target)
        scratch = np.empty(degrees), new_assignment(*degrees)
        done = _fill_by_pairing(problem, search.incumbent, share, exact, *scratch, profit)
    return profit if done else None


def offer_branch_bound(problem: Problem, search: Search) -> Ints:
    """Offer the BRANCH bound, and return the assignment that gives it, without offering that as a map."""
    profit = star_profits(problem, search, 0.5, exact=False)
    work = new_assignment(*problem.node_gain.shape)
    bound = assign_in_time(problem.node_gain if profit is None else profit, work, search.incumbent)
    if profit is not None:
        search.offer_bound(bound)
    return work.image
