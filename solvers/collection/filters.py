"""Three tests of one query against many targets, each dearer and stronger than the last.

All hold for any graphs and any costs, and allow for their own rounding.
"""

import math
import threading

import numpy as np

from solvers.collection import probe, star_filter
from solvers.collection.catalog import Catalog, Elements, in_search_order
from solvers.costs.resolve import ResolvedCosts
from solvers.costs.tables import CostTable, cost_table
from solvers.kernels.arrays import FloatMatrix, Floats, Ints
from solvers.model.steps import precision_of
from solvers.model.tolerance import ROUNDING, last_multiple, noise_of, with_slack

# A query whose tables would be larger gets the first test alone.
_MOST_ENTRIES = 2**23
# About the cost of a full search's first bound.
_PROBE_STEPS = 40


class Filter:
    def __init__(self, query: Catalog, targets: Catalog, costs: ResolvedCosts) -> None:
        self._query, self._targets = query, targets
        sides = query.nodes, query.edges, targets.nodes, targets.edges
        full_cost = np.asarray(sum(side.total_removal for side in sides))
        terms = np.asarray(sum(side.size for side in sides))
        self._noise, self._step = 4 * noise_of(full_cost, terms), 0.0
        self._ceiling = full_cost - self._noise
        self._stars: star_filter.StarBound | None = None
        self._per_thread = threading.local()
        if _fits_tables(query, targets):
            nodes = cost_table(costs.node, query.nodes.labels, targets.nodes.labels)
            edges = cost_table(costs.edge, query.edges.labels, targets.edges.labels)
            tables = [table.ravel() for table in (*edges, *nodes)]
            self._step = precision_of(tables, full_cost.max(initial=0), 4 * terms.max(initial=0) + 12).quantum
            self._gains = _gains(nodes), _gains(edges).clip(0)
            self._stars = star_filter.StarBound(query.stars, targets.stars, *self._gains)

    def by_size(self, chosen: Ints) -> Floats:
        """Lower bounds from the numbers of nodes and edges that must be deleted or inserted."""
        query, targets = self._query, self._targets
        bounds = _surplus_cost(query.nodes, targets.nodes) + _surplus_cost(query.edges, targets.edges)
        return self._rounded_up((bounds - self._noise)[chosen])

    def by_stars(self, chosen: Ints, cutoff: float) -> Floats:
        """Lower bounds, for one thread at a time. One that is above `cutoff` may be a loose one."""
        if not self._stars:
            return np.zeros(len(chosen))
        ceiling = self._ceiling[chosen]
        return self._rounded_up(ceiling - self._stars.gains(chosen, ceiling - self._limit(cutoff)))

    def refutes(self, column: int, cutoff: float) -> bool:
        """Whether a short search shows that the distance is above `cutoff`."""
        query, targets, own = self._query, self._targets, self._per_thread
        if cutoff == math.inf or not (self._stars and _fits_probe(query, 0) and _fits_probe(targets, column)):
            return False
        if not hasattr(own, "probe"):
            own.probe = probe.new_probe(in_search_order(query.links), *self._gains)
        first, last = targets.stars.node_start[column : column + 2].tolist()
        needed = self._ceiling.item(column) - self._limit(cutoff)
        return probe.refutes(own.probe, targets.links, first, last, needed, _PROBE_STEPS)

    def _rounded_up(self, bounds: Floats) -> Floats:
        bounds = np.maximum(bounds, 0)
        return np.ceil(bounds / self._step) * (self._step * (1 - ROUNDING)) if self._step else bounds

    def _limit(self, cutoff: float) -> float:
        """A bound above this rules a target out, once it is rounded up."""
        return last_multiple(cutoff, self._step) + self._step / 4 if self._step else with_slack(cutoff)


def _fits_tables(query: Catalog, targets: Catalog) -> bool:
    labels = len(query.nodes.labels.examples) * len(targets.nodes.labels.examples)
    ends = len(query.stars.ends) * len(targets.stars.ends)
    return query.nodes.size.item() <= star_filter.MOST_NODES and max(labels, ends) <= _MOST_ENTRIES


def _fits_probe(catalog: Catalog, graph: int) -> bool:
    return 0 < catalog.nodes.size[graph] <= probe.MOST_NODES and catalog.top_degree[graph] <= probe.MOST_ENDS


def _gains(table: CostTable) -> FloatMatrix:
    return np.add.outer(table.delete, table.insert) - table.substitute


def _surplus_cost(query: Elements, targets: Elements) -> Floats:
    surplus = query.size - targets.size
    return np.maximum(surplus * query.cheapest_removal, -surplus * targets.cheapest_removal)
