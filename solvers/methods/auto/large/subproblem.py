"""Builds the dense problem of the nodes that a partial map of a sparse problem leaves free."""

from typing import NamedTuple

import numpy as np

from solvers.kernels.arrays import FloatMatrix, Floats, Ints, U
from solvers.kernels.jit import kernel
from solvers.methods.auto.large.subgraphs import Subgraph, edge_gain_table, induced_subgraph, node_gain_table
from solvers.model.gains import mark_forbidden_gains
from solvers.model.granularity import gain_granularity_of
from solvers.model.numbering import arc_tails, positions_of
from solvers.model.problem import Adjacency, Problem, Removal
from solvers.model.sparse.problem import SparseProblem, edge_gain, evaluate_map
from solvers.search.sparse_backend import SparseSearch


class Subproblem(NamedTuple):
    """Holds the dense problem of the free nodes, and what translates its maps to the sparse problem."""

    problem: Problem
    removal: Removal
    fixed: Ints  # a map of the sparse problem, with -1 for the free nodes
    fixed_gain: float
    rows: Ints  # the free nodes of the source
    columns: Ints  # and of the target

    def extend(self, image: Ints) -> Ints:
        """Return the map of the sparse problem that has the fixed pairs and those of `image`."""
        full = self.fixed.copy()
        full[self.rows] = np.append(self.columns, -1)[image]
        return full

    def restrict(self, image: Ints, target_nodes: int) -> Ints:
        """Return the pairs of free nodes in a map of the sparse problem, as a map of the dense one."""
        return positions_of(self.columns, target_nodes)[image[self.rows]]


@kernel
def _add_fixed_edges(
    problem: SparseProblem, fixed: Ints, rows: Ints, column_of: Ints, gain: FloatMatrix
) -> None:
    """Add to the node gain of each free pair what its edges to the fixed pairs gain."""
    source, target = problem.source, problem.target
    for row in range(len(rows)):
        for arc in range(source.start[rows[row]], source.start[rows[row] + 1]):
            l = fixed[source.neighbor[arc]]
            if l < 0:
                continue
            reverse_kind = source.kind[arc] ^ problem.flip  # both arcs are seen from the fixed pair
            for other in range(target.start[l], target.start[l + 1]):
                column = column_of[U(target.neighbor[other])]
                if column >= 0:
                    gain[row, column] += edge_gain(problem, reverse_kind, target.kind[other])


def free_subgraphs(search: SparseSearch, fixed: Ints) -> tuple[Subgraph, Subgraph]:
    """Return the subgraphs of the source and the target on the nodes that `fixed` leaves unmatched."""
    rows, columns = np.flatnonzero(fixed < 0), np.setdiff1d(np.arange(search.shape[1]), fixed)
    return induced_subgraph(search.problem.source, rows), induced_subgraph(search.problem.target, columns)


def build_subproblem(search: SparseSearch, fixed: Ints, with_callbacks: bool = True) -> Subproblem | None:
    """Return the subproblem that `fixed` leaves, or None if stopped first. `fixed` holds the anchors.

    Unless `with_callbacks`, each cost that needs a callback is replaced by its lower bound.
    """
    sparse = search.problem
    if not with_callbacks:
        sparse = sparse._replace(on_demand=sparse.on_demand._replace(callback_address=0))
    source, target = free_subgraphs(search, fixed)
    node_gains = node_gain_table(sparse, source.nodes, target.nodes, search.incumbent)
    edge_gains = edge_gain_table(sparse, source.kinds, target.kinds, search.incumbent)
    if node_gains is None or edge_gains is None:
        return None
    edge_gains = np.pad(edge_gains, ((1, 0), (1, 0)))  # in a dense problem, kind 0 stands for no edge
    _add_fixed_edges(sparse, fixed, source.nodes, positions_of(target.nodes, search.shape[1]), node_gains)
    fixed_gain = evaluate_map(sparse, fixed.copy())
    if search.should_stop:
        return None
    flat_gains = node_gains.ravel(), edge_gains.ravel()
    forbidden = mark_forbidden_gains(*flat_gains, source.start, search.pair.searched_cost)
    precision = search.settle_precision() if with_callbacks else search.pair.precision.without_callbacks()
    cost_granularity, gain_granularity, rounding_error = precision
    if gain_granularity:
        gain_granularity = gain_granularity_of(*flat_gains, forbidden, cost_granularity)
    problem = Problem(
        _dense_adjacency(source),
        _dense_adjacency(target),
        node_gains,
        edge_gains,
        sparse.base_cost - fixed_gain,
        forbidden,
        cost_granularity,
        gain_granularity,
        rounding_error,
        sparse.fixed_cost,
    )
    removal = _removal_costs(search, source, target)
    return Subproblem(problem, removal, fixed, fixed_gain, source.nodes, target.nodes)


def _dense_adjacency(subgraph: Subgraph) -> Adjacency:
    nodes, kind = len(subgraph.nodes), subgraph.kind + 1
    kind_at = np.zeros((nodes, nodes), np.int32)
    kind_at[arc_tails(subgraph.start), subgraph.neighbor] = kind
    return Adjacency(subgraph.start, subgraph.neighbor, kind, kind_at)


def _removal_costs(search: SparseSearch, source: Subgraph, target: Subgraph) -> Removal:
    costs: Floats = search.pair.removals
    whole_source, whole_target = search.problem.source, search.problem.target
    return Removal(
        delete_node=costs[whole_source.first_label + whole_source.label[source.nodes]],
        insert_node=costs[whole_target.first_label + whole_target.label[target.nodes]],
        delete_edge=np.append(0.0, costs[whole_source.first_kind + source.kinds]),
        insert_edge=np.append(0.0, costs[whole_target.first_kind + target.kinds]),
    )
