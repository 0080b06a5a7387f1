"""Colour refinement on hashes, and the isomorphisms that it suggests."""

import numpy as np

from solvers.kernels.arrays import Ints, Words
from solvers.kernels.jit import inner, kernel
from solvers.kernels.rng import mix
from solvers.model.problem import Adjacency
from solvers.search.incumbent import Incumbent, should_stop

W = np.uint64
FOUND, WRONG_GUESS, NO_MAP = range(3)


@inner
def _recolour(side: Adjacency, kind_colour: Words, colour: Words, new: Words) -> None:
    """One round: a node's new colour hashes its own, and those of its arcs with their far ends."""
    for node in range(len(colour)):
        total = colour[node] * W(0x9E3779B97F4A7C15)
        for arc in range(side.start[node], side.start[node + 1]):
            total += mix(colour[side.neighbor[arc]] + kind_colour[side.kind[arc]])
        new[node] = mix(total)


@inner(allocates=True)
def _first_alike(colour: Words, others: Words, found: Ints) -> int:
    """For each of `others`, the first node with that colour, or -1. Returns how many colours there are."""
    size, distinct = 4, 0
    while size < 2 * len(colour):
        size *= 2
    table = np.zeros(size, np.int32)
    for step in range(len(colour) + len(others)):
        wanted = colour[step] if step < len(colour) else others[step - len(colour)]
        at = np.int64(wanted >> W(20)) & (size - 1)
        while table[at] and colour[table[at] - 1] != wanted:
            at = (at + 1) & (size - 1)
        if step >= len(colour):
            found[step - len(colour)] = table[at] - 1
        elif not table[at]:
            table[at] = step + 1
            distinct += 1
    return distinct


@inner(allocates=True)
def refine(side: Adjacency, kind_colour: Words, colour: Words) -> int:
    """Recolour until no class splits. Returns the number of classes."""
    spare, nowhere = np.empty(len(colour), W), np.empty(0, np.int32)
    classes = _first_alike(colour, spare[:0], nowhere)
    while True:
        _recolour(side, kind_colour, colour, spare)
        _recolour(side, kind_colour, spare, colour)
        before, classes = classes, _first_alike(colour, spare[:0], nowhere)
        if classes <= before:
            return classes


@inner
def _are_twins(side: Adjacency, a: int, b: int) -> bool:
    """Whether swapping two nodes of one degree keeps every edge."""
    for arc in range(side.start[a], side.start[a + 1]):
        other = side.neighbor[arc]
        if side.kind[arc] != side.kind_at[b, a if other == b else other]:
            return False
    return True


@kernel(allocates=True)
def align(
    first: Adjacency,
    second: Adjacency,
    first_kinds: Words,
    second_kinds: Words,
    first_colour: Words,
    second_colour: Words,
    incumbent: Incumbent,
    skips: int,
    image: Ints,
) -> int:
    """Guess an isomorphism: refine, pair two nodes of one class, and repeat, never going back.

    The first choice passes over `skips` candidates. Both colourings are overwritten. Hashes can collide, so
    the caller checks the map.
    """
    size, failure = len(image), NO_MAP
    leader, following, last = np.empty(size, np.int32), np.empty(size, np.int32), np.empty(size, np.int32)
    while not should_stop(incumbent):
        refine(first, first_kinds, first_colour)
        refine(second, second_kinds, second_colour)
        balance = W(0)
        for node in range(size):
            balance += first_colour[node] - second_colour[node]
        if balance:
            return failure
        _first_alike(first_colour, first_colour, leader)
        _first_alike(second_colour, first_colour, image)
        pick = -1
        for node in range(size):
            if image[node] < 0:
                return failure
            if pick < 0 and leader[node] != node and not _are_twins(first, node, leader[node]):
                pick = leader[node]
        if pick < 0:
            # Only twins are left, and any pairing within their classes will do.
            _first_alike(second_colour, second_colour, last)
            for node in range(size):
                following[node] = -1
            for node in range(size - 1, -1, -1):
                if last[node] != node:
                    following[node], following[last[node]] = following[last[node]], node
            for node in range(size):
                if leader[node] != node:
                    image[node] = following[last[leader[node]]]
                    if image[node] < 0:
                        return failure
                last[leader[node]] = image[node]
            return FOUND
        other = image[pick]
        for node in range(other + 1, size):
            if skips and second_colour[node] == first_colour[pick]:
                other, skips = node, skips - 1
        if skips:
            return NO_MAP
        first_colour[pick] = second_colour[other] = mix(first_colour[pick] + W(1))
        failure = WRONG_GUESS
    return NO_MAP
