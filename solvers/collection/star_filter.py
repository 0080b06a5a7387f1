"""The assignment of stars (BRANCH, Blumenthal and Gamper), from one query to a catalog's graphs.

A map gains at most what its nodes gain, plus half of the best pairing of the edge ends at each, since a
substituted edge pairs both of its ends.
"""

import numpy as np

from solvers.collection.catalog import ROLES, Stars
from solvers.kernels.arrays import FloatMatrix, Floats, Ints
from solvers.kernels.assignment import Assignment, assign, new_assignment
from solvers.kernels.jit import inner, kernel

# These kernels cannot be stopped, so larger graphs are left to their own searches.
MOST_NODES = 256
_EXACT_STAR = 8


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
        if columns > MOST_NODES:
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


class StarBound:
    """For one thread at a time. Each pair of distinct stars is priced once."""

    def __init__(self, query: Stars, targets: Stars, node_gain: FloatMatrix, edge_gain: FloatMatrix) -> None:
        profit = np.empty((max(len(query.node_label), _EXACT_STAR), MOST_NODES))
        work = new_assignment(MOST_NODES, MOST_NODES)
        star_gain = np.empty((len(query.end_start) - 1, len(targets.end_start) - 1))
        _fill_star_gains(query, targets, edge_gain, profit, work, np.empty(len(targets.ends)), star_gain)
        self._query, self._targets = query, targets
        self._tables = node_gain, star_gain, profit, work

    def gains(self, chosen: Ints, needed: Floats) -> Floats:
        """No map to each chosen target gains more. A bound that is below `needed` may be a loose one."""
        gains = needed.copy()
        _bound_gains(self._query, self._targets, chosen, *self._tables, gains)
        return gains
