"""Looks for the map between two isomorphic graphs, by colour refinement from their labels."""

import numpy as np

from solvers.kernels.arrays import FloatMatrix, Floats, Ints, Words
from solvers.kernels.jit import kernel
from solvers.methods.auto.isomorphism.colouring import FOUND, WRONG_GUESS, align
from solvers.methods.auto.isomorphism.refinement import hash_numbers
from solvers.model.problem import Problem
from solvers.search.state import Search

# In a regular graph the first pair of nodes is a guess. Each one that is tried costs a refinement or more.
_MAX_FIRST_GUESSES = 256


@kernel
def _fill_colours(
    gain: FloatMatrix, delete: Floats, insert: Floats, best: Floats, rows: Ints, columns: Ints
) -> None:
    """Colour each row by the column that substitutes it most cheaply, and each column as its cheapest row.

    `best` is a workspace with an entry for each column.
    """
    for i in range(len(rows)):
        choice = 0
        for k in range(len(columns)):
            if gain[i, k] - insert[k] > gain[i, choice] - insert[choice]:
                choice = k
        rows[i] = choice
        for k in range(len(columns)):
            if i == 0 or gain[i, k] - delete[i] > best[k]:
                best[k], columns[k] = gain[i, k] - delete[i], choice


def _label_colours(gain: FloatMatrix, delete: Floats, insert: Floats) -> tuple[Words, Words]:
    """Return colours for the rows and the columns of a table of gains, equal where their labels match."""
    rows, columns = (np.empty(size, np.int32) for size in gain.shape)
    _fill_colours(gain, delete, insert, np.empty(len(columns)), rows, columns)
    return hash_numbers(rows), hash_numbers(columns)


def offer_isomorphism(problem: Problem, search: Search) -> None:
    """Offer an isomorphism that keeps the labels, if one is found. The graphs have equally many nodes."""
    removal = search.removal()
    source_nodes, target_nodes = _label_colours(problem.node_gain, removal.delete_node, removal.insert_node)
    source_kinds, target_kinds = _label_colours(problem.edge_gain, removal.delete_edge, removal.insert_edge)
    image = np.empty(len(source_nodes), np.int32)
    for skips in range(_MAX_FIRST_GUESSES):
        outcome = align(
            problem.source,
            problem.target,
            source_kinds,
            target_kinds,
            source_nodes.copy(),
            target_nodes.copy(),
            search.incumbent,
            skips,
            image,
        )
        if outcome == FOUND:
            search.offer_map(image)
        if outcome != WRONG_GUESS:
            return
