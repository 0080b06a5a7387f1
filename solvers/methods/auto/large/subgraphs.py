"""Part of a sparse problem in dense form: some nodes of each graph, their arcs, and tables of their gains."""

from typing import NamedTuple

import numpy as np

from solvers.kernels.arrays import FloatMatrix, Ints, Longs, U
from solvers.kernels.jit import kernel
from solvers.model.numbering import arc_tails, positions_of
from solvers.model.sparse.problem import SparseAdjacency, SparseProblem, edge_gain, node_gain
from solvers.search.incumbent import Incumbent, should_stop


class Subgraph(NamedTuple):
    """The arcs among some nodes, which are numbered anew. So are the kinds."""

    nodes: Ints
    start: Ints
    neighbor: Ints
    kind: Ints
    kinds: Ints  # the graph's number for each


def induced_subgraph(side: SparseAdjacency, nodes: Ints | Longs) -> Subgraph:
    """`nodes` are sorted."""
    places = positions_of(nodes, len(side.label))
    tails, heads = places[arc_tails(side.start)], places[side.neighbor]
    inside = (tails >= 0) & (heads >= 0)
    kinds, kind = np.unique(side.kind[inside], return_inverse=True)
    start = np.searchsorted(tails[inside], np.arange(len(nodes) + 1)).astype(np.int32)
    return Subgraph(nodes.astype(np.int32), start, heads[inside], kind.astype(np.int32), kinds)


@kernel
def fill_table(
    problem: SparseProblem, of_nodes: bool, rows: Ints, columns: Ints, incumbent: Incumbent, gain: FloatMatrix
) -> bool:
    """The gains of these nodes, or of these kinds. False if stopped first."""
    for a in range(len(rows)):
        if should_stop(incumbent):
            return False
        for b in range(len(columns)):
            row, column = rows[U(a)], columns[U(b)]
            gain[a, b] = node_gain(problem, row, column) if of_nodes else edge_gain(problem, row, column)
    return not should_stop(incumbent)


def gain_table(
    problem: SparseProblem, of_nodes: bool, rows: Ints, columns: Ints, incumbent: Incumbent
) -> FloatMatrix | None:
    gain = np.empty((len(rows), len(columns)))
    return gain if fill_table(problem, of_nodes, rows, columns, incumbent, gain) else None
