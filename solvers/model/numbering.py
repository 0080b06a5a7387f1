"""Computes arrays of node numbers that the dense and the sparse back end both need."""

import numpy as np

from solvers.kernels.arrays import Ints, Longs

_MAX_COUNTED_PER_KEY = 4  # a longer table of counts takes as long as sorting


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


def distinct_and_ranks(keys: Ints | Longs) -> tuple[Longs, Longs]:
    """Return the distinct keys in order, and each key's place among them. Small keys need no sorting."""
    if not len(keys) or keys.min() < 0 or keys.max() > _MAX_COUNTED_PER_KEY * len(keys):
        distinct, ranks = np.unique(keys, return_inverse=True)
        return distinct.astype(np.int64), ranks
    is_used = np.bincount(keys) > 0
    return is_used.nonzero()[0], (is_used.cumsum() - 1)[keys]
