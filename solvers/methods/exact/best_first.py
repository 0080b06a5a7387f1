"""Best-first search of the tree: A*, its truncation to a beam, and the split before a parallel search."""

import sys
from typing import NamedTuple

import numpy as np

from solvers.kernels.arrays import Floats, Ints, Longs
from solvers.kernels.clock import now
from solvers.kernels.jit import inner, kernel
from solvers.methods.exact.expansion import Branching, expand, new_branching
from solvers.methods.exact.partial_maps import PartialMapTree, offer_path
from solvers.model.problem import Problem
from solvers.search.incumbent import Incumbent, gain_cutoff, should_stop
from solvers.search.state import Search

STORED, OPEN, EXPANDED = range(3)
UNLIMITED = sys.maxsize
_SLICE_SECONDS = 0.005
_BYTES_PER_NODE = 24
_MAX_GROWTH = 1 << 20  # nodes; clearing more memory at once would overrun the time limit


class StoredNodes(NamedTuple):
    """Every tree node made so far, from the root at 0, and a heap of the open ones."""

    parent: Ints
    image: Ints
    depth: Ints
    heap: Ints
    # By place in the heap, the greatest first: the bound, plus the noise for each level to favour deep nodes.
    key: Floats


@inner
def _push(heap: Ints, keys: Floats, size: int, node: int, key: float) -> None:
    """Add a node to a heap of `size`."""
    while size > 0 and keys[(size - 1) >> 1] < key:
        above = (size - 1) >> 1
        heap[size], keys[size], size = heap[above], keys[above], above
    heap[size], keys[size] = node, key


@inner
def _pop(heap: Ints, keys: Floats, size: int) -> None:
    """Move the top to the place that this frees, `size - 1`."""
    last, hole = size - 1, 0
    node, key = heap[last], keys[last]
    heap[last], keys[last] = heap[0], keys[0]
    while 2 * hole + 1 < last:
        below = 2 * hole + 1
        below += below + 1 < last and keys[below + 1] > keys[below]
        if keys[below] <= key:
            break
        heap[hole], keys[hole], hole = heap[below], keys[below], below
    heap[hole], keys[hole] = node, key


@inner
def _truncate(heap: Ints, keys: Floats, size: int, width: int) -> float:
    """Keep the best `width` nodes, and return the greatest key of the others."""
    for taken in range(width):
        _pop(heap, keys, size - taken)
    dropped = keys[0]
    for at in range(size // 2):
        other = size - at - 1
        heap[at], keys[at], heap[other], keys[other] = heap[other], keys[other], heap[at], keys[at]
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

    Returns the greatest key that the beam dropped.
    """
    parent, image, depth, heap, key = nodes
    dropped, until = -np.inf, now() + _SLICE_SECONDS
    while 0 < counts[OPEN] < enough and counts[STORED] + len(work.child) <= len(key):
        best = node = heap[0]
        if key[0] < gain_cutoff(incumbent):
            counts[OPEN] = 0
            break
        while node > 0:
            path[depth[node] - 1], node = image[node], parent[node]
        children = expand(problem, tree, work, incumbent, path, depth[best])
        if children < 0:
            break
        _pop(heap, key, counts[OPEN])
        counts[OPEN] -= 1
        counts[EXPANDED] += 1
        for at in range(children):
            if at >= width:
                dropped = max(dropped, work.bound[at])
                continue
            node = counts[STORED]
            parent[node], image[node], depth[node] = best, work.child[at], depth[best] + 1
            _push(heap, key, counts[OPEN], node, work.bound[at] + depth[node] * problem.rounding_error)
            counts[STORED] += 1
            counts[OPEN] += 1
        if counts[OPEN] > width:
            dropped = max(dropped, _truncate(heap, key, counts[OPEN], width))
            counts[OPEN] = width
        if should_stop(incumbent) or now() > until:
            break
    return dropped


class BestFirst:
    def __init__(self, search: Search, tree: PartialMapTree, memory_mb: int) -> None:
        self._search, self._tree, self._work = search, tree, new_branching(tree)
        self._capacity = (memory_mb << 20) // _BYTES_PER_NODE
        self._nodes = StoredNodes(
            parent=np.zeros(1, np.int32),
            image=np.zeros(1, np.int32),
            depth=np.zeros(1, np.int32),
            key=np.full(1, search.bound),
            heap=np.zeros(1, np.int32),
        )
        self._counts = np.array([1, 1, 0])
        self.out_of_memory = False

    @property
    def expanded(self) -> int:
        return int(self._counts[EXPANDED])

    def advance(self, width: int = UNLIMITED, enough: int = UNLIMITED) -> None:
        """Search with at most `width` nodes open, until none is, `enough` are, or time or memory runs out."""
        search, nodes, counts = self._search, self._nodes, self._counts
        state = search.problem, self._tree, self._work, search.incumbent, nodes, counts
        path = np.empty(len(self._tree.order), np.int32)
        dropped = -np.inf
        while 0 < counts[OPEN] < enough and not search.should_stop and self._reserve():
            dropped = max(dropped, _advance(*state, path, width, enough))
            best_open = nodes.key[0] if counts[OPEN] else -np.inf
            search.offer_bound(max(search.gain_cutoff, dropped, best_open))
        if counts[OPEN]:
            offer_path(search, self._tree, self._path(nodes.heap[0]))

    def open_paths(self) -> list[tuple[Ints, float]]:
        """Each open node's path and bound."""
        nodes, rounding_error = self._nodes, self._search.problem.rounding_error
        return [
            (self._path(node), nodes.key[at] - nodes.depth[node] * rounding_error)
            for at, node in enumerate(nodes.heap[: self._counts[OPEN]])
        ]

    def _path(self, node: int) -> Ints:
        path = np.empty(self._nodes.depth[node], np.int32)
        for place in reversed(range(len(path))):
            path[place], node = self._nodes.image[node], self._nodes.parent[node]
        return path

    def _reserve(self) -> bool:
        size, required = len(self._nodes.key), self._counts[STORED] + len(self._work.child)
        if required <= size:
            return True
        try:
            if required > self._capacity:
                raise MemoryError
            for array in self._nodes:
                # In place, so that the old and the new array never take memory at once.
                array.resize(min(required + min(4 * size, _MAX_GROWTH), self._capacity), refcheck=False)
        except MemoryError:
            self.out_of_memory = True
        return not self.out_of_memory
