"""Searches a sorted array from compiled code."""

from solvers.kernels.arrays import Longs
from solvers.kernels.jit import inner


@inner(inline=True)
def bisect_left(keys: Longs, key: int, low: int, high: int) -> int:
    """Return the first index in `range(low, high)` whose entry is at least `key`, or `high` if none is."""
    while low < high:
        middle = (low + high) // 2
        if keys[middle] < key:
            low = middle + 1
        else:
            high = middle
    return low
