"""The map between two graphs that are equal, by colour refinement from their labels."""

from typing import NamedTuple

import numpy as np

from solvers.kernels.arrays import FloatMatrix, Floats, Ints, Words
from solvers.kernels.jit import kernel
from solvers.methods.auto.isomorphism.colouring import FOUND, WRONG_GUESS, align
from solvers.model.problem import Problem
from solvers.search.state import Search

# In a regular graph the first pair is a guess, and this many are tried.
_FIRST_GUESSES = 256


class Colours(NamedTuple):
    """Small numbers for one graph's nodes and kinds of arcs, equal across the graphs where labels match."""

    nodes: Ints
    kinds: Ints


@kernel
def _fill_colours(
    gain: FloatMatrix, delete: Floats, insert: Floats, best: Floats, rows: Ints, columns: Ints
) -> None:
    """A row's colour is its cheapest column, and a column has the colour of its cheapest row."""
    for i in range(len(rows)):
        choice = 0
        for k in range(len(columns)):
            if gain[i, k] - insert[k] > gain[i, choice] - insert[choice]:
                choice = k
        rows[i] = choice
        for k in range(len(columns)):
            if i == 0 or gain[i, k] - delete[i] > best[k]:
                best[k], columns[k] = gain[i, k] - delete[i], choice


def shared_colours(problem: Problem, search: Search) -> tuple[Colours, Colours]:
    removal = search.removal()
    found = []
    for gain, costs in ((problem.node_gain, removal[:2]), (problem.edge_gain, removal[2:])):
        rows, columns = (np.empty(size, np.int32) for size in gain.shape)
        _fill_colours(gain, costs[0], costs[1], np.empty(len(columns)), rows, columns)
        found.append((rows, columns))
    (source_nodes, target_nodes), (source_kinds, target_kinds) = found
    return Colours(source_nodes, source_kinds), Colours(target_nodes, target_kinds)


def offer_isomorphism(problem: Problem, search: Search) -> None:
    """For graphs of one size."""
    colours = shared_colours(problem, search)
    kinds, nodes = ([_hashed(side[part]) for side in colours] for part in (1, 0))
    image, sides = np.empty(len(nodes[0]), np.int32), (problem.source, problem.target)
    for skips in range(_FIRST_GUESSES):
        outcome = align(
            *sides, kinds[0], kinds[1], nodes[0].copy(), nodes[1].copy(), search.incumbent, skips, image
        )
        if outcome == FOUND:
            search.offer_map(image)
        if outcome != WRONG_GUESS:
            return


def _hashed(colours: Ints) -> Words:
    return (colours.astype(np.uint64) + np.uint64(1)) ** np.uint64(3) * np.uint64(0x9E3779B97F4A7C15)
