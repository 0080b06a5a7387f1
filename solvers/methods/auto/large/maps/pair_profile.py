"""What all threads know of the two graphs."""

import threading
from functools import cached_property

import numpy as np

from solvers.methods.auto.large.maps.similarity import NodeDescriptors, describe
from solvers.methods.auto.large.maps.soft_matching import SoftMatching
from solvers.model.sparse.colours import LabelColours, find_colours
from solvers.search.sparse_backend import SparseSearch


class PairProfile:
    """Each part is worked out when it is first needed."""

    def __init__(self, search: SparseSearch) -> None:
        self._search, problem = search, search.problem
        self.size = sum(len(side.label) + len(side.kind) for side in problem[:2])
        self.degree = min(len(side.kind) / len(side.label) for side in problem[:2])
        degrees = np.diff(problem.source.start)
        # Nearly all nodes look alike, so that no map is any good but one grown from the right seed.
        self.is_mesh = degrees.std() < 0.25 * degrees.mean() < 3 and problem.source.label.max() < 4
        self.has_hubs = degrees.max() > 12 * max(1, degrees.mean())
        self.unit = _typical_edge_gain(search)
        self._likenesses: dict[tuple[bool, int], NodeDescriptors] = {}
        self._lock = threading.Lock()

    def likeness(self, by_labels: bool = True, radius: int = 0) -> NodeDescriptors:
        search, key = self._search, (by_labels, radius)
        if key not in self._likenesses:
            with self._lock:
                if key not in self._likenesses:
                    found = describe(search.problem, self._colours, *key, lambda: search.should_stop)
                    self._likenesses[key] = found
        return self._likenesses[key]

    @cached_property
    def _colours(self) -> LabelColours:
        return find_colours(self._search.pair)

    @cached_property
    def soft(self) -> SoftMatching:
        return SoftMatching(self._search.problem, self._search.incumbent, self.unit)


def _typical_edge_gain(search: SparseSearch) -> float:
    """The geometric mean of what an edge saves on its like, which outliers hardly move; else a node's."""
    pair = search.pair
    for records, own, other in (
        (pair.edges, pair.source.edge_label, pair.target.edge_label),
        (pair.nodes, pair.source.node_label, pair.target.node_label),
    ):
        removals = [pair.oracle.values[each] for each in (records.source[own], records.target[other])]
        if total := sum(np.exp(np.log(each[each > 0]).mean()) for each in removals if each.any()):
            return float(total)
    return 1.0
