"""Bounds the gain by an assignment of stars (nodes with half of each edge), between classes of equal stars.

This is the bound of `bounds.star_assignment`. That module fills a table of all pairs of nodes and assigns
them in cubic time, which large graphs cannot afford. `batches.filter_verify.stars` has it for many small
packed graphs, in integers. Large graphs have few distinct stars, so here the assignment shrinks to a small
transport problem. Its dual values and tables are also where `column_generation` starts.

Invariant: the dual values are never negative, and those of two classes add up to at least the gain of their
stars, even if the search stopped the transport early. See docs/large-bound.md.
"""

from typing import NamedTuple

import numpy as np

from solvers.kernels.arrays import FloatMatrix, Floats, Ints, Longs, U
from solvers.kernels.jit import kernel
from solvers.kernels.transport import CAPACITY, DUAL, UNLIMITED, WAITING, Transport
from solvers.methods.auto.large.bounds.star_shapes import ShapePairings
from solvers.methods.bounds.transport import settle
from solvers.model.sparse.costs_on_demand import gain_of_classes
from solvers.model.sparse.problem import SparseProblem
from solvers.search.incumbent import Incumbent, should_stop

_MAX_CLASS_PAIRS = 9_000_000  # each table by classes then takes 72 MB


class StarClasses(NamedTuple):
    """Groups one graph's nodes by their stars."""

    of_node: Ints
    size: Ints  # by class, as are the next two
    example: Ints  # one of its nodes
    dual: Floats


class Stars(NamedTuple):
    """Holds the solved assignment of stars. The tables are by a source class and a target class."""

    source: StarClasses
    target: StarClasses
    gain: FloatMatrix  # the node gain plus `half`
    half: FloatMatrix  # at least half the gain of the best pairing of the arcs
    bound: float


@kernel
def _add_node_gains(
    problem: SparseProblem, rows: Ints, columns: Ints, incumbent: Incumbent, gain: FloatMatrix
) -> bool:
    """Add the gains of these nodes to `gain`, with a callback's cost as 0. Return False if stopped first."""
    source, target = problem.source, problem.target
    for row in range(len(rows)):
        if should_stop(incumbent):
            return False
        for column in range(len(columns)):
            a, b = source.label[rows[row]], target.label[U(columns[column])]
            if len(problem.node_table):
                gain[row, column] += problem.node_table[U(a), U(b)]
            else:
                gain[row, column] += gain_of_classes(
                    problem.on_demand, source.first_label + a, target.first_label + b, False
                )
    return True


@kernel(allocates=True)
def _solve_transport(gain: FloatMatrix, transport: Transport, incumbent: Incumbent) -> None:
    """Solve the transport, after a greedy start that pairs each row with a column for which it is the best.

    Most stars have an equal one in the other graph, so that leaves few shortest paths to find.
    """
    links, (rows, columns) = transport.links, gain.shape
    column_top = np.zeros(columns, np.float64)
    for row in range(rows):
        for column in range(columns):
            column_top[column] = max(column_top[column], gain[row, column])
    for row in range(rows):
        best = 0  # among equal gains, the column that other rows want the least
        for column in range(columns):
            if (gain[row, column], -column_top[column]) > (gain[row, best], -column_top[best]):
                best = column
        if gain[row, best] >= column_top[best]:
            amount = min(links[WAITING, row], links[CAPACITY, best])
            transport.flow[best, row] = amount
            links[WAITING, row] -= amount
            links[CAPACITY, best] -= amount
    settle(gain, transport, incumbent)


def _classes_by(keys: Longs) -> StarClasses:
    """Return the classes of the nodes with equal keys, with dual values of 0."""
    _, example, of_node, size = np.unique(keys, return_index=True, return_inverse=True, return_counts=True)
    return StarClasses(
        of_node.astype(np.int32), size.astype(np.int32), example.astype(np.int32), np.zeros(len(size))
    )


def solve_stars(problem: SparseProblem, pairings: ShapePairings, incumbent: Incumbent) -> Stars | None:
    """Solve the assignment of stars. Return None if there are too many classes, or if the search stopped."""
    rows, columns = pairings.gain.shape
    source = _classes_by(problem.source.label.astype(np.int64) * rows + pairings.source.of_node)
    target = _classes_by(problem.target.label.astype(np.int64) * columns + pairings.target.of_node)
    if len(source.size) * len(target.size) > _MAX_CLASS_PAIRS:
        return None
    row_shapes, column_shapes = (
        pairings.source.of_node[source.example],
        pairings.target.of_node[target.example],
    )
    half = np.ascontiguousarray((pairings.gain / 2)[row_shapes][:, column_shapes])
    gain = half.copy()
    if not _add_node_gains(problem, source.example, target.example, incumbent, gain):
        return None
    return Stars(source, target, gain, half, _solve_classes(gain, source, target, incumbent))


def edge_gain_bound(pairings: ShapePairings, incumbent: Incumbent) -> float:
    """Return a bound on the edge gains alone: the assignment of stars without their nodes."""
    source, target = (
        _classes_by(graph.of_node.astype(np.int64)) for graph in (pairings.source, pairings.target)
    )
    return _solve_classes(pairings.gain / 2, source, target, incumbent)


def _solve_classes(
    gain: FloatMatrix, source: StarClasses, target: StarClasses, incumbent: Incumbent
) -> float:
    """Give the classes dual values that cover `gain`, and return their sum over all nodes."""
    source.dual[:], target.dual[:] = _feasible_duals(gain, source.size, target.size, incumbent)
    return float(np.sum(source.size * source.dual) + np.sum(target.size * target.dual))


def centre_duals(stars: Stars, incumbent: Incumbent) -> None:
    """Replace the dual values by their mean with those of the transposed transport.

    A transport gives its rows all that it can. Half way between the two extremes, far fewer pairs are tight.
    """
    target_dual, source_dual = _feasible_duals(stars.gain.T, stars.target.size, stars.source.size, incumbent)
    stars.source.dual[:] = (stars.source.dual + source_dual) / 2
    stars.target.dual[:] = (stars.target.dual + target_dual) / 2


def tight_fraction(stars: Stars, slack: float) -> float:
    """Return the fraction of all pairs of nodes whose dual values exceed their gain by less than `slack`."""
    source, target = stars.source, stars.target
    is_tight = np.add.outer(source.dual, target.dual) - stars.gain < slack
    return float((is_tight * target.size).sum(axis=1) @ (source.size / source.size.sum()) / target.size.sum())


def _feasible_duals(
    gain: FloatMatrix, supply: Ints, capacity: Ints, incumbent: Incumbent
) -> tuple[Floats, Floats]:
    """Return dual values of the rows and of the columns that cover every gain.

    Only the columns' come from the transport. The rows' follow from those, so a transport cut short is safe.
    """
    rows, columns = len(supply), len(capacity) + 1
    padded, size = np.zeros((rows, columns)), max(rows, columns)
    padded[:, :-1] = gain
    transport = Transport(
        np.zeros((columns, rows), np.int32), np.zeros((5, size), np.int32), np.zeros((2, size))
    )
    transport.links[WAITING, :rows] = supply
    transport.links[CAPACITY, :columns] = [*capacity, UNLIMITED]
    _solve_transport(padded, transport, incumbent)
    column_dual = transport.lengths[DUAL, : columns - 1].clip(0)
    return np.array([(row - column_dual).max(initial=0) for row in gain]), column_dual
