"""Computes the Hausdorff edit distance (Fischer et al.), a lower bound in quadratic time.

Each node is removed, or pays half of its cheapest substitution, whoever else chose the same partner. The
edges at two nodes are compared in the same way, and count half at each end.
"""

from typing import NamedTuple

import numpy as np

from solvers.kernels.arrays import Floats, Ints
from solvers.kernels.jit import inner, kernel
from solvers.methods.bounds.edge_sums import star_costs, summing_error
from solvers.model.problem import Problem, Removal, degree
from solvers.requests.options import Options
from solvers.search.incumbent import Incumbent, should_stop
from solvers.search.launch import Algorithm
from solvers.search.state import Search

# Reading the clock costs as much as comparing two small stars, so only a hub reads it for every column.
_COLUMNS_PER_POLL, _HUB_DEGREE = 256, 64


class NodeCosts(NamedTuple):
    """Holds the costs of one graph's nodes."""

    removal: Floats  # with half of each edge
    least: Floats  # of that and of half of each substitution seen so far


@inner
def _edges_cost(problem: Problem, removal: Removal, i: int, k: int, least: Floats) -> float:
    """Return the Hausdorff cost between the edges at `i` and at `k`, or that of their surplus if more."""
    source, target = problem.source, problem.target
    total, cheapest_delete, cheapest_insert = 0.0, np.inf, np.inf
    for other in range(target.start[k], target.start[k + 1]):
        least[other] = removal.insert_edge[target.kind[other]]
        cheapest_insert = min(cheapest_insert, least[other])
    for arc in range(source.start[i], source.start[i + 1]):
        own = delete = removal.delete_edge[source.kind[arc]]
        cheapest_delete = min(cheapest_delete, delete)
        for other in range(target.start[k], target.start[k + 1]):
            kind = target.kind[other]
            half = (delete + removal.insert_edge[kind] - problem.edge_gain[source.kind[arc], kind]) / 2
            own, least[other] = min(own, half), min(least[other], half)
        total += own
    for other in range(target.start[k], target.start[k + 1]):
        total += least[other]
    surplus = degree(source, i) - degree(target, k)
    if surplus == 0:
        return total
    return max(total, abs(surplus) * (cheapest_delete if surplus > 0 else cheapest_insert))


@kernel
def _compare_nodes(
    problem: Problem,
    incumbent: Incumbent,
    removal: Removal,
    rows: NodeCosts,
    columns: NodeCosts,
    least_by_arc: Floats,
    taken: Ints,
    image: Ints,
) -> bool:
    """Fill in the least costs, and give each row its best free column. Return False if stopped first."""
    for i in range(len(image)):
        best_saving = 0.0
        for k in range(len(taken)):
            if (k % _COLUMNS_PER_POLL == 0 or degree(problem.source, i) > _HUB_DEGREE) and should_stop(
                incumbent
            ):
                return False
            if problem.node_gain[i, k] <= problem.forbidden:
                continue
            cost = removal.delete_node[i] + removal.insert_node[k] - problem.node_gain[i, k]
            cost += _edges_cost(problem, removal, i, k, least_by_arc) / 2
            rows.least[i], columns.least[k] = min(rows.least[i], cost / 2), min(columns.least[k], cost / 2)
            saving = rows.removal[i] + columns.removal[k] - cost
            if saving > best_saving and not taken[k]:
                best_saving, image[i] = saving, k
        if image[i] >= 0:
            taken[image[i]] = 1
    return True


def run(problem: Problem, search: Search, options: Options) -> None:
    """Offer the Hausdorff bound, and a greedy map."""
    removal = search.removal()
    delete = removal.delete_node + star_costs(problem.source, removal.delete_edge) / 2
    insert = removal.insert_node + star_costs(problem.target, removal.insert_edge) / 2
    rows, columns = NodeCosts(delete, delete.copy()), NodeCosts(insert, insert.copy())
    image = np.full(len(delete), -1, np.int32)
    scratch = np.empty(len(problem.target.neighbor)), np.zeros(len(insert), np.int32)
    finished = _compare_nodes(problem, search.incumbent, removal, rows, columns, *scratch, image)
    search.offer_map(image)
    surplus = len(delete) - len(insert)
    cost = abs(surplus) * (delete if surplus > 0 else insert).min()
    if finished:
        cost = max(cost, rows.least.sum() + columns.least.sum())
    search.offer_bound(delete.sum() + insert.sum() - cost + summing_error(problem))


ALGORITHM = Algorithm(run)
