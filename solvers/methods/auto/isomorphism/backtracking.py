"""Searches for an isomorphism by individualisation and refinement, with full backtracking.

Each level of the search takes one node of the first graph, and tries as its partner every node that the
second graph has in its cell. The kernel can be interrupted, and goes on where it left off.
"""

import math
from typing import NamedTuple

import numpy as np

from solvers.kernels.arrays import Ints, Longs, U, Words, signed
from solvers.kernels.jit import inner, kernel
from solvers.kernels.rng import new_rng, random_below
from solvers.methods.auto.isomorphism.partition import (
    CELLS,
    STEPS,
    GraphPair,
    Partition,
    enqueue,
    move_to,
    new_partition,
    refine_cells,
    split_off,
    undo,
)

# After `PROPOSED`, the next partner is chosen but not yet tried, at a level where another one was costly.
FOUND, REFUTED, PAUSED, PROPOSED = range(4)
_DEPTH, _IS_UNTRIED = range(2)
_STEPS_PER_TRY = 30  # what trying a partner counts for, besides the arcs that its refinement visits
_WORK_PER_STEP, _WORK_PER_CALL = 3, 30_000  # in nanoseconds


class Effort(NamedTuple):
    """Says how far the search refines. The defaults make it exact."""

    splitter_nodes: float = math.inf  # see `refine_cells`
    enough_cells: float = math.inf  # a partition with so many counts as found
    samples: int = 0  # a level splits the smallest of so many random cells, or else the first cell
    costly_steps: float = math.inf  # a partner that fails after so many steps is costly


class Proposal(NamedTuple):
    """Names a partner that is about to be tried at a level where another was costly."""

    depth: int
    level: int  # differs between the levels that are opened at one depth
    partner: int
    costly_partner: int  # the last one


class _Levels(NamedTuple):
    """Holds the state of the search, by depth. Depth 0 is the first refinement, which matches no node."""

    state: Longs
    node: Ints
    partner: Ints
    first_partner: Ints  # after this one, partners are tried in the order of their numbers
    costly_partner: Ints  # the last one, or -1
    cells: Ints  # before the level's split
    scanned: Ints  # up to this index of the order, all cells are single pairs
    opened_at: Longs  # this and the next are counts of steps
    tried_at: Longs


@inner
def _keeps_arcs(graphs: GraphPair, partition: Partition) -> bool:
    """Return whether a partition into single pairs is an isomorphism. Hashes alone cannot tell."""
    order, key, start, n, is_kept = partition.order, partition.key, graphs.start, len(partition.queue), True
    for at in range(n):
        node, partner = order[at], order[at + n]
        is_kept &= start[node + 1] - start[node] == start[partner + 1] - start[partner]
        for arc in range(start[partner], start[partner + 1]):
            key[U(graphs.neighbor[arc])] = graphs.colour[arc] + 1
        for arc in range(start[node], start[node + 1]):
            is_kept &= (
                key[U(order[U(partition.place[U(graphs.neighbor[arc])] + n)])] == graphs.colour[arc] + 1
            )
        for arc in range(start[partner], start[partner + 1]):
            key[U(graphs.neighbor[arc])] = 0
    return is_kept


@inner
def _open_level(partition: Partition, levels: _Levels, depth: int, samples: int, rng: Words) -> None:
    """Choose the node of this depth and its first partner. Some cell must have several nodes."""
    at, n = signed(levels.scanned[depth - 1]), len(partition.queue)
    while partition.size[partition.cell[partition.order[at]]] == 1:
        at += 1
    levels.scanned[depth], least = at, n + 1
    while samples:
        c = random_below(rng, partition.counters[CELLS])
        if partition.size[c] > 1:
            samples -= 1
            if partition.size[c] < least:
                least = signed(partition.size[c])
                at = partition.first[c] + random_below(rng, least)
    levels.node[depth], levels.cells[depth] = partition.order[at], partition.counters[CELLS]
    levels.partner[depth] = levels.first_partner[depth] = partition.order[at + n]
    levels.costly_partner[depth], levels.opened_at[depth] = -1, partition.counters[STEPS]


@inner
def _next_partner(partition: Partition, levels: _Levels, depth: int) -> int:
    """Return the partner to try after the present one, or -1 if none is left."""
    c, first, n = partition.cell[levels.node[depth]], levels.first_partner[depth], len(partition.queue)
    after = n - 1 if levels.partner[depth] == first else signed(levels.partner[depth])
    found, size = 2 * n, signed(partition.size[c])
    if size * size > n:  # the next member is then nearer than the cell is long
        found = after + 1
        while found < 2 * n and (partition.cell[found] != c or found == first):
            found += 1
    else:
        for at in range(n + partition.first[c], n + partition.first[c] + size):
            if after < partition.order[at] < found and partition.order[at] != first:
                found = signed(partition.order[at])
    return found if found < 2 * n else -1


@kernel
def _advance(
    graphs: GraphPair, partition: Partition, levels: _Levels, effort: Effort, rng: Words, until: float
) -> int:
    """Search until the partition has counted `until` steps, and return the outcome."""
    state, counters, n = levels.state, partition.counters, len(partition.queue)
    while counters[STEPS] < until:
        depth = signed(state[_DEPTH])
        if state[_IS_UNTRIED]:
            levels.tried_at[depth] = counters[STEPS]
            counters[STEPS] += _STEPS_PER_TRY
            if depth:
                c = signed(partition.cell[levels.node[depth]])
                last = partition.first[c] + partition.size[c] - 1
                move_to(partition, levels.node[depth], last)
                move_to(partition, levels.partner[depth], last + n)
                enqueue(partition, split_off(partition, c, 1))
            splitter_nodes = effort.splitter_nodes if depth or effort.splitter_nodes >= n else 0.0
            if refine_cells(graphs, partition, splitter_nodes):
                if counters[CELLS] >= effort.enough_cells:
                    return FOUND
                if counters[CELLS] < n:
                    _open_level(partition, levels, depth + 1, effort.samples, rng)
                    state[_DEPTH] += 1
                    continue
                if _keeps_arcs(graphs, partition):
                    return FOUND
        if not depth:
            return REFUTED
        undo(partition, levels.cells[depth])
        if counters[STEPS] - levels.tried_at[depth] > effort.costly_steps:
            levels.costly_partner[depth] = levels.partner[depth]
        levels.partner[depth] = _next_partner(partition, levels, depth)
        state[_IS_UNTRIED] = levels.partner[depth] >= 0
        if not state[_IS_UNTRIED]:
            state[_DEPTH] -= 1
        elif levels.costly_partner[depth] >= 0:
            return PROPOSED
    return PAUSED


class Backtracking:
    """Holds one search for an isomorphism that keeps the nodes' `colours`, which must pass `are_even`."""

    def __init__(self, graphs: GraphPair, colours: Ints, effort: Effort, seed: int = 0) -> None:
        self._graphs, self._effort, self._rng = graphs, effort, new_rng(seed)
        self.partition, depths = new_partition(colours), len(colours) // 2 + 1
        ints, longs = np.zeros((6, depths), np.int32), np.zeros((2, depths), np.int64)
        self._levels = _Levels(np.array([0, 1], np.int64), *ints, *longs)
        self.last_work = 0.0  # of `advance`

    @property
    def steps(self) -> int:
        return int(self.partition.counters.item(STEPS))

    def advance(self, steps: float) -> int:
        """Search for about so many more steps, and return the outcome."""
        before = self.steps
        until = float(before + steps)
        outcome = _advance(self._graphs, self.partition, self._levels, self._effort, self._rng, until)
        self.last_work = _WORK_PER_CALL + _WORK_PER_STEP * (self.steps - before)
        return outcome

    def proposal(self) -> Proposal:
        """Return the partner at which `advance` has paused with `PROPOSED`."""
        levels = self._levels
        depth = levels.state.item(_DEPTH)
        fields = levels.opened_at, levels.partner, levels.costly_partner
        return Proposal(depth, *(field.item(depth) for field in fields))

    def skip_proposal(self) -> None:
        """Count the proposed partner as failed."""
        levels = self._levels
        levels.state[_IS_UNTRIED], levels.tried_at[levels.state[_DEPTH]] = 0, self.steps

    def image(self) -> Ints:
        """Return the map of the pairs that have a cell to themselves."""
        partition, n = self.partition, len(self.partition.queue)
        partners = partition.order[partition.place[:n] + n] - np.int32(n)
        return np.where(partition.size[partition.cell[:n]] == 1, partners, np.int32(-1))
