"""Chooses the back end of a pair's search: dense, with tables of all pairs of nodes, or sparse."""

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from solvers.costs.resolve import ResolvedCosts
from solvers.costs.tables import OutOfTime, cost_table
from solvers.errors import LimitError
from solvers.kernels.arrays import Ints
from solvers.model.dense_path import dense_path
from solvers.model.edge_pairing import pairing_seconds
from solvers.model.edit_path import EditPath
from solvers.model.folding import FoldedPair
from solvers.model.graph_arrays import GraphArrays, graph_arrays
from solvers.model.id_swaps import keep_dense_ids, new_swap_workspace
from solvers.requests.catalogue import MAX_DEPTH_FIRST_NODES, Method
from solvers.requests.checking import LabelledGraph
from solvers.requests.constraints import NO_CONSTRAINTS, Constraints
from solvers.requests.memory import dense_table_bytes
from solvers.runtime.garbage import without_collecting
from solvers.runtime.memory import usable_memory
from solvers.search.id_bonus import search_with_id_bonus
from solvers.search.state import Search
from solvers.search.stopping import StoppingRules
from solvers.search.warmup import load_modules

# Tables this small are made without the cost of asking the system for its memory.
_ALWAYS_FITS = 2**26
# The shares of the time that tables may take. Dense ones get most of it, as the proof is usually quick once
# they are there. Whatever the limit, they get a moment, so that a tiny pair is treated the same every time.
_DENSE_SHARE, _SPARSE_SHARE, _MIN_TABLE_SECONDS = 0.75, 0.4, 0.05
# It takes about this long to compute, store and scan the cost and the gain of two labels of edges.
_SECONDS_PER_LABEL_PAIR = 30e-9


class Backend(ABC):
    """Holds a pair in numeric form, starts searches on it, and turns their maps into edit paths.

    `folded` has the `problem` and the `full_cost`, and translates maps to and from the problem.
    """

    folded: Any
    loading_seconds = 0.0  # spent on loading kernels while folding, which does not count for the search

    @abstractmethod
    def new_search(self, rules: StoppingRules, threads: int = 1, seed: int = 0) -> Search:
        """Return a search of the problem that starts from the empty map."""

    @abstractmethod
    def path(self, image: Ints) -> EditPath:
        """Return the cheapest edit path that goes with a map of the problem."""

    @abstractmethod
    def offer_ids(self, search: Search, same_id: Ints) -> bool:
        """Offer the map that keeps ids, if it is a fit start. Return whether `keep_ids` can be afforded."""

    @abstractmethod
    def keep_ids(self, image: Ints, same_id: Ints, slack: float) -> bool:
        """Move `image` towards `same_id`, losing at most `slack`. Return whether it may have changed."""


class DenseBackend(Backend):
    """Searches a pair with tables of all pairs of nodes."""

    def __init__(self, folded: FoldedPair) -> None:
        self.folded = folded

    def new_search(self, rules: StoppingRules, threads: int = 1, seed: int = 0) -> Search:
        return Search(self.folded.problem, self.folded.removal, rules, threads, seed)

    def path(self, image: Ints) -> EditPath:
        return dense_path(self.folded, self.folded.full_image(image))

    def offer_ids(self, search: Search, same_id: Ints) -> bool:
        if len(same_id) > MAX_DEPTH_FIRST_NODES:  # a smaller search gains less from it than the call takes
            search.offer_map(same_id)
        return True

    def keep_ids(self, image: Ints, same_id: Ints, slack: float) -> bool:
        problem = self.folded.problem
        work = new_swap_workspace(problem.node_gain.shape)
        has_changed, loses_ids = keep_dense_ids(problem, image, same_id, work, slack)
        if loses_ids and problem.gain_granularity:
            search_with_id_bonus(self.folded, image, same_id)
            return True
        return has_changed


def fold_densely(
    source: GraphArrays,
    target: GraphArrays,
    costs: ResolvedCosts,
    constraints: Constraints = NO_CONSTRAINTS,
    deadline: float = math.inf,
) -> FoldedPair:
    """Compute the pair's cost tables, and fold them with the graphs into a dense problem.

    Raises `OutOfTime` if a user's function cannot fill its table by `deadline`.
    """
    nodes = cost_table(costs.node, source.labelled.nodes, target.labelled.nodes, deadline)
    edges = cost_table(costs.edge, source.labelled.edges, target.labelled.edges, deadline)
    return FoldedPair(source, target, nodes, edges, constraints)


def _edge_table_seconds(source: GraphArrays, target: GraphArrays) -> float:
    """Estimate the time to fill the dense tables of edges, which only multigraphs make long."""
    seconds = (
        _SECONDS_PER_LABEL_PAIR * len(source.labelled.edges.examples) * len(target.labelled.edges.examples)
    )
    if source.merged and target.merged:
        seconds += pairing_seconds(source.merged.group_labels, target.merged.group_labels)
    return seconds


def check_dense_memory(source: LabelledGraph, target: LabelledGraph) -> None:
    """Raise `LimitError` if the dense tables of this pair cannot fit in this machine's memory."""
    nodes = max(len(source.graph.ids), len(target.graph.ids))
    needed = dense_table_bytes(nodes, len(source.edges.examples) * len(target.edges.examples))
    if needed > _ALWAYS_FITS and needed > usable_memory().size:
        raise LimitError(
            "method",
            f"its tables of all pairs of nodes and of edge labels would take about {needed / 2**30:,.1f} GiB,"
            f" and there are {usable_memory().size / 2**30:,.1f} GiB of memory. Use the method auto",
        )


@without_collecting
def choose_backend(
    method: Method,
    source: LabelledGraph,
    target: LabelledGraph,
    costs: ResolvedCosts,
    constraints: Constraints = NO_CONSTRAINTS,
    seconds: float = math.inf,
    cached_arrays: Callable[[], tuple[GraphArrays, GraphArrays]] | None = None,
) -> Backend:
    """Fold the pair for the back end that `method` uses at its size, given `seconds` for the whole search.

    A small pair whose dense tables cannot be filled in time takes the sparse back end, which computes only
    the costs that it needs. A method without a sparse stage then answers on time, with the empty map.
    A batch passes `cached_arrays` to make each graph's arrays once.
    """
    started = time.monotonic()
    table_deadline = started + max(_SPARSE_SHARE * seconds, _MIN_TABLE_SECONDS)
    if not method.is_sparse_for(source.graph, target.graph):
        has_sparse_stage = method.stages[-1].is_sparse
        allowed = max((_DENSE_SHARE if has_sparse_stage else 1) * seconds, _MIN_TABLE_SECONDS)
        if not has_sparse_stage:
            check_dense_memory(source, target)
        arrays = cached_arrays() if cached_arrays else (graph_arrays(source), graph_arrays(target))
        is_multigraph = source.graph.multigraph or target.graph.multigraph
        if not (has_sparse_stage and is_multigraph and _edge_table_seconds(*arrays) > allowed):
            check_dense_memory(source, target)
            with suppress(OutOfTime):
                return DenseBackend(fold_densely(*arrays, costs, constraints, started + allowed))
            table_deadline = started  # the function has already shown itself too slow

    before = time.monotonic()
    load_modules("solvers.search.sparse_backend")  # Its kernels are loaded only for the pairs that need them.
    from solvers.search.sparse_backend import SparseBackend

    loading_seconds = time.monotonic() - before
    backend = SparseBackend(source, target, costs, constraints, seconds, table_deadline + loading_seconds)
    backend.loading_seconds = loading_seconds
    return backend
