"""Keeps numbered items in a binary heap, the greatest key first."""

from typing import NamedTuple

import numpy as np

from solvers.kernels.arrays import Floats, Longs, signed
from solvers.kernels.jit import inner

SIZE, TOP = 0, 1


class Heap(NamedTuple):
    """Holds the entries from index `TOP` on. `items[SIZE]` is their number."""

    keys: Floats
    items: Longs


@inner(allocates=True)
def new_heap(capacity: int) -> Heap:
    """Return an empty heap that can hold `capacity` items."""
    heap = Heap(np.empty(capacity + 2, np.float64), np.empty(capacity + 2, np.int64))
    heap.items[SIZE] = 0
    return heap


@inner
def push(heap: Heap, key: float, item: int) -> None:
    """Add an item. The caller makes sure that it fits."""
    keys, items = heap
    items[SIZE] += 1
    at = items[SIZE]
    while at > TOP and keys[at >> 1] < key:
        keys[at], items[at] = keys[at >> 1], items[at >> 1]
        at >>= 1
    keys[at], items[at] = key, item


@inner
def pop(heap: Heap) -> int:
    """Remove the item with the greatest key, and return it. The heap must not be empty."""
    keys, items = heap
    top, size, at = items[TOP], items[SIZE] - 1, TOP
    key, item = keys[size + 1], items[size + 1]
    items[SIZE] = size
    while 2 * at <= size:
        child = 2 * at + (2 * at < size and keys[2 * at + 1] > keys[2 * at])
        if keys[child] <= key:
            break
        keys[at], items[at] = keys[child], items[child]
        at = child
    keys[at], items[at] = key, item
    return signed(top)
