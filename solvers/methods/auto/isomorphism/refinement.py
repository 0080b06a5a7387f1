"""Computes Weisfeiler-Lehman colours as 64-bit hashes, on the adjacency lists of either back end.

`colouring` repeats `recolour` until the colours are stable, to find isomorphisms. `large.maps.similarity`
keeps the colours of several depths, because between graphs that differ only the shallow ones agree.
"""

import numpy as np

from solvers.kernels.arrays import Ints, Longs, U, Words, signed
from solvers.kernels.jit import inner, kernel
from solvers.kernels.rng import mix

W = np.uint64
IGNORED = 0  # the colour of the kinds of arcs that refinement passes over


def hash_numbers(numbers: Ints | Longs) -> Words:
    """Return a colour for each number. It is odd, and so never `IGNORED`."""
    bits = numbers.astype(W) * W(0xD6E8FEB86659FD93) + W(0x9E3779B97F4A7C15)
    return (bits ^ bits >> W(31)) * W(0xBF58476D1CE4E5B9) | W(1)


@kernel
def recolour(start: Ints, neighbor: Ints, kind: Ints, kind_colour: Words, old: Words, new: Words) -> None:
    """Refine once: a node's `new` colour hashes its `old` one, and those of its arcs with their heads."""
    for node in range(len(old)):
        total = old[node] * W(0x9E3779B97F4A7C15)
        for arc in range(U(start[node]), U(start[node + 1])):
            colour = kind_colour[U(kind[arc])]
            if colour != IGNORED:
                total += mix(old[U(neighbor[arc])] + colour)  # a sum does not depend on the arcs' order
        new[node] = mix(total)


@inner(inline=True, allocates=True)
def _new_table(nodes: int) -> Ints:
    """Return an empty hash table that this many nodes fill half at most. It stores a node plus 1, or 0."""
    size = 4
    while size < 2 * nodes:
        size *= 2
    return np.zeros(size, np.int32)


@inner(inline=True)
def _probe(table: Ints, colour: Words, wanted: np.uint64) -> int:
    """Return the index in `table` of the node of the `wanted` colour, or else where that node belongs."""
    mask = len(table) - 1
    at = signed(wanted >> W(20)) & mask  # the low bits of a product are poorly mixed
    while table[at] and colour[table[at] - 1] != wanted:
        at = (at + 1) & mask
    return at


@kernel(allocates=True)
def number_colours(colour: Words, numbers: Ints) -> int:
    """Fill `numbers` with each node's colour, numbered from 0 as they first occur. Return how many differ."""
    table, count = _new_table(len(colour)), 0
    for node in range(len(colour)):
        at = _probe(table, colour, colour[node])
        if table[at]:
            numbers[node] = numbers[table[at] - 1]
        else:
            table[at], numbers[node] = node + 1, count
            count += 1
    return count


@inner(allocates=True)
def find_first_nodes(colour: Words, wanted: Words, found: Ints) -> None:
    """Fill `found` with the first node of each `wanted` colour, or with -1 where no node has it."""
    table = _new_table(len(colour))
    for node in range(len(colour)):
        at = _probe(table, colour, colour[node])
        if not table[at]:
            table[at] = node + 1
    for at in range(len(wanted)):
        found[at] = table[_probe(table, colour, wanted[at])] - 1
