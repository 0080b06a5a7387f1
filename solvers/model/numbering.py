"""Computes arrays of node numbers that the dense and the sparse back end both need."""

import numpy as np

from solvers.kernels.arrays import Ints, Longs


def arc_tails(start: Ints) -> Ints:
    """Return the node that each arc leaves, given where each node's arcs start."""
    return np.repeat(np.arange(len(start) - 1, dtype=np.int32), np.diff(start))


def positions_of(nodes: Ints | Longs, count: int) -> Ints:
    """Return the position in `nodes` of each of `count` nodes, or -1 for those that it lacks.

    An extra entry at the end takes the index -1 to -1, so the result can translate a map directly.
    """
    places = np.full(count + 1, -1, np.int32)
    places[nodes] = np.arange(len(nodes))
    return places
