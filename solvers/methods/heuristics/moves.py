"""Holds what the local searches share: when to end, and the gains of edges as nodes move."""

from solvers.kernels.arrays import FloatMatrix, Longs, U
from solvers.kernels.atomics import atomic_load
from solvers.kernels.jit import inner
from solvers.model.problem import Problem
from solvers.search.incumbent import Incumbent, should_stop


@inner(inline=True)
def should_end_round(incumbent: Incumbent, round_over: Longs) -> bool:
    """Return whether the round has enough local optima, or the whole search must stop."""
    return atomic_load(round_over, 0) != 0 or should_stop(incumbent)


@inner
def spread(problem: Problem, table: FloatMatrix, j: int, l: int, weight: float) -> None:
    """Add to each `table[i, k]` `weight` times the edge gain that `i -> k` would make with `j -> l`."""
    source, target = problem.source, problem.target
    if not 0 <= j < len(table) or l < 0:
        return
    for arc in range(U(source.start[j]), U(source.start[j + 1])):
        i, kind = U(source.neighbor[arc]), U(source.kind[arc])
        for other in range(U(target.start[l]), U(target.start[l + 1])):
            table[i, U(target.neighbor[other])] += weight * problem.edge_gain[kind, U(target.kind[other])]


@inner(inline=True)
def edge_match(problem: Problem, kind: int, k: int, l: int) -> float:
    """Return the gain of mapping a source arc of this kind onto `k -> l`, either of which may be -1."""
    return problem.edge_gain[kind, problem.target.kind_at[k, l]] if min(k, l) >= 0 else 0.0
