"""Lists the methods that a request can name. Importing this compiles nothing."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from solvers.errors import InputError
from solvers.graphs.graph import Graph, show
from solvers.requests.options import (
    AstarOptions,
    BeamOptions,
    BlpOptions,
    BpBeamOptions,
    IbpBeamOptions,
    IpfpOptions,
    KRefineOptions,
    Options,
    ParallelDfsOptions,
    TreeOptions,
)

# Up to these sizes, the dense back end's relaxation finds the best map sooner than seed and extend does.
MAX_DENSE_NODES, MAX_DENSE_EDGES = 160, 400
# Graphs with so few nodes take the dense back end however many edges they have.
ALWAYS_DENSE_NODES = 40
# Up to here, a depth-first search usually ends before a relaxation would be set up.
MAX_DEPTH_FIRST_NODES = 12


class Stage(NamedTuple):
    """Names a module with an `ALGORITHM` (see `search.launch`), and the graphs that it takes."""

    module: str
    max_nodes: float = math.inf
    is_sparse: bool = False  # whether it takes a `SparseProblem`


@dataclass(frozen=True)
class Method:
    """Describes a method, whose stages run in order until one ends the search.

    A stage is loaded only when its turn comes.
    """

    name: str
    summary: str
    exact: bool
    stages: tuple[Stage, ...]
    options: type[Options] = Options

    def modules_for(self, nodes: int, is_sparse: bool) -> list[str]:
        """Return the modules of the stages that take graphs of this many nodes on this back end."""
        return [
            each.module for each in self.stages if each.is_sparse == is_sparse and nodes <= each.max_nodes
        ]

    def is_sparse_for(self, source: Graph, target: Graph) -> bool:
        """Return whether the method searches this pair with the sparse back end."""
        nodes, edges = max(len(source.ids), len(target.ids)), max(len(source.ends), len(target.ends))
        return self.stages[-1].is_sparse and (
            nodes > MAX_DENSE_NODES or (nodes > ALWAYS_DENSE_NODES and edges > MAX_DENSE_EDGES)
        )


_ALL = [
    Method(
        "auto",
        "Local search and a parallel branch-and-bound on the oriented relaxation: the one to use.",
        exact=True,
        stages=(
            Stage("solvers.methods.auto.small", max_nodes=MAX_DEPTH_FIRST_NODES),
            Stage("solvers.methods.auto.strategy"),
            Stage("solvers.methods.auto.large.strategy", is_sparse=True),
        ),
    ),
    Method(
        "dfs",
        "Anytime depth-first search with the bipartite heuristic (Abu-Aisheh et al.).",
        exact=True,
        stages=(Stage("solvers.methods.exact.dfs"),),
        options=TreeOptions,
    ),
    Method(
        "parallel-dfs",
        "Depth-first search on several threads, with load balancing (Abu-Aisheh et al.).",
        exact=True,
        stages=(Stage("solvers.methods.exact.dfs"),),
        options=ParallelDfsOptions,
    ),
    Method(
        "astar",
        "Best-first search with the bipartite heuristic, up to a memory cap (Riesen et al.).",
        exact=True,
        stages=(Stage("solvers.methods.exact.astar"),),
        options=AstarOptions,
    ),
    Method(
        "blp",
        "A binary linear program on HiGHS (Lerouge et al.), or its relaxation.",
        exact=True,
        stages=(Stage("solvers.methods.exact.blp"),),
        options=BlpOptions,
    ),
    Method(
        "beam",
        "A* with a few partial paths kept open (Neuhaus et al.).",
        exact=False,
        stages=(Stage("solvers.methods.exact.astar"),),
        options=BeamOptions,
    ),
    Method(
        "bipartite",
        "One assignment of nodes with their edges (Riesen and Bunke): fast and rough.",
        exact=False,
        stages=(Stage("solvers.methods.heuristics.bipartite"),),
    ),
    Method(
        "ipfp",
        "Frank-Wolfe steps on the quadratic program (Bougleux et al.): the best of the local searches.",
        exact=False,
        stages=(Stage("solvers.methods.heuristics.ipfp"),),
        options=IpfpOptions,
    ),
    Method(
        "k-refine",
        "Local search by swaps of up to K assignments (Boria et al.).",
        exact=False,
        stages=(Stage("solvers.methods.heuristics.k_refine"),),
        options=KRefineOptions,
    ),
    Method(
        "bp-beam",
        "Beam search over swaps of assignments (Riesen, Fischer and Bunke).",
        exact=False,
        stages=(Stage("solvers.methods.heuristics.bp_beam"),),
        options=BpBeamOptions,
    ),
    Method(
        "ibp-beam",
        "bp-beam, repeated in several random orders (Ferrer et al.).",
        exact=False,
        stages=(Stage("solvers.methods.heuristics.bp_beam"),),
        options=IbpBeamOptions,
    ),
    Method(
        "hausdorff",
        "A lower bound in quadratic time (Fischer et al.), with a greedy path.",
        exact=False,
        stages=(Stage("solvers.methods.bounds.hausdorff"),),
    ),
]
METHODS = {method.name: method for method in _ALL}


def find_method(name: str) -> Method:
    """Return the method of this name, or raise an `InputError` that lists the valid ones."""
    if name not in METHODS:
        raise InputError("method", f"unknown method {show(name)}; the valid ones are {', '.join(METHODS)}")
    return METHODS[name]
