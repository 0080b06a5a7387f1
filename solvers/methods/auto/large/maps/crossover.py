"""The best of two maps, part by part.

Where they differ, pairs that compete for a node or share an edge depend on each other. Each connected group
of such pairs can come from either map, whatever the other groups do.
"""

import numpy as np

from solvers.kernels.arrays import Ints, U, signed
from solvers.kernels.jit import inner, kernel
from solvers.model.sparse.problem import SparseProblem, arc_gain, node_gain


@inner(inline=True)
def _group(parent: Ints, node: int) -> int:
    while parent[node] != node:
        parent[node] = parent[parent[node]]
        node = parent[node]
    return signed(node)


@kernel(allocates=True)
def partition_crossover(problem: SparseProblem, best: Ints, other: Ints) -> None:
    """Set `other` to a map that gains as much as either, and that keeps its own pairs on a tie."""
    source, n = problem.source, len(best)
    parent, lead = np.empty(n, np.int32), np.zeros(n, np.float64)
    owner = np.zeros(len(problem.target.label), np.int32)
    for i in range(n):
        parent[i] = i
        if best[i] >= 0:
            owner[best[i]] = i + 1
    for i in range(n):
        k, new = best[i], other[i]
        if k == new:
            continue
        if new >= 0 and owner[new]:
            parent[_group(parent, i)] = _group(parent, owner[new] - 1)
        lead[i] = (node_gain(problem, i, new) if new >= 0 else 0.0) - (
            node_gain(problem, i, k) if k >= 0 else 0.0
        )
        for arc in range(U(source.start[i]), U(source.start[i + 1])):
            j = source.neighbor[arc]
            if best[j] != other[j] and j > i:
                continue
            kept, gained = arc_gain(problem, arc, k, best[j]), arc_gain(problem, arc, new, other[j])
            lead[i] += gained - kept
            if best[j] != other[j]:
                mixed = arc_gain(problem, arc, k, other[j]) + arc_gain(problem, arc, new, best[j])
                if kept + gained + mixed > 0:
                    parent[_group(parent, i)] = _group(parent, j)
    for i in range(n):
        if parent[i] != i:
            lead[_group(parent, i)] += lead[i]
    for i in range(n):
        if not lead[_group(parent, i)] >= 0:
            other[i] = best[i]
