"""Counts the triangles on each arc, which tell apart edges whose ends look alike."""

import numpy as np

from solvers.kernels.arrays import Ints
from solvers.kernels.jit import kernel

UNCOUNTED = 2**31 - 1
_MAX_STEPS = 20_000_000  # about 30 ms


@kernel(allocates=True)
def count_triangles(start: Ints, neighbor: Ints) -> Ints:
    """Return the number of triangles by arc. In a graph with too many paths, some arcs stay `UNCOUNTED`.

    Each edge is counted once, by scanning its end of lower degree.
    """
    triangles, steps = np.empty(len(neighbor), np.int32), 0
    for arc in range(len(neighbor)):
        triangles[arc] = UNCOUNTED
    beside = np.zeros(len(start), np.int32)  # by node: 1 plus the last node that it was beside
    for k in range(len(start) - 1):
        for arc in range(start[k], start[k + 1]):
            beside[neighbor[arc]] = k + 1
        for arc in range(start[k], start[k + 1]):
            l = neighbor[arc]
            surplus = start[k + 1] - start[k] - (start[l + 1] - start[l])
            if steps < _MAX_STEPS and (surplus > 0 or (surplus == 0 and l < k)):
                count, reverse = 0, arc
                for other in range(start[l], start[l + 1]):
                    count += beside[neighbor[other]] == k + 1
                    if neighbor[other] == k:
                        reverse = other
                triangles[arc] = triangles[reverse] = count
                steps += start[l + 1] - start[l]
    return triangles
