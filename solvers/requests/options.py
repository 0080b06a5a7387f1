"""Defines the methods' own parameters, at the defaults of their papers. Importing this compiles nothing."""

# ruff: noqa: RUF001

from typing import Literal

from pydantic import ConfigDict, Field

from solvers.errors import LimitError
from solvers.graphs.graph import Graph
from solvers.schema import Strict

MAX_PROGRAM_VARIABLES = 250_000


class Options(Strict):
    """Holds a method's own parameters."""

    model_config = ConfigDict(strict=True)

    def check_fits(self, source: Graph, target: Graph) -> None:
        """Raise `LimitError` if the method cannot take graphs of this size."""


class TreeOptions(Options):
    first_bound: bool = Field(
        default=True, description="Start from the bipartite map, and take nodes in the order of its costs."
    )
    heuristic: bool = Field(
        default=True, description="Estimate the cost to come by assigning the remaining nodes and edges."
    )


class ParallelDfsOptions(TreeOptions):
    paths: int = Field(
        default=100, ge=1, le=1000, description="N: partial paths to deal out. 1 deals the first level."
    )


class AstarOptions(TreeOptions):
    memory_mb: int = Field(default=1024, ge=1, le=4096, description="End when the tree takes this many MiB.")


class BeamOptions(AstarOptions):
    first_bound: bool = Field(default=False, description=TreeOptions.model_fields["first_bound"].description)
    width: int = Field(default=10, ge=1, le=10_000, description="Partial paths that are kept open.")


class BlpOptions(Options):
    formulation: Literal["paper", "oriented"] = Field(
        default="paper", description="The program of Lerouge et al., or the much tighter oriented one."
    )
    relaxation: bool = Field(default=False, description="Solve the LP relaxation alone, and round it.")

    def check_fits(self, source: Graph, target: Graph) -> None:
        edges = [
            len({frozenset(ends) for ends in graph.ends if ends[0] != ends[1]}) for graph in (source, target)
        ]
        variables = len(source.ids) * len(target.ids) + 2 * edges[0] * edges[1]
        if variables > MAX_PROGRAM_VARIABLES:
            raise LimitError(
                "method",
                f"blp's program is too large: these graphs need {variables:,} variables, and the limit is"
                f" {MAX_PROGRAM_VARIABLES:,}. Use the method auto",
            )


class LocalSearchOptions(Options):
    starts: int = Field(default=40, ge=1, le=1000, description="κ: initial maps in each round.")
    ratio: float = Field(
        default=1.0, gt=0, le=1, description="ρ: a round ends once this share of its searches has converged."
    )
    loops: int = Field(default=0, ge=0, le=1000, description="L: rounds of RANDPOST after the first.")
    penalty: float = Field(
        default=0.5, ge=0, le=1, description="η: how much less RANDPOST counts expensive local optima."
    )
    first_start: Literal["bipartite", "random"] = Field(
        default="bipartite", description="The first initial map, unless the request has an initial_map."
    )


class IpfpOptions(LocalSearchOptions):
    iterations: int = Field(default=100, ge=1, le=100_000, description="I: the most steps from one start.")
    epsilon: float = Field(
        default=1e-3, ge=0, le=1, description="ε: converged once a step promises less than this share."
    )


class KRefineOptions(LocalSearchOptions):
    k: int = Field(default=2, ge=2, le=100, description="K: the most assignments in one swap.")
    dummy: bool = Field(default=True, description="Let swaps undo a substitution. Off, K = 2 is REFINE.")


class BpBeamOptions(LocalSearchOptions):
    width: int = Field(default=5, ge=1, le=1000, description="B: maps that are kept in the queue.")


class IbpBeamOptions(BpBeamOptions):
    iterations: int = Field(default=20, ge=1, le=10_000, description="I: random orderings of each start.")
