"""Combines two maps by partition crossover.

Where the maps differ, two source nodes depend on each other if they compete for a target node, or if an edge
between them gains anything in either map or in a mix. Each connected group of such nodes can take its pairs
from either map, whatever the other groups do.
"""

import numpy as np

from solvers.kernels.arrays import Ints, U
from solvers.kernels.jit import kernel
from solvers.kernels.union_find import find_root
from solvers.model.sparse.problem import SparseProblem, arc_gain, node_gain


@kernel(allocates=True)
def partition_crossover(problem: SparseProblem, best: Ints, other: Ints) -> None:
    """Give `other` the pairs of `best` in each group where those gain more, so that neither map beats it."""
    source, n = problem.source, len(best)
    parent = np.empty(n, np.int32)
    advantage = np.zeros(n, np.float64)  # of `other` over `best`: by node, and in the end by a group's root
    holder = np.zeros(len(problem.target.label), np.int32)  # by target node: its partner in `best`, plus 1
    for i in range(n):
        parent[i] = i
        if best[i] >= 0:
            holder[best[i]] = i + 1
    for i in range(n):
        old, new = best[i], other[i]
        if old == new:
            continue
        if new >= 0 and holder[new]:
            parent[find_root(parent, i)] = find_root(parent, holder[new] - 1)
        new_gain = node_gain(problem, i, new) if new >= 0 else 0.0
        old_gain = node_gain(problem, i, old) if old >= 0 else 0.0
        advantage[i] = new_gain - old_gain
        for arc in range(U(source.start[i]), U(source.start[i + 1])):
            j = source.neighbor[arc]
            differs = best[j] != other[j]
            if differs and j > i:  # the edge counts at `j`
                continue
            old_gain, new_gain = arc_gain(problem, arc, old, best[j]), arc_gain(problem, arc, new, other[j])
            advantage[i] += new_gain - old_gain
            if differs:
                mixed_gain = arc_gain(problem, arc, old, other[j]) + arc_gain(problem, arc, new, best[j])
                if old_gain + new_gain + mixed_gain > 0:
                    parent[find_root(parent, i)] = find_root(parent, j)
    for i in range(n):
        if parent[i] != i:
            advantage[find_root(parent, i)] += advantage[i]
    for i in range(n):
        if not advantage[find_root(parent, i)] >= 0:  # infinite costs can make it NaN
            other[i] = best[i]
