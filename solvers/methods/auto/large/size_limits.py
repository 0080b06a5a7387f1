"""Which means of proof fit a problem, in memory and in the time that is left."""

import math

import numpy as np

from solvers.methods.auto.large.subproblem import free_nodes
from solvers.search.sparse_backend import SparseSearch

_MAX_TABLE_ENTRIES, _MAX_TABLE_ROWS = 4_000_000, 4_000
_MAX_ANSWERS = 2_000_000
# Pricing keeps four bytes for each pair of nodes, and visits the pairs of arcs at many of them.
_MAX_CELLS, _MAX_DEGREE, _MAX_HUB_ARCS = 80_000_000, 8, 200_000
_SECONDS_PER_CELL = 2e-8


def relaxation_size(search: SparseSearch) -> float:
    """Of the dense problem; infinite if its tables do not fit, or would take too long to fill."""
    free = [nodes - len(search.pair.anchors) for nodes in search.shape]
    if search.should_stop or math.prod(free) > _MAX_TABLE_ENTRIES or max(free) > _MAX_TABLE_ROWS:
        return math.inf
    source, target = free_nodes(search, search.pair.problem_image([]))
    if len(source.kinds) * len(target.kinds) > _MAX_TABLE_ENTRIES or not _can_ask_all(search):
        return math.inf
    arcs = len(source.kind), len(target.kind)
    return math.prod(free) + arcs[0] * free[1] + arcs[1] * free[0] + arcs[0] * arcs[1] / 2


def _can_ask_all(search: SparseSearch) -> bool:
    """Whether Python can price every pair in a small part of the time left, and remember them."""
    pair, asker = search.pair, search.pair.asker
    if not pair.is_asked:
        return True
    pairs = sum(len(each.source) * len(each.target) for each in (pair.nodes, pair.edges))
    seconds = pairs * (asker.seconds / max(asker.calls, 1) + 3e-6)
    return pairs < _MAX_ANSWERS and seconds < search.seconds_left / 4


def can_generate_columns(search: SparseSearch) -> bool:
    sides, cells = search.problem[:2], math.prod(search.shape)
    hubs = math.prod(int(np.diff(side.start).max()) for side in sides)
    is_sparse = (
        all(len(side.kind) <= _MAX_DEGREE * len(side.label) for side in sides) and hubs <= _MAX_HUB_ARCS
    )
    has_time = search.seconds_left > _SECONDS_PER_CELL * cells and not search.should_stop
    return is_sparse and cells <= _MAX_CELLS and has_time and not search.pair.is_asked
