"""A binary heap of numbered items, the greatest key first."""

from typing import NamedTuple

import numpy as np

from solvers.kernels.arrays import Floats, Longs, signed
from solvers.kernels.jit import inner


class Heap(NamedTuple):
    """Entries count from 1, and `items[0]` is their number."""

    keys: Floats
    items: Longs


@inner(allocates=True)
def new_heap(capacity: int) -> Heap:
    heap = Heap(np.empty(capacity + 2, np.float64), np.empty(capacity + 2, np.int64))
    heap.items[0] = 0
    return heap


@inner
def push(heap: Heap, key: float, item: int) -> None:
    keys, items = heap
    items[0] += 1
    at = items[0]
    while at > 1 and keys[at >> 1] < key:
        keys[at], items[at] = keys[at >> 1], items[at >> 1]
        at >>= 1
    keys[at], items[at] = key, item


@inner
def pop(heap: Heap) -> int:
    keys, items = heap
    top, size, at = items[1], items[0] - 1, 1
    key, item, items[0] = keys[size + 1], items[size + 1], size
    while 2 * at <= size:
        child = 2 * at + (2 * at < size and keys[2 * at + 1] > keys[2 * at])
        if keys[child] <= key:
            break
        keys[at], items[at], at = keys[child], items[child], child
    keys[at], items[at] = key, item
    return signed(top)
