"""Searches the tree best first. This serves A*, beam search, and the split before a parallel search."""

import sys
from typing import NamedTuple

import numpy as np

from solvers.kernels.arrays import Ints, Longs
from solvers.kernels.clock import now
from solvers.kernels.heap import SIZE, TOP, Heap, pop, push
from solvers.kernels.jit import inner, kernel
from solvers.methods.exact.expansion import Branching, expand, new_branching
from solvers.methods.exact.partial_maps import PartialMapTree, offer_path
from solvers.model.problem import Problem
from solvers.search.incumbent import Incumbent, gain_cutoff, should_stop
from solvers.search.state import Search

STORED, EXPANDED = range(2)  # the counts of tree nodes
UNLIMITED = sys.maxsize
_SLICE_SECONDS = 0.005  # how long the kernel runs before the bound is published
_BYTES_PER_NODE = 24  # its entries in the four arrays of `StoredNodes`
_GROWTH_FACTOR = 4  # of the arrays, which trades unused memory for fewer copies
_NODE_BITS = 32
_NODE_MASK = (1 << _NODE_BITS) - 1
_MAX_GROWTH = 1 << 20  # nodes; clearing more memory at once would overrun the time limit


class StoredNodes(NamedTuple):
    """Holds every tree node made so far, from the root at 0, and a heap of the open ones.

    An item of the heap is `depth << _NODE_BITS | node`, which saves an array of depths. Its key is the node's
    bound, plus the rounding error bound for each level, so that ties go to the deeper node.
    """

    parent: Ints
    image: Ints
    heap: Heap


@inner
def _truncate(heap: Heap, width: int) -> float:
    """Keep the best `width` nodes, and return the greatest key of the others."""
    keys, items = heap
    size = items[SIZE]
    # As in heapsort, each node goes to the place that its removal frees.
    for freed in range(size, size - width, -1):
        key = keys[TOP]
        items[freed] = pop(heap)
        keys[freed] = key
    dropped = keys[TOP]
    # Reversed, the kept nodes come first and in descending order, which is a heap.
    for at in range(TOP, TOP + size // 2):
        other = TOP + size - at
        keys[at], keys[other] = keys[other], keys[at]
        items[at], items[other] = items[other], items[at]
    items[SIZE] = width
    return dropped


@kernel
def _advance(
    problem: Problem,
    tree: PartialMapTree,
    work: Branching,
    incumbent: Incumbent,
    nodes: StoredNodes,
    counts: Longs,
    path: Ints,
    width: int,
    enough: int,
) -> float:
    """Expand for one slice of time, or until `enough` nodes are open or the arrays are full.

    Return the greatest key that the beam dropped.
    """
    parent, image, heap = nodes
    dropped, until = -np.inf, now() + _SLICE_SECONDS
    while 0 < heap.items[SIZE] < enough and counts[STORED] + len(work.child) <= len(parent):
        if heap.keys[TOP] < gain_cutoff(incumbent):
            heap.items[SIZE] = 0
            break
        depth, best = heap.items[TOP] >> _NODE_BITS, heap.items[TOP] & _NODE_MASK
        node = best
        for place in range(depth - 1, -1, -1):
            path[place], node = image[node], parent[node]
        children = expand(problem, tree, work, incumbent, path, depth)
        if children < 0:
            break
        pop(heap)
        counts[EXPANDED] += 1
        for at in range(children):
            if at >= width:
                dropped = max(dropped, work.bound[at])
                continue
            node = counts[STORED]
            parent[node], image[node] = best, work.child[at]
            key = work.bound[at] + (depth + 1) * problem.rounding_error
            push(heap, key, (depth + 1) << _NODE_BITS | node)
            counts[STORED] += 1
        if heap.items[SIZE] > width:
            dropped = max(dropped, _truncate(heap, width))
        if should_stop(incumbent) or now() > until:
            break
    return dropped


class BestFirst:
    """Runs one best-first search, and grows its arrays up to `memory_mb`."""

    def __init__(self, search: Search, tree: PartialMapTree, memory_mb: int) -> None:
        self._search, self._tree, self._work = search, tree, new_branching(tree)
        self._capacity = (memory_mb << 20) // _BYTES_PER_NODE
        # The root alone is stored, and open.
        self._heap = Heap(keys=np.array([0.0, search.bound]), items=np.array([1, 0], np.int64))
        self._nodes = StoredNodes(np.zeros(1, np.int32), np.zeros(1, np.int32), self._heap)
        self._counts = np.array([1, 0], np.int64)
        self.out_of_memory = False

    @property
    def expanded(self) -> int:
        return int(self._counts[EXPANDED])

    def advance(self, width: int = UNLIMITED, enough: int = UNLIMITED) -> None:
        """Search with at most `width` nodes open, until none is, `enough` are, or time or memory runs out."""
        search, heap = self._search, self._heap
        state = search.problem, self._tree, self._work, search.incumbent, self._nodes, self._counts
        path = np.empty(len(self._tree.order), np.int32)
        dropped = -np.inf
        while 0 < heap.items[SIZE] < enough and not search.should_stop and self._reserve():
            dropped = max(dropped, _advance(*state, path, width, enough))
            best_open = heap.keys[TOP] if heap.items[SIZE] else -np.inf
            search.offer_bound(max(search.gain_cutoff, dropped, best_open))
        if heap.items[SIZE]:
            offer_path(search, self._tree, self._path(heap.items[TOP]))

    def open_paths(self) -> list[tuple[Ints, float]]:
        """Return the path and the bound of each open node."""
        heap, rounding_error = self._heap, self._search.problem.rounding_error
        paths = []
        for at in range(TOP, TOP + heap.items[SIZE]):
            path = self._path(heap.items[at])
            paths.append((path, heap.keys[at] - len(path) * rounding_error))
        return paths

    def _path(self, item: int) -> Ints:
        """Return the images from the root down to an item of the heap."""
        depth, node = item >> _NODE_BITS, item & _NODE_MASK
        path = np.empty(depth, np.int32)
        for place in reversed(range(depth)):
            path[place], node = self._nodes.image[node], self._nodes.parent[node]
        return path

    def _reserve(self) -> bool:
        """Grow the arrays to hold the children of one more node. Return False if memory has run out."""
        size, required = len(self._nodes.parent), self._counts[STORED] + len(self._work.child)
        if required <= size:
            return True
        if required > self._capacity:
            self.out_of_memory = True
            return False
        size = min(required + min(_GROWTH_FACTOR * size, _MAX_GROWTH), self._capacity)
        try:
            # In place, so that the old and the new array never take memory at once.
            self._heap.keys.resize(TOP + size, refcheck=False)
            self._heap.items.resize(TOP + size, refcheck=False)
            self._nodes.image.resize(size, refcheck=False)
            self._nodes.parent.resize(size, refcheck=False)
        except MemoryError:
            self.out_of_memory = True
        return not self.out_of_memory
