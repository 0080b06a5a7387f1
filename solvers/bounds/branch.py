"""The assignment of stars: nodes with the edges around them.

With whole edges it is the bipartite heuristic of Riesen and Bunke. With half of each edge given to each
end, no edge is counted twice, and its value bounds the gain of every map (BRANCH, Blumenthal and Gamper).
"""

import numpy as np

from solvers.kernels.arrays import FloatMatrix, Ints
from solvers.kernels.assignment import Assignment, add_row, assign, clear_assignment, new_assignment
from solvers.kernels.incumbent import Incumbent, should_stop
from solvers.kernels.jit import inner, kernel
from solvers.problem import Problem, Side, degree
from solvers.search import Search


@kernel
def assign_in_time(profit: FloatMatrix, work: Assignment, incumbent: Incumbent) -> float:
    """`assign` on all of `profit`. If stopped, it matches the other rows greedily and returns infinity."""
    rows, columns = profit.shape
    clear_assignment(rows, columns, work)
    total, cursor = 0.0, 0
    for i in range(rows):
        if total == 0 and not (columns > 64 and should_stop(incumbent)):
            add_row(profit, i, columns, work)
            continue
        total = np.inf
        while cursor < columns and work.preimage[cursor] >= 0:
            cursor += 1
        choice, best = -1, 0.0
        for k in range(cursor, min(columns, cursor + 256)):
            if work.preimage[k] < 0 and profit[i, k] > best:
                choice, best = k, profit[i, k]
        if choice >= 0:
            work.image[i], work.preimage[choice] = choice, i
    for i in range(rows):
        if work.image[i] >= 0:
            total += profit[i, work.image[i]]
    return total


@inner
def _find_partners(edge_gain: FloatMatrix, partner: Ints) -> float:
    """If all kinds gain the same on each other, bar one partner each, that gain; else -1."""
    rows, columns = edge_gain.shape
    common = np.inf
    for a in range(1, rows):
        for b in range(1, columns):
            common = min(common, edge_gain[a, b])
    for b in range(columns):
        partner[b] = 0
    for a in range(1, rows):
        found = 0
        for b in range(1, columns):
            if edge_gain[a, b] > common:
                if found or partner[b]:
                    return -1.0
                found, partner[b] = 1, a
    return common if common < np.inf else 0.0


@inner(inline=True)
def _partnered_star(problem: Problem, i: int, k: int, common: float, partner: Ints, unused: Ints) -> float:
    """`unused` counts the arcs of `i` by kind, and is left as it was found."""
    target = problem.target
    total = common * min(degree(problem.source, i), degree(target, k))
    for arc in range(target.start[k], target.start[k + 1]):
        a = partner[target.kind[arc]]
        if unused[a] > 0:
            total += problem.edge_gain[a, target.kind[arc]] - common
        unused[a] -= 1
    for arc in range(target.start[k], target.start[k + 1]):
        unused[partner[target.kind[arc]]] += 1
    return total


@inner
def _general_star(
    problem: Problem, i: int, k: int, exact: bool, star: FloatMatrix, work: Assignment
) -> float:
    source, target = problem.source, problem.target
    rows, columns = degree(source, i), degree(target, k)
    by_rows = by_columns = 0.0
    for b in range(columns):
        work.column_price[b] = 0.0
    for a in range(rows):
        best = 0.0
        for b in range(columns):
            star[a, b] = problem.edge_gain[source.kind[source.start[i] + a], target.kind[target.start[k] + b]]
            best, work.column_price[b] = max(best, star[a, b]), max(work.column_price[b], star[a, b])
        by_rows += best
    for b in range(columns):
        by_columns += work.column_price[b]
    if min(rows, columns) > 1 and (exact or rows * columns <= 36):
        return assign(star, rows, columns, work)
    return min(by_rows, by_columns)


@kernel
def _fill_star_profits(
    problem: Problem,
    incumbent: Incumbent,
    share: float,
    exact: bool,
    partner: Ints,
    unused: Ints,
    star: FloatMatrix,
    work: Assignment,
    profit: FloatMatrix,
) -> bool:
    source, (rows, columns) = problem.source, profit.shape
    common = _find_partners(problem.edge_gain, partner)
    single_kind = len(unused) <= 2 and len(partner) <= 2
    for i in range(rows):
        for arc in range(source.start[i], source.start[i + 1]):
            unused[source.kind[arc]] += 1
        for k in range(columns):
            if (k % 256 == 32 or (common < 0 and star.size > 1024)) and should_stop(incumbent):
                return False
            if single_kind:
                edges = common * min(degree(source, i), degree(problem.target, k))
            elif common >= 0:
                edges = _partnered_star(problem, i, k, common, partner, unused)
            else:
                edges = _general_star(problem, i, k, exact, star, work)
            allowed = problem.node_gain[i, k] > problem.forbidden
            profit[i, k] = problem.node_gain[i, k] + (share * edges if allowed else 0.0)
        for arc in range(source.start[i], source.start[i + 1]):
            unused[source.kind[arc]] = 0
    return True


@kernel
def top_degree(side: Side) -> int:
    top = 0
    for node in range(len(side.start) - 1):
        top = max(top, degree(side, node))
    return top


def star_profits(problem: Problem, search: Search, share: float, exact: bool = True) -> FloatMatrix | None:
    """Each node gain plus `share` of the best pairing of the two nodes' edges; None if stopped first.

    Unless `exact`, large stars with many kinds of edges get an upper estimate of that pairing.
    """
    degrees = top_degree(problem.source), top_degree(problem.target)
    unused, partner = (np.zeros(kinds, np.int32) for kinds in problem.edge_gain.shape)
    profit = np.empty(problem.node_gain.shape)
    scratch = partner, unused, np.empty(degrees), new_assignment(*degrees)
    return profit if _fill_star_profits(problem, search.incumbent, share, exact, *scratch, profit) else None


def offer_branch_bound(problem: Problem, search: Search) -> Ints:
    """Offer the bound, and return the map that attains it without offering that."""
    profit = star_profits(problem, search, 0.5, exact=False)
    work = new_assignment(*problem.node_gain.shape)
    bound = assign_in_time(problem.node_gain if profit is None else profit, work, search.incumbent)
    if profit is not None:
        search.offer_bound(bound)
    return work.image
