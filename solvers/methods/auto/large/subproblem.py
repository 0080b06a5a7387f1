"""The free nodes of a sparse problem as a dense problem, while all other pairs are fixed."""

from typing import NamedTuple

import numpy as np

from solvers.kernels.arrays import FloatMatrix, Floats, Ints, U
from solvers.kernels.jit import kernel
from solvers.methods.auto.large.subgraphs import Subgraph, gain_table, induced_subgraph
from solvers.model.gains import floor_node_gains
from solvers.model.granularity import gain_granularity_of
from solvers.model.numbering import arc_tails, positions_of
from solvers.model.problem import Adjacency, Problem, Removal
from solvers.model.sparse.problem import SparseProblem, edge_gain, evaluate_map
from solvers.search.sparse_backend import SparseSearch


class Subproblem(NamedTuple):
    problem: Problem
    removal: Removal
    fixed: Ints  # a map of the sparse problem, with -1 for the free nodes
    offset: float  # its gain
    rows: Ints
    columns: Ints

    def lifted(self, image: Ints) -> Ints:
        full = self.fixed.copy()
        full[self.rows] = np.append(self.columns, -1)[image]
        return full

    def restricted(self, image: Ints, target_nodes: int) -> Ints:
        return positions_of(self.columns, target_nodes)[image[self.rows]]


@kernel
def _add_fixed_edges(
    problem: SparseProblem, fixed: Ints, rows: Ints, column_of: Ints, gain: FloatMatrix
) -> None:
    source, target = problem.source, problem.target
    for row in range(len(rows)):
        for arc in range(source.start[rows[row]], source.start[rows[row] + 1]):
            l = fixed[source.neighbor[arc]]
            for other in range(target.start[l], target.start[l + 1] if l >= 0 else 0):
                column = column_of[U(target.neighbor[other])]
                if column >= 0:
                    gain[row, column] += edge_gain(
                        problem, source.kind[arc] ^ problem.flip, target.kind[other]
                    )


def free_nodes(search: SparseSearch, fixed: Ints) -> tuple[Subgraph, Subgraph]:
    columns = np.setdiff1d(np.arange(search.shape[1]), fixed)
    return induced_subgraph(search.problem.source, np.flatnonzero(fixed < 0)), induced_subgraph(
        search.problem.target, columns
    )


def build_subproblem(search: SparseSearch, fixed: Ints) -> Subproblem | None:
    """None if stopped first. `fixed` holds the anchors."""
    sparse, (source, target) = search.problem, free_nodes(search, fixed)
    node_gain = gain_table(sparse, True, source.nodes, target.nodes, search.incumbent)
    by_kinds = gain_table(sparse, False, source.kinds, target.kinds, search.incumbent)
    if node_gain is None or by_kinds is None:
        return None
    column_of = positions_of(target.nodes, search.shape[1])
    _add_fixed_edges(sparse, fixed, source.nodes, column_of, node_gain)
    offset, by_kinds = evaluate_map(sparse, fixed.copy()), np.pad(by_kinds, ((1, 0), (1, 0)))
    if search.should_stop:
        return None
    gains = node_gain.ravel(), by_kinds.ravel()
    forbidden = floor_node_gains(*gains, source.start, search.pair.full_cost)
    step, gain_granularity, rounding_error = search.pair.precision_so_far()
    gain_granularity = gain_granularity and gain_granularity_of(*gains, forbidden, step)
    sides = _side(source), _side(target)
    problem = Problem(
        *sides,
        node_gain,
        by_kinds,
        sparse.base_cost - offset,
        forbidden,
        step,
        gain_granularity,
        rounding_error,
    )
    return Subproblem(problem, _removal(search, source, target), fixed, offset, source.nodes, target.nodes)


def _side(piece: Subgraph) -> Adjacency:
    kind_at = np.zeros((len(piece.nodes),) * 2, np.int32)
    kind_at[arc_tails(piece.start), piece.neighbor] = piece.kind + 1
    return Adjacency(piece.start, piece.neighbor, piece.kind + 1, kind_at)


def _removal(search: SparseSearch, source: Subgraph, target: Subgraph) -> Removal:
    removals: Floats = search.pair.removals
    sides = list(zip(search.problem[:2], (source, target), strict=True))
    nodes = [removals[side.first_label + side.label[piece.nodes]] for side, piece in sides]
    return Removal(
        *nodes, *(np.append(0.0, removals[side.first_kind + piece.kinds]) for side, piece in sides)
    )
