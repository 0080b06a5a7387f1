"""Unmatches the poor parts of a map, for `seed_extend` to match again (ruin and recreate)."""

import numpy as np

from solvers.kernels.arrays import Floats, Ints, U
from solvers.kernels.jit import inner, kernel
from solvers.model.sparse.problem import SparseProblem, arc_gain, degree


@inner(allocates=True)
def _unmatch_costly(problem: SparseProblem, cost: Floats, max_cost: float, margin: int, image: Ints) -> None:
    """Unmatch the costly nodes, and all within `margin` edges of those or of an unmatched node."""
    source, n = problem.source, len(image)
    queue, distance, count = np.empty(n, np.int32), np.empty(n, np.int32), 0
    for i in range(n):
        if image[i] < 0 or cost[i] > max_cost * max(1, degree(source, i)):
            queue[count], distance[i], image[i] = i, 0, -1
            count += 1
    done = 0
    while done < count and distance[queue[done]] < margin:
        i = queue[done]
        done += 1
        for arc in range(U(source.start[i]), U(source.start[i + 1])):
            j = source.neighbor[arc]
            if image[j] >= 0:
                queue[count], distance[j], image[j] = j, distance[i] + 1, -1
                count += 1


@inner(allocates=True)
def _unmatch_small_fragments(problem: SparseProblem, min_fraction: float, image: Ints) -> None:
    """Unmatch each fragment (nodes connected by kept edges) below `min_fraction` of the largest."""
    source, n, largest = problem.source, len(image), 0
    queue, size = np.empty(n, np.int32), np.zeros(n, np.int32)  # of a node's fragment; 0 until it is reached
    for root in range(n):
        if image[root] < 0 or size[root]:
            continue
        queue[0], size[root], done, count = root, 1, 0, 1
        while done < count:
            i = queue[done]
            done += 1
            for arc in range(U(source.start[i]), U(source.start[i + 1])):
                j = source.neighbor[arc]
                if not size[j] and arc_gain(problem, arc, image[i], image[j]) > 0:
                    queue[count], size[j] = j, 1
                    count += 1
        for at in range(count):
            size[queue[at]] = count
        largest = max(largest, count)
    for i in range(n):
        if size[i] < min_fraction * largest:
            image[i] = -1


@kernel(allocates=True)
def ruin(
    problem: SparseProblem, cost: Floats, max_cost: float, margin: int, min_fraction: float, image: Ints
) -> None:
    """Unmatch the nodes whose `cost` is over `max_cost` for each edge, and those within `margin` edges.

    What is left falls into fragments. Those below `min_fraction` of the largest are likely to be out of
    place, and go too.
    """
    _unmatch_costly(problem, cost, max_cost, margin, image)
    _unmatch_small_fragments(problem, min_fraction, image)
