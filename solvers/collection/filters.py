"""Lower bounds on the distances from one query to many targets, for any graphs and any costs.

The first counts the nodes and edges that must be deleted or inserted. The second is the assignment of stars
(BRANCH, Blumenthal and Gamper): a map saves at most what its nodes save, plus half of the best pairing of
the edge ends at each, since a substituted edge pairs both of its ends.
"""

from functools import cached_property

import numpy as np

from solvers.collection.catalog import ROLES, Catalog, Elements, Stars
from solvers.costs.resolve import ResolvedCosts
from solvers.costs.tables import cost_table
from solvers.kernels.arrays import FloatMatrix, Floats, Ints
from solvers.kernels.assignment import Assignment, assign, new_assignment
from solvers.kernels.jit import inner, kernel

# A kernel here cannot be stopped, so larger graphs and tables get the first bound alone.
_MOST_NODES = 256
_MOST_ENTRIES = 2**23
_EXACT_STAR = 8
_ROUNDING = 2.0**-50


@inner
def _pair_ends(
    ends: Ints, others: Ints, gain: FloatMatrix, profit: FloatMatrix, work: Assignment, best: Floats
) -> float:
    """At least the gain of the best pairing, and exactly that for small stars."""
    small = len(ends) <= _EXACT_STAR and len(others) <= _EXACT_STAR
    by_rows = 0.0
    best[: len(others)] = 0.0
    for a, end in enumerate(ends):
        top = 0.0
        for b, other in enumerate(others):
            saved = gain[end // ROLES, other // ROLES] if end % ROLES == other % ROLES else 0.0
            top, best[b] = max(top, saved), max(best[b], saved)
            if small:
                profit[a, b] = saved
        by_rows += top
    if small and min(len(ends), len(others)) > 1:
        return assign(profit, len(ends), len(others), work)
    return min(by_rows, best[: len(others)].sum())


@kernel
def _fill_star_gains(
    query: Stars,
    targets: Stars,
    edge_gain: FloatMatrix,
    profit: FloatMatrix,
    work: Assignment,
    best: Floats,
    star_gain: FloatMatrix,
) -> None:
    for s in range(len(query.end_start) - 1):
        ends = query.ends[query.end_start[s] : query.end_start[s + 1]]
        for t in range(len(targets.end_start) - 1):
            others = targets.ends[targets.end_start[t] : targets.end_start[t + 1]]
            star_gain[s, t] = 0.5 * _pair_ends(ends, others, edge_gain, profit, work, best)


@kernel
def _bound_gains(
    query: Stars,
    targets: Stars,
    chosen: Ints,
    node_gain: FloatMatrix,
    star_gain: FloatMatrix,
    profit: FloatMatrix,
    work: Assignment,
    gains: Floats,
) -> None:
    """`gains` comes with the least gain of interest for each chosen target, and leaves with a bound."""
    rows, best = len(query.node_label), work.distance
    for at, target in enumerate(chosen):
        first = targets.node_start[target]
        columns = targets.node_start[target + 1] - first
        if columns > _MOST_NODES:
            gains[at] = np.inf
            continue
        by_rows = 0.0
        best[:columns] = 0.0
        for i in range(rows):
            nodes, stars, top = node_gain[query.node_label[i]], star_gain[query.node_star[i]], 0.0
            for k in range(columns):
                saved = max(0.0, nodes[targets.node_label[first + k]] + stars[targets.node_star[first + k]])
                profit[i, k], top, best[k] = saved, max(top, saved), max(best[k], saved)
            by_rows += top
        quick = min(by_rows, best[:columns].sum())
        gains[at] = quick if quick < gains[at] else assign(profit, rows, columns, work)


class Filter:
    """For one thread at a time. Each bound has had its rounding error taken off."""

    def __init__(self, query: Catalog, targets: Catalog, costs: ResolvedCosts) -> None:
        self._query, self._targets, self._costs = query, targets, costs
        sides = query.nodes, query.edges, targets.nodes, targets.edges
        self._full_cost = targets.nodes.total_removal + targets.edges.total_removal
        self._full_cost += query.nodes.total_removal + query.edges.total_removal
        self._noise = _ROUNDING * self._full_cost * (sum(side.size for side in sides) + 4)

    def by_size(self, chosen: Ints) -> Floats:
        query, targets = self._query, self._targets
        bounds = _surplus_cost(query.nodes, targets.nodes) + _surplus_cost(query.edges, targets.edges)
        return np.maximum(bounds - self._noise, 0)[chosen]

    def by_stars(self, chosen: Ints, cutoff: float) -> Floats:
        """A bound that is plainly above `cutoff` may be left weaker than it could be."""
        if self._tables is None:
            return np.zeros(len(chosen))
        ceiling = self._full_cost[chosen] - self._noise[chosen]
        gains = ceiling - cutoff * (1 + 1e-6)
        _bound_gains(self._query.stars, self._targets.stars, chosen, *self._tables, gains)
        return np.maximum(ceiling - gains, 0)

    @cached_property
    def _tables(self) -> tuple[FloatMatrix, FloatMatrix, FloatMatrix, Assignment] | None:
        query, targets = self._query, self._targets
        rows = len(query.stars.node_label)
        labels = len(query.nodes.labels.examples) * len(targets.nodes.labels.examples)
        if rows > _MOST_NODES or max(labels, len(query.stars.ends) * len(targets.stars.ends)) > _MOST_ENTRIES:
            return None
        profit, work = (
            np.empty((max(rows, _EXACT_STAR), _MOST_NODES)),
            new_assignment(_MOST_NODES, _MOST_NODES),
        )
        node_gain = _gains(*cost_table(self._costs.node, query.nodes.labels, targets.nodes.labels))
        edge_gain = _gains(*cost_table(self._costs.edge, query.edges.labels, targets.edges.labels)).clip(0)
        star_gain = np.empty((len(query.stars.end_start) - 1, len(targets.stars.end_start) - 1))
        best = np.empty(len(targets.stars.ends))
        _fill_star_gains(query.stars, targets.stars, edge_gain, profit, work, best, star_gain)
        return node_gain, star_gain, profit, work


def _gains(delete: Floats, insert: Floats, substitute: FloatMatrix) -> FloatMatrix:
    return np.add.outer(delete, insert) - substitute


def _surplus_cost(query: Elements, targets: Elements) -> Floats:
    surplus = query.size - targets.size
    return np.maximum(surplus * query.cheapest_removal, -surplus * targets.cheapest_removal)
