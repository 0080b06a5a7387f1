"""Decides which methods of proof fit a problem, in memory and in the time that is left."""

import math

import numpy as np

from solvers.methods.auto.large.subproblem import free_subgraphs
from solvers.methods.auto.strategy import MAX_RELAXATION_SIZE
from solvers.model.sparse.bulk_costs import has_rich_labels
from solvers.requests.catalogue import MAX_DENSE_NODES
from solvers.search.sparse_backend import SparseSearch

# These limit the dense tables: of gains by pairs of nodes or of kinds, and of one graph's adjacency.
_MAX_TABLE_ENTRIES, _MAX_TABLE_ROWS = 4_000_000, 4_000
_MAX_CALLBACKS = 2_000_000  # so that the memo keeps every answer
_CALLBACK_OVERHEAD_SECONDS = 3e-6  # of one call from a kernel, besides the callback's own time
_CALLBACK_TIME_FRACTION = 0.25  # of the time that is left
# Column generation keeps four bytes for each pair of nodes, and visits all pairs of arcs at many of them.
_MAX_NODE_PAIRS, _MAX_MEAN_DEGREE, _MAX_ARC_PAIRS_AT_HUBS = 80_000_000, 8, 200_000
_SECONDS_PER_NODE_PAIR = 2e-8  # in one round
# Names and embeddings rule out most pairs of nodes, so that only the number of all pairs of arcs matters.
_MAX_ARC_PAIRS_WITH_RICH_LABELS = 1e9
_MAX_SCANNED_PAIRS = 400_000_000  # a pass takes some seconds where each pair's cost is computed alone


def fits_tables(search: SparseSearch) -> bool:
    """Return whether the free nodes are few enough for the dense tables of their pairs."""
    n, m = (nodes - len(search.pair.anchors) for nodes in search.shape)
    return n * m <= _MAX_TABLE_ENTRIES and max(n, m) <= _MAX_TABLE_ROWS


def relaxation_size(search: SparseSearch) -> float:
    """Return the number of variables and linking constraints in the dense relaxation.

    It is infinite if the dense tables do not fit, or would take too long to fill.
    """
    if search.should_stop or not fits_tables(search):
        return math.inf
    n, m = (nodes - len(search.pair.anchors) for nodes in search.shape)
    source, target = free_subgraphs(search, search.pair.problem_image([]))
    if len(source.kinds) * len(target.kinds) > _MAX_TABLE_ENTRIES or not can_compute_all_costs(search):
        return math.inf
    source_arcs, target_arcs = len(source.kind), len(target.kind)
    return n * m + source_arcs * m + target_arcs * n + source_arcs * target_arcs / 2


def can_compute_all_costs(search: SparseSearch) -> bool:
    """Return whether the callbacks can answer for all pairs of labels in time, with every answer memoised."""
    pair, callback = search.pair, search.pair.callback
    if not pair.needs_callback:
        return True
    if not pair.pairing.is_exact:
        return False
    calls = sum(len(each.source) * len(each.target) for each in (pair.nodes, pair.edges))
    seconds = calls * (callback.seconds_per_call + _CALLBACK_OVERHEAD_SECONDS)
    return calls < _MAX_CALLBACKS and seconds < _CALLBACK_TIME_FRACTION * search.seconds_left


def has_slow_edges(search: SparseSearch) -> bool:
    """Return whether the pair is small enough for dense tables, but its edges' callbacks are too slow."""
    pair = search.pair
    if not pair.edges_need_callback or max(search.shape) > MAX_DENSE_NODES or can_compute_all_costs(search):
        return False
    return len(pair.source.arcs.kinds) * len(pair.target.arcs.kinds) <= _MAX_TABLE_ENTRIES


def can_scan_all_labels(search: SparseSearch) -> bool:
    """Return whether the nodes have many labels, and kernels can go through all their pairs a few times."""
    has_many_labels = not search.problem.node_table.size
    return (
        has_many_labels
        and not search.pair.nodes.needs_callback
        and math.prod(search.shape) <= _MAX_SCANNED_PAIRS
    )


def can_generate_columns(search: SparseSearch) -> bool:
    """Return whether column generation fits in memory, has time for a round, and needs few callbacks."""
    graphs, node_pairs = (search.problem.source, search.problem.target), math.prod(search.shape)
    if search.pair.needs_callback or node_pairs > _MAX_NODE_PAIRS:
        return False
    is_dense = any(len(graph.kind) > _MAX_MEAN_DEGREE * len(graph.label) for graph in graphs)
    has_hubs = math.prod(int(np.diff(graph.start).max()) for graph in graphs) > _MAX_ARC_PAIRS_AT_HUBS
    has_few_arcs = math.prod(len(graph.kind) for graph in graphs) <= _MAX_ARC_PAIRS_WITH_RICH_LABELS
    # With either, rounds are slow, and the dense search does better wherever it fits.
    if (is_dense or has_hubs) and not (
        has_few_arcs and has_rich_labels(search.pair) and relaxation_size(search) >= MAX_RELAXATION_SIZE
    ):
        return False
    return search.seconds_left > _SECONDS_PER_NODE_PAIR * node_pairs and not search.should_stop
