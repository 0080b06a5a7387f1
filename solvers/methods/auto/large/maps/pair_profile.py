"""Holds what all threads know about the two graphs, by which they choose and steer their moves."""

import threading
from functools import cached_property

import numpy as np

from solvers.methods.auto.large.best_partners import PartnerFinder
from solvers.methods.auto.large.maps.near_labels import NearLabels
from solvers.methods.auto.large.maps.similarity import NodeDescriptors, describe_nodes
from solvers.methods.auto.large.maps.soft_matching import SoftMatching
from solvers.model.sparse.bulk_costs import has_rich_labels
from solvers.model.sparse.colours import LabelColours, find_colours
from solvers.search.sparse_backend import SparseSearch

# In a mesh nearly all nodes look alike, so that no map is any good but one extended from the right seed.
# Its degrees are low, their standard deviation is a small fraction of their mean, and its labels are few.
_MESH_DEGREE, _MESH_DEVIATION, _MESH_LABELS = 12, 0.25, 4
_HUB_FACTOR = 12  # a hub has over this many times the mean degree


class PairProfile:
    """Holds statistics of the two graphs, and computes their descriptors when those are first needed."""

    def __init__(self, search: SparseSearch) -> None:
        self._search = search
        source, target = search.problem.source, search.problem.target
        self.size = sum(len(graph.label) + len(graph.kind) for graph in (source, target))  # nodes and arcs
        self.mean_degree = min(len(graph.kind) / len(graph.label) for graph in (source, target))
        degrees = np.diff(source.start)
        is_regular = degrees.std() < _MESH_DEVIATION * degrees.mean()
        self.is_mesh = is_regular and degrees.mean() < _MESH_DEGREE and source.label.max() < _MESH_LABELS
        self.has_hubs = degrees.max() > _HUB_FACTOR * max(1, degrees.mean())
        self.unit = _typical_edge_gain(search)
        # Both are None unless the nodes have names, sets or embeddings.
        self.partner_finder = PartnerFinder(search) if has_rich_labels(search.pair) else None
        self.near_labels = NearLabels(self.partner_finder) if self.partner_finder else None
        self._descriptors: dict[tuple[bool, int], NodeDescriptors] = {}
        self._lock = threading.Lock()

    def descriptors(self, by_labels: bool = True, cycle_radius: int = 0) -> NodeDescriptors:
        """Return the result of `describe_nodes`, which only one thread computes."""
        search, key = self._search, (by_labels, cycle_radius)
        if key not in self._descriptors:
            with self._lock:
                if key not in self._descriptors:
                    self._descriptors[key] = describe_nodes(
                        search.problem, self._labels, by_labels, cycle_radius, lambda: search.should_stop
                    )
        return self._descriptors[key]

    @cached_property
    def _labels(self) -> LabelColours:
        return find_colours(self._search.pair)

    @cached_property
    def soft_matching(self) -> SoftMatching:
        return SoftMatching(self._search.problem, self._search.incumbent, self.unit)


def _typical_edge_gain(search: SparseSearch) -> float:
    """Return a typical deletion plus a typical insertion of an edge, or of a node if edges cost nothing.

    Each is a geometric mean, which outliers hardly move.
    """
    pair = search.pair
    for records, source_labels, target_labels in (
        (pair.edges, pair.source.edge_label, pair.target.edge_label),
        (pair.nodes, pair.source.node_label, pair.target.node_label),
    ):
        total = 0.0
        for starts in (records.source[source_labels], records.target[target_labels]):
            removals = pair.on_demand.values[starts]
            if removals.any():
                total += np.exp(np.log(removals[removals > 0]).mean())
        if total:
            return float(total)
    return 1.0
