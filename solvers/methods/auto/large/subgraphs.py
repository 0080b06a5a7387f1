"""Cuts induced subgraphs out of a sparse problem, and fills dense tables of their gains."""

from typing import NamedTuple

import numpy as np

from solvers.kernels.arrays import FloatMatrix, Ints, Longs, U
from solvers.kernels.jit import kernel
from solvers.model.numbering import arc_tails, distinct_and_ranks, positions_of
from solvers.model.sparse.problem import SparseAdjacency, SparseProblem, edge_gain, node_gain
from solvers.search.incumbent import Incumbent, should_stop


class Subgraph(NamedTuple):
    """Holds the adjacency lists of an induced subgraph, whose nodes and kinds are numbered anew from 0."""

    nodes: Ints  # the whole graph's number for each node
    start: Ints
    neighbor: Ints
    kind: Ints
    kinds: Ints  # the whole graph's number for each kind


def induced_subgraph(graph: SparseAdjacency, nodes: Ints | Longs) -> Subgraph:
    """Return the subgraph on `nodes`, numbered in that order."""
    positions = positions_of(nodes, len(graph.label))
    tails, heads = positions[arc_tails(graph.start)], positions[graph.neighbor]
    inside = np.flatnonzero((tails >= 0) & (heads >= 0))
    inside = inside[np.argsort(tails[inside], kind="stable")]
    kinds, kind = distinct_and_ranks(graph.kind[inside])
    start = np.searchsorted(tails[inside], np.arange(len(nodes) + 1)).astype(np.int32)
    return Subgraph(
        nodes.astype(np.int32), start, heads[inside], kind.astype(np.int32), kinds.astype(np.int32)
    )


@kernel
def _fill_table(
    problem: SparseProblem, of_nodes: bool, rows: Ints, columns: Ints, incumbent: Incumbent, gain: FloatMatrix
) -> bool:
    """Fill `gain` for these nodes, or for these kinds. Return False if the search has stopped.

    After a stop the memoised callback gives infinite costs, so even a full table may then be wrong.
    """
    for a in range(len(rows)):
        if should_stop(incumbent):
            return False
        for b in range(len(columns)):
            row, column = rows[U(a)], columns[U(b)]
            gain[a, b] = node_gain(problem, row, column) if of_nodes else edge_gain(problem, row, column)
    return not should_stop(incumbent)


def node_gain_table(
    problem: SparseProblem, rows: Ints, columns: Ints, incumbent: Incumbent
) -> FloatMatrix | None:
    """Return the gains of these source nodes at these target nodes, or None if the search has stopped."""
    gain = np.empty((len(rows), len(columns)))
    return gain if _fill_table(problem, True, rows, columns, incumbent, gain) else None


def edge_gain_table(
    problem: SparseProblem, rows: Ints, columns: Ints, incumbent: Incumbent
) -> FloatMatrix | None:
    """Return the gains of these source kinds on these target kinds, or None if the search has stopped."""
    gain = np.empty((len(rows), len(columns)))
    return gain if _fill_table(problem, False, rows, columns, incumbent, gain) else None
