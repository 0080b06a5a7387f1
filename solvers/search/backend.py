"""Chooses the back end of a pair's search: dense, with tables of all pairs of nodes, or sparse."""

from abc import ABC, abstractmethod
from typing import Any

from solvers.costs.resolve import ResolvedCosts
from solvers.costs.tables import cost_table
from solvers.errors import LimitError
from solvers.kernels.arrays import Ints
from solvers.model.edit_path import EditPath, dense_path
from solvers.model.folding import FoldedPair
from solvers.model.graph_arrays import graph_arrays
from solvers.requests.catalogue import Method
from solvers.requests.checking import LabelledGraph
from solvers.requests.constraints import NO_CONSTRAINTS, Constraints
from solvers.requests.memory import dense_table_bytes
from solvers.runtime.garbage import without_collecting
from solvers.runtime.memory import usable_memory
from solvers.search.state import Search
from solvers.search.stopping import StoppingRules

# Tables this small are made without the cost of asking the system for its memory.
_ALWAYS_FITS = 2**26


class Backend(ABC):
    """Holds a pair in numeric form, starts searches on it, and turns their maps into edit paths.

    `folded` has the `problem` and the `full_cost`, and translates maps to and from the problem.
    """

    folded: Any

    @abstractmethod
    def new_search(self, rules: StoppingRules, threads: int = 1, seed: int = 0) -> Search:
        """Return a search of the problem that starts from the empty map."""

    @abstractmethod
    def path(self, image: Ints) -> EditPath:
        """Return the cheapest edit path that goes with a map of the problem."""


class DenseBackend(Backend):
    """Searches a pair with tables of all pairs of nodes."""

    def __init__(self, folded: FoldedPair) -> None:
        self.folded = folded

    def new_search(self, rules: StoppingRules, threads: int = 1, seed: int = 0) -> Search:
        return Search(self.folded.problem, self.folded.removal, rules, threads, seed)

    def path(self, image: Ints) -> EditPath:
        return dense_path(self.folded, self.folded.full_image(image))


def fold_densely(
    source: LabelledGraph, target: LabelledGraph, costs: ResolvedCosts, constraints: Constraints
) -> FoldedPair:
    """Compute the pair's cost tables, and fold them with the graphs into a dense problem."""
    check_dense_memory(source, target)
    nodes = cost_table(costs.node, source.nodes, target.nodes)
    edges = cost_table(costs.edge, source.edges, target.edges)
    return FoldedPair(graph_arrays(source), graph_arrays(target), nodes, edges, constraints)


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
) -> Backend:
    """Fold the pair for the back end that `method` uses at its size."""
    if not method.is_sparse_for(source.graph, target.graph):
        return DenseBackend(fold_densely(source, target, costs, constraints))
    from solvers.search.sparse_backend import SparseBackend  # its kernels are loaded for large graphs alone

    return SparseBackend(source, target, costs, constraints)
