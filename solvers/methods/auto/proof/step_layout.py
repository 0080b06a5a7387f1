"""Orders the variables of a relaxation for `pdhg`, so that its steps follow as few indices as possible.

A *place* is a position in this order. The `x` are sorted by their number of links, most first. The first
links of all `x` come next to each other, then their second links, and so on. These are the *diagonals* of the
jagged diagonal storage of a sparse matrix: each pairs a run of links with the first so many `x`, and needs no
indices. The `z` are sorted by their number of links too, so that steps can skip the void ones.
"""

from typing import NamedTuple

import numpy as np

from solvers.kernels.arrays import Indices, U
from solvers.kernels.jit import inner, kernel
from solvers.methods.auto.proof.relaxation import VOID_LINKS, Cuts, Relaxation

# Equal counts are placed in this stride, which parts the `x` of a row: each addition to its sum would
# otherwise wait for the one before. They are mixed only within runs, so that large relaxations keep
# their locality in the cache.
_STRIDE, _RUN = 16, 1024


class StepLayout(NamedTuple):
    """Holds the place of each variable, and the constraints in terms of places."""

    x_place: Indices
    link_place: Indices
    z_place: Indices
    diagonal_start: Indices  # with one more, for the end of the last
    nodes: Indices  # two for each place of an `x`: its row, and its column counted on from the last row
    links: Indices  # four for each place of a `z`, with the void ones last
    with_four: int  # the number of `z` with four links,
    with_three: int  # and with three or more
    cuts: Cuts


@inner(allocates=True)
def _sort_descending(counts: Indices, place: Indices) -> Indices:
    """Fill `place` by a counting sort. Return, for each number from 0, how many counts are above it."""
    most = U(0)
    for count in counts:
        most = max(most, count)
    above, free = np.zeros(most + 1, np.uint32), np.empty(most + 1, np.uint32)
    for count in counts:
        above[count] += 1
    total = 0
    for count in range(most, -1, -1):
        equal = above[count]
        above[count] = free[count] = total
        total += equal
    for start in range(0, len(counts), _RUN):
        for first in range(start, start + _STRIDE):
            for t in range(U(first), U(min(start + _RUN, len(counts))), U(_STRIDE)):
                place[t] = free[counts[t]]
                free[counts[t]] += 1
    return above


@inner(allocates=True)
def _place_links(lp: Relaxation, x_place: Indices, link_place: Indices) -> Indices:
    """Fill the places of the `x` and of the links, and return where each diagonal starts."""
    counts, count, previous = np.zeros(len(lp.x), np.uint32), 0, U(0)
    for link in range(U(VOID_LINKS), U(len(link_place))):
        count *= lp.owner[link] == previous  # the links of an `x` are consecutive
        previous = lp.owner[link]
        link_place[link] = count  # for now, its diagonal
        count += 1
        counts[previous] = count
    start, total = _sort_descending(counts, x_place), VOID_LINKS
    for diagonal in range(len(start)):
        start[diagonal], total = total, total + start[diagonal]
    for link in range(VOID_LINKS):
        link_place[link] = link
    for link in range(U(VOID_LINKS), U(len(link_place))):
        link_place[link] = start[link_place[link]] + x_place[lp.owner[link]]
    return start


@inner(inline=True)
def _void_last(a: int, b: int, c: int) -> tuple[int, int, int]:
    """Return three links in descending order, which puts the void ones last."""
    high, low = max(a, b), min(a, b)
    return max(high, c), max(low, min(high, c)), min(low, c)


@inner
def _place_edge_pairs(
    lp: Relaxation, link_place: Indices, z_place: Indices, links: Indices
) -> tuple[int, int]:
    """Fill the places of the `z`, and their links. Return how many have four links, and three or more."""
    old, with_four, with_three = lp.links, 0, 0
    for t in range(len(z_place)):
        _, third, fourth = _void_last(old[4 * t + 1], old[4 * t + 2], old[4 * t + 3])
        with_four += fourth >= VOID_LINKS
        with_three += third >= VOID_LINKS
    next_four, next_three, next_two = 0, with_four, with_three
    for t in range(len(z_place)):
        second, third, fourth = _void_last(old[4 * t + 1], old[4 * t + 2], old[4 * t + 3])
        # This is arithmetic because a branch would often be mispredicted.
        has_four, has_two = fourth >= VOID_LINKS, third < VOID_LINKS
        has_three = 1 - has_four - has_two
        z_place[t] = to = has_four * next_four + has_three * next_three + has_two * next_two
        next_four, next_three, next_two = next_four + has_four, next_three + has_three, next_two + has_two
        links[U(4 * to)], links[U(4 * to + 1)] = link_place[old[4 * t]], link_place[U(second)]
        links[U(4 * to + 2)], links[U(4 * to + 3)] = link_place[U(third)], link_place[U(fourth)]
    return with_four, with_three


@kernel(allocates=True)
def step_layout(lp: Relaxation) -> StepLayout:
    """Return the layout of `lp`."""
    x_place, link_place = np.empty(len(lp.x), np.uint32), np.empty(len(lp.y), np.uint32)
    z_place, links = np.empty(len(lp.z), np.uint32), np.empty(len(lp.links), np.uint32)
    diagonal_start = _place_links(lp, x_place, link_place)
    with_four, with_three = _place_edge_pairs(lp, link_place, z_place, links)
    nodes = np.empty(2 * len(x_place), np.uint32)
    for t in range(len(x_place)):
        nodes[U(2 * x_place[t])], nodes[U(2 * x_place[t] + 1)] = lp.row[t], len(lp.row_dual) + lp.column[t]
    old, term = lp.cuts, np.empty(len(lp.cuts.term), np.uint32)
    for part in range(len(old.start) - 1):
        place = x_place if part % 2 else z_place
        for at in range(old.start[part], old.start[part + 1]):
            term[at] = place[old.term[at]]
    cuts = Cuts(old.start, term, old.weight, old.dual)
    return StepLayout(x_place, link_place, z_place, diagonal_start, nodes, links, with_four, with_three, cuts)
