"""Arrays of node numbers that the dense and the sparse form both need."""

import numpy as np

from solvers.kernels.arrays import Ints, Longs


def arc_tails(start: Ints) -> Ints:
    """The node that each arc leaves, given where each node's arcs start."""
    return np.repeat(np.arange(len(start) - 1, dtype=np.int32), np.diff(start))


def positions_of(nodes: Ints | Longs, count: int) -> Ints:
    """Each node's place among `nodes`, or -1. The extra entry at the end takes -1 to -1."""
    places = np.full(count + 1, -1, np.int32)
    places[nodes] = np.arange(len(nodes))
    return places
