"""Refines one partition of the nodes of two graphs together, and undoes that.

Both graphs have `n` nodes, and those of the second are numbered from `n`. Each *cell* holds equally many
nodes of each graph. Invariant: every isomorphism that keeps the cells keeps them after refinement too. So a
cell that would split unevenly shows that there is none. A collision of hashes only leaves a cell unsplit.
"""

from typing import NamedTuple

import numpy as np

from solvers.kernels.arrays import Bools, Ints, Longs, U, signed
from solvers.kernels.jit import inner, kernel
from solvers.kernels.rng import mix

CELLS, QUEUE_HEAD, QUEUE_LENGTH, STEPS = COUNTERS = range(4)
_STEPS_PER_MOVED_NODE = 6  # moving and sorting a node counts for so many visits of an arc


class GraphPair(NamedTuple):
    """Holds the adjacency lists of both graphs, one after the other."""

    start: Ints
    neighbor: Ints
    colour: Ints  # by arc


class Partition(NamedTuple):
    """Holds the cells, which are numbered in the order in which they were split off.

    Cell `c` has the nodes `order[first[c]]` and on, and those of the second graph `n` places later.
    """

    counters: Longs
    order: Ints
    place: Ints  # by node: its index in `order`
    cell: Ints  # by node
    first: Ints
    size: Ints
    parent: Ints  # by cell: the one from whose end it was split off
    queue: Ints  # a circular buffer of the splitters: the cells by which to refine
    is_queued: Bools
    key: Longs  # by node: a hash of its arcs from the cell that refines, or 0
    touched: Ints  # the nodes that have a key
    moved: Ints  # by cell, and `n` places later for the second graph: how many of those it has, at its end
    touched_cells: Ints


def are_even(colours: Ints) -> bool:
    """Return whether both graphs have equally many nodes of each colour. Colours count from 0."""
    first, second = (np.bincount(half) for half in colours.reshape(2, -1))
    return np.array_equal(first, second)


def new_partition(colours: Ints) -> Partition:
    """Return the partition by colours that `are_even`, with every cell queued."""
    n = len(colours) // 2
    order, place, cell, touched, moved, touched_cells = np.zeros((6, 2 * n), np.int32)
    first, size, parent, queue = np.zeros((4, n), np.int32)
    counters, is_queued, key = np.zeros(len(COUNTERS), np.int64), np.zeros(n, bool), np.zeros(2 * n, np.int64)
    partition = Partition(
        counters,
        order,
        place,
        cell,
        first,
        size,
        parent,
        queue,
        is_queued,
        key,
        touched,
        moved,
        touched_cells,
    )
    _fill(partition, colours, np.bincount(colours[:n]).astype(np.int32))
    return partition


@inner(inline=True)
def enqueue(partition: Partition, c: int) -> None:
    """Queue the cell `c` as a splitter."""
    counters, n = partition.counters, len(partition.queue)
    at = counters[QUEUE_HEAD] + counters[QUEUE_LENGTH]
    partition.queue[at - n if at >= n else at], partition.is_queued[c] = c, True
    counters[QUEUE_LENGTH] += 1


@kernel
def _fill(partition: Partition, colours: Ints, counts: Ints) -> None:
    """Make and queue a cell for each colour. `counts` has their sizes, and is left with their cells."""
    n, first = len(partition.queue), 0
    for colour in range(len(counts)):
        size, c = counts[colour], partition.counters[CELLS]
        if size:
            partition.first[c], partition.size[c], counts[colour] = first, size, c
            partition.counters[CELLS] += 1
            enqueue(partition, c)
            first += size
    for node in range(2 * n):
        c, offset = counts[colours[node]], n if node >= n else 0
        at = offset + partition.first[c] + partition.moved[offset + c]
        partition.order[at], partition.place[node], partition.cell[node] = node, at, c
        partition.moved[offset + c] += 1
    for c in range(2 * n):
        partition.moved[c] = 0


@inner(inline=True)
def move_to(partition: Partition, node: int, at: int) -> None:
    """Swap `node` with the node at index `at` of the order."""
    other, old = partition.order[U(at)], partition.place[U(node)]
    partition.order[U(at)], partition.order[U(old)] = node, other
    partition.place[U(other)], partition.place[U(node)] = old, at


@inner
def split_off(partition: Partition, c: int, size: int) -> int:
    """Make a new cell of the last `size` nodes that each graph has in cell `c`, and return it."""
    new, n = signed(partition.counters[CELLS]), len(partition.queue)
    partition.counters[CELLS] += 1
    partition.size[c] -= size
    first = partition.first[c] + partition.size[c]
    partition.first[new], partition.size[new], partition.parent[new] = first, size, c
    for at in range(first, first + size):
        partition.cell[U(partition.order[U(at)])] = partition.cell[U(partition.order[U(at + n)])] = new
    return new


@inner
def undo(partition: Partition, cells: int) -> None:
    """Merge the newest cells back, until only so many are left."""
    n = len(partition.queue)
    for c in range(partition.counters[CELLS] - 1, cells - 1, -1):
        parent = partition.parent[c]
        partition.size[parent] += partition.size[c]
        for at in range(partition.first[c], partition.first[c] + partition.size[c]):
            partition.cell[U(partition.order[U(at)])] = partition.cell[U(partition.order[U(at + n)])] = parent
    partition.counters[CELLS] = cells


@inner
def _sort_by_key(partition: Partition, first: int, end: int) -> None:
    """Sort a range of the order. This is Shellsort, which needs no memory and is quick on equal keys."""
    order, key, gap = partition.order, partition.key, 1
    while 9 * gap < end - first:  # Knuth's gaps: 1, 4, 13, 40 and so on
        gap = 3 * gap + 1
    while gap:
        for at in range(first + gap, end):
            node, hole = order[U(at)], at
            while hole >= first + gap and key[U(order[U(hole - gap)])] > key[U(node)]:
                order[U(hole)] = order[U(hole - gap)]
                hole -= gap
            order[U(hole)] = node
        gap //= 3
    for at in range(first, end):
        partition.place[U(order[U(at)])] = at


@inner
def _split_by_key(partition: Partition, c: int) -> bool:
    """Split a cell by the keys of the nodes at its end, and queue the parts. Return whether all are even."""
    order, key, n = partition.order, partition.key, len(partition.queue)
    end, first_new = partition.first[c] + partition.size[c], partition.counters[CELLS]
    first = end - partition.moved[c]
    if end - first > 1:
        _sort_by_key(partition, first, end)
        _sort_by_key(partition, first + n, end + n)
    for at in range(end - 1, first - 1, -1):
        if key[U(order[U(at)])] != key[U(order[U(at + n)])]:
            return False
        if at > partition.first[c] and key[U(order[U(at)])] != key[U(order[U(at - 1)])]:
            split_off(partition, c, end - at)
            end = at
    # Refining by a cell and by all of its parts but one also refines by that one (Hopcroft).
    spared = c
    for part in range(first_new, partition.counters[CELLS]):
        if not partition.is_queued[c] and partition.size[part] > partition.size[spared]:
            spared = part
    for part in range(first_new, partition.counters[CELLS]):
        enqueue(partition, c if part == spared else part)
    return True


@inner
def _refine_by(graphs: GraphPair, partition: Partition, by: int) -> bool:
    """Split every cell by its nodes' arcs from the cell `by`. Return whether all splits are even."""
    key, moved, n = partition.key, partition.moved, len(partition.queue)
    touched = cells = steps = 0
    for offset in range(0, 2 * n, n):
        for at in range(offset + partition.first[by], offset + partition.first[by] + partition.size[by]):
            node = U(partition.order[U(at)])
            for arc in range(U(graphs.start[node]), U(graphs.start[node + 1])):
                other = U(graphs.neighbor[arc])
                if not key[other]:
                    partition.touched[U(touched)] = other
                    touched += 1
                key[other] += signed(mix(np.uint64(graphs.colour[arc] + 1)) >> np.uint64(32)) | 1
            steps += graphs.start[node + 1] - graphs.start[node] + 1
    for at in range(touched):
        other = U(partition.touched[at])
        c = U(partition.cell[other])
        partition.touched_cells[U(cells)] = c
        cells += not (moved[c] | moved[U(c + n)])
        moved[U(c + (n if other >= n else 0))] += 1
    is_even = True
    for at in range(cells):
        c = U(partition.touched_cells[at])
        is_even &= moved[c] == moved[U(c + n)]
        moved[c] = moved[U(c + n)] = 0
    if is_even:  # most wrong partners have failed by now
        for at in range(touched):
            other = U(partition.touched[at])
            c, offset = U(partition.cell[other]), n if other >= n else 0
            moved[U(offset + c)] += 1
            move_to(partition, other, offset + partition.first[c] + partition.size[c] - moved[U(offset + c)])
        for at in range(cells):
            c = U(partition.touched_cells[at])
            if partition.size[c] == 1:
                first = partition.first[c]
                is_even &= key[U(partition.order[U(first)])] == key[U(partition.order[U(first + n)])]
            else:
                is_even = is_even and _split_by_key(partition, signed(c))
            moved[c] = moved[U(c + n)] = 0
        steps += _STEPS_PER_MOVED_NODE * touched
    for at in range(touched):
        key[U(partition.touched[at])] = 0
    partition.counters[STEPS] += steps + touched
    return is_even


@inner
def refine_cells(graphs: GraphPair, partition: Partition, splitter_nodes: float) -> bool:
    """Refine by the queued cells, and empty the queue. Return whether all splits are even.

    The splitters have up to `splitter_nodes` nodes of each graph in all. With no such limit, refinement ends
    once all cells are single pairs, whose arcs the caller checks.
    """
    counters, n, is_even = partition.counters, len(partition.queue), True
    while counters[QUEUE_LENGTH]:
        c = signed(partition.queue[counters[QUEUE_HEAD]])
        counters[QUEUE_HEAD] = 0 if counters[QUEUE_HEAD] == n - 1 else counters[QUEUE_HEAD] + 1
        counters[QUEUE_LENGTH] -= 1
        partition.is_queued[c] = False
        is_complete = counters[CELLS] == n and splitter_nodes == np.inf
        if is_even and not is_complete and partition.size[c] <= splitter_nodes:
            splitter_nodes -= partition.size[c]
            is_even = _refine_by(graphs, partition, c)
    return is_even
