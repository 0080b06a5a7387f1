"""Bounds the gain by an assignment of stars (nodes with half of each edge), between classes of equal stars.

This is the bound of `bounds.star_assignment`. That module fills a table of all pairs of nodes and assigns
them in cubic time, which large graphs cannot afford. `batches.filter_verify.stars` has it for many small
packed graphs, in integers. Large graphs have few distinct stars, so here the assignment shrinks to a small
transport problem. Its dual values and tables are also where `column_generation` starts.

Invariant: the dual values are never negative, and those of two classes add up to at least the gain of their
stars, even if the search stopped the transport early. See docs/large-bound.md.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from solvers.kernels.arrays import FloatMatrix, Floats, Ints, Longs, U
from solvers.kernels.jit import inner, kernel
from solvers.kernels.transport import CAPACITY, DUAL, WAITING, Transport
from solvers.methods.bounds.transport import settle
from solvers.model.numbering import arc_tails
from solvers.model.sparse.costs_on_demand import gain_of_classes, gain_of_kinds
from solvers.model.sparse.problem import SparseAdjacency, SparseProblem
from solvers.search.incumbent import Incumbent, should_stop

_MAX_CLASS_PAIRS = 9_000_000  # each table by classes then takes 72 MB
# These limit the time, by the pairs of kinds over all pairs of shapes. Up to the first, all arcs are paired
# exactly. Up to the second, only those of two shapes with at most `_SMALL_PAIRING` pairs of kinds are.
_MAX_WORK_FOR_EXACT, _MAX_WORK = 40_000_000, 400_000_000
_SMALL_PAIRING = 64
_UNLIMITED = 2**30  # the capacity of a transport's last column, which takes what stays unmatched
_SHAPES_PER_STOP_CHECK = 16


class StarShapes(NamedTuple):
    """Holds the distinct shapes of one graph's stars. A shape is the multiset of the kinds of its arcs."""

    of_node: Ints
    start: Longs  # by shape, with one more: where its entries start
    kind: Ints  # by entry
    arcs: Ints  # by entry: how many have that kind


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


def _find_shapes(side: SparseAdjacency) -> StarShapes:
    span = int(side.kind.max(initial=0)) + 1
    keys, counts = np.unique(arc_tails(side.start).astype(np.int64) * span + side.kind, return_counts=True)
    nodes, kinds = np.divmod(keys, span)
    # As bytes, a node's entries can be the key of a dictionary. An entry is two int32.
    entries, entry_bytes = np.column_stack([kinds, counts]).astype(np.int32).tobytes(), 8
    offsets = (entry_bytes * nodes.searchsorted(np.arange(len(side.label) + 1))).tolist()
    numbers: dict[bytes, int] = {}
    of_node = [numbers.setdefault(entries[a:b], len(numbers)) for a, b in pairwise(offsets)]
    kind, arcs = np.frombuffer(b"".join(numbers), np.int32).reshape(-1, 2).T.copy()
    start = np.cumsum([0, *map(len, numbers)]) // entry_bytes
    return StarShapes(np.array(of_node, np.int32), start, kind, arcs)


@inner(inline=True)
def _edge_gain_bound(problem: SparseProblem, a: int, b: int) -> float:
    """Return the gain of two kinds of arcs, in which a cost that needs a callback counts as 0."""
    if len(problem.edge_table):
        return float(problem.edge_table[U(a), U(b)])
    return gain_of_kinds(
        problem.on_demand, problem.source.first_kind + a, problem.target.first_kind + b, False
    )


@inner(allocates=True)
def _pairing_bound(
    gain: FloatMatrix, supply: Ints, capacity: Ints, exact: bool, incumbent: Incumbent
) -> float:
    """Bound the gain of pairing the arcs of two shapes. `gain` is by kinds, with a last column of zeros.

    Giving every row its best column is a bound, and so is the reverse. The transport gives the exact value.
    """
    rows, columns = len(supply), len(capacity)
    by_rows = by_columns = 0.0
    for a in range(rows):
        best = 0.0
        for b in range(columns):
            best = max(best, gain[a, b])
        by_rows += supply[a] * best
    for b in range(columns):
        best = 0.0
        for a in range(rows):
            best = max(best, gain[a, b])
        by_columns += capacity[b] * best
    if rows * columns <= 1 or (not exact and rows * columns > _SMALL_PAIRING):
        return min(by_rows, by_columns)
    size = max(rows, columns + 1)
    transport = Transport(
        np.zeros((columns + 1, rows), np.int32),
        np.zeros((5, size), np.int32),
        np.zeros((2, size), np.float64),
    )
    for a in range(rows):
        transport.links[WAITING, a] = supply[a]
    for b in range(columns):
        transport.links[CAPACITY, b] = capacity[b]
    transport.links[CAPACITY, columns] = _UNLIMITED
    return min(by_rows, by_columns, settle(gain, transport, incumbent))


@kernel(allocates=True)
def _fill_pairings(
    problem: SparseProblem,
    source: StarShapes,
    target: StarShapes,
    exact: bool,
    incumbent: Incumbent,
    pairing: FloatMatrix,
) -> bool:
    """Fill `pairing` with the bound of every pair of shapes. Return False if stopped first."""
    for s in range(pairing.shape[0]):
        kinds = source.kind[source.start[s] : source.start[s + 1]]
        supply = source.arcs[source.start[s] : source.start[s + 1]]
        for t in range(pairing.shape[1]):
            if t % _SHAPES_PER_STOP_CHECK == 0 and should_stop(incumbent):
                return False
            first, end = target.start[t], target.start[t + 1]
            gain = np.zeros((len(kinds), end - first + 1), np.float64)
            for a in range(len(kinds)):
                for b in range(end - first):
                    gain[a, b] = _edge_gain_bound(problem, kinds[a], target.kind[first + b])
            pairing[s, t] = _pairing_bound(gain, supply, target.arcs[first:end], exact, incumbent)
    return True


@kernel
def _add_node_gains(problem: SparseProblem, rows: Ints, columns: Ints, gain: FloatMatrix) -> None:
    """Add the gains of these nodes to `gain`. A cost that needs a callback counts as 0."""
    source, target = problem.source, problem.target
    for row in range(len(rows)):
        for column in range(len(columns)):
            a, b = source.label[rows[row]], target.label[U(columns[column])]
            if len(problem.node_table):
                gain[row, column] += problem.node_table[U(a), U(b)]
            else:
                gain[row, column] += gain_of_classes(
                    problem.on_demand, source.first_label + a, target.first_label + b, False
                )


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


def solve_stars(problem: SparseProblem, incumbent: Incumbent) -> tuple[Stars | None, float]:
    """Solve the assignment of stars, and return it with infinity.

    If there are too many classes, leave out the node gains, and return None with a bound on the edge gains
    alone. That is infinite if there are too many shapes as well, or if the search stopped.
    """
    source_shapes, target_shapes = _find_shapes(problem.source), _find_shapes(problem.target)
    rows, columns = len(source_shapes.start) - 1, len(target_shapes.start) - 1
    work = len(source_shapes.kind) * len(target_shapes.kind)
    if work > _MAX_WORK or rows * columns > _MAX_CLASS_PAIRS:
        return None, np.inf
    pairing, exact = np.empty((rows, columns)), work <= _MAX_WORK_FOR_EXACT
    if not _fill_pairings(problem, source_shapes, target_shapes, exact, incumbent, pairing):
        return None, np.inf
    source = _classes_by(problem.source.label.astype(np.int64) * rows + source_shapes.of_node)
    target = _classes_by(problem.target.label.astype(np.int64) * columns + target_shapes.of_node)
    with_nodes = len(source.size) * len(target.size) <= _MAX_CLASS_PAIRS
    if not with_nodes:
        source = _classes_by(source_shapes.of_node.astype(np.int64))
        target = _classes_by(target_shapes.of_node.astype(np.int64))
    row_shapes, column_shapes = source_shapes.of_node[source.example], target_shapes.of_node[target.example]
    half = np.ascontiguousarray((pairing / 2)[row_shapes][:, column_shapes])
    gain = half.copy()
    if with_nodes:
        _add_node_gains(problem, source.example, target.example, gain)
    source.dual[:], target.dual[:] = _feasible_duals(gain, source.size, target.size, incumbent)
    bound = float(np.sum(source.size * source.dual) + np.sum(target.size * target.dual))
    if not with_nodes:
        return None, bound
    return Stars(source, target, gain, half, bound), np.inf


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
    transport.links[CAPACITY, :columns] = [*capacity, _UNLIMITED]
    _solve_transport(padded, transport, incumbent)
    column_dual = transport.lengths[DUAL, : columns - 1].clip(0)
    return np.array([(row - column_dual).max(initial=0) for row in gain]), column_dual
