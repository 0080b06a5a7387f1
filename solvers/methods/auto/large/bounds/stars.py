"""The bound of stars (see `bounds.star_assignment`), between classes of nodes whose stars are equal.

A star's shape is the kinds of its arcs. Large graphs have few shapes, so the assignment of all nodes shrinks
to a small transport problem.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from solvers.kernels.arrays import FloatMatrix, Floats, Ints, Longs, U
from solvers.kernels.jit import inner, kernel
from solvers.methods.bounds.transport import PRICE, ROOM, WAITING, Transport, settle
from solvers.model.numbering import arc_tails
from solvers.model.sparse.costs_on_demand import gain_of_classes, gain_of_kinds
from solvers.model.sparse.problem import SparseAdjacency, SparseProblem
from solvers.search.incumbent import Incumbent, should_stop

_MAX_CLASS_PAIRS = 9_000_000
# Of pairs of kinds over all pairs of shapes: up to the first they are paired exactly, and else estimated.
_MAX_FOR_EXACT, _MAX_FOR_ESTIMATES = 40_000_000, 400_000_000


class StarShapes(NamedTuple):
    of_node: Ints
    start: Longs  # by shape: where its entries start
    kind: Ints
    arcs: Ints


class StarClasses(NamedTuple):
    """Of one graph's nodes."""

    of_node: Ints
    size: Ints
    example: Ints
    price: Floats


class Stars(NamedTuple):
    """Prices are never negative, and those of two classes add up to their `gain` at least."""

    source: StarClasses
    target: StarClasses
    gain: FloatMatrix  # the node gain and half the best pairing of the arcs
    half: FloatMatrix  # that half alone
    bound: float


def find_shapes(side: SparseAdjacency) -> StarShapes:
    span = int(side.kind.max(initial=0)) + 1
    keys, counts = np.unique(arc_tails(side.start).astype(np.int64) * span + side.kind, return_counts=True)
    nodes, kinds = np.divmod(keys, span)
    entries = np.column_stack([kinds, counts]).astype(np.int32).tobytes()
    bounds = (8 * nodes.searchsorted(np.arange(len(side.label) + 1))).tolist()
    numbers: dict[bytes, int] = {}
    of_node = [numbers.setdefault(entries[a:b], len(numbers)) for a, b in pairwise(bounds)]
    kind, count = np.frombuffer(b"".join(numbers), np.int32).reshape(-1, 2).T.copy()
    return StarShapes(np.array(of_node, np.int32), np.cumsum([0, *map(len, numbers)]) // 8, kind, count)


@inner(inline=True)
def _edge_ceiling(problem: SparseProblem, a: int, b: int) -> float:
    if len(problem.edge_table):
        return float(problem.edge_table[U(a), U(b)])
    return gain_of_kinds(problem.oracle, problem.source.first_kind + a, problem.target.first_kind + b, False)


@inner(allocates=True)
def _pairing(gain: FloatMatrix, supply: Ints, room: Ints, exact: bool, incumbent: Incumbent) -> float:
    """`gain` has a last column of zeros."""
    rows, columns = len(supply), len(room)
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
        by_columns += room[b] * best
    if rows * columns <= 1 or (not exact and rows * columns > 64):
        return min(by_rows, by_columns)
    size = max(rows, columns + 1)
    transport = Transport(
        np.zeros((columns + 1, rows), np.int32),
        np.zeros((5, size), np.int32),
        np.zeros((2, size), np.float64),
    )
    for a in range(rows):
        transport.links[WAITING, a] = supply[a]
    for b in range(columns + 1):
        transport.links[ROOM, b] = room[b] if b < columns else 2**30
    return min(by_rows, by_columns, settle(gain, transport, incumbent))


@kernel(allocates=True)
def _fill_pairings(
    problem: SparseProblem,
    own: StarShapes,
    other: StarShapes,
    exact: bool,
    incumbent: Incumbent,
    pairing: FloatMatrix,
) -> None:
    for s in range(pairing.shape[0]):
        kinds, supply = own.kind[own.start[s] : own.start[s + 1]], own.arcs[own.start[s] : own.start[s + 1]]
        for t in range(pairing.shape[1]):
            first, end = other.start[t], other.start[t + 1]
            if t % 16 == 0 and should_stop(incumbent):
                return
            gain = np.zeros((len(kinds), end - first + 1), np.float64)
            for a in range(len(kinds)):
                for b in range(end - first):
                    gain[a, b] = _edge_ceiling(problem, kinds[a], other.kind[first + b])
            pairing[s, t] = _pairing(gain, supply, other.arcs[first:end], exact, incumbent)


@kernel
def _add_node_ceilings(problem: SparseProblem, rows: Ints, columns: Ints, gain: FloatMatrix) -> None:
    source, target = problem.source, problem.target
    for row in range(len(rows)):
        for column in range(len(columns)):
            a, b = source.label[rows[row]], target.label[U(columns[column])]
            if len(problem.node_table):
                gain[row, column] += problem.node_table[U(a), U(b)]
            else:
                gain[row, column] += gain_of_classes(
                    problem.oracle, source.first_label + a, target.first_label + b, False
                )


@kernel
def _solve(gain: FloatMatrix, transport: Transport, incumbent: Incumbent) -> None:
    """Most stars have their like in the other graph, and the columns that lose the least are filled first."""
    links, (rows, columns) = transport.links, gain.shape
    tops = transport.lengths[1]
    for column in range(columns):
        tops[column] = 0.0
    for row in range(rows):
        for column in range(columns):
            tops[column] = max(tops[column], gain[row, column])
    for row in range(rows):
        best = 0
        for column in range(columns):
            if (gain[row, column], -tops[column]) > (gain[row, best], -tops[best]):
                best = column
        if gain[row, best] >= tops[best]:
            amount = transport.flow[best, row] = min(links[WAITING, row], links[ROOM, best])
            links[WAITING, row] -= amount
            links[ROOM, best] -= amount
    settle(gain, transport, incumbent)


def _classes(keys: Longs) -> StarClasses:
    _, example, of_node, size = np.unique(keys, return_index=True, return_inverse=True, return_counts=True)
    return StarClasses(
        of_node.astype(np.int32), size.astype(np.int32), example.astype(np.int32), np.zeros(len(size))
    )


def solve_stars(problem: SparseProblem, incumbent: Incumbent) -> tuple[Stars | None, float]:
    """The stars with their nodes or, where those have too many classes, a bound on the arcs' gains alone."""
    sides = problem.source, problem.target
    shapes = own, other = find_shapes(sides[0]), find_shapes(sides[1])
    counts, work = (len(own.start) - 1, len(other.start) - 1), len(own.kind) * len(other.kind)
    if work > _MAX_FOR_ESTIMATES or counts[0] * counts[1] > _MAX_CLASS_PAIRS:
        return None, np.inf
    pairing = np.full(counts, np.inf)
    _fill_pairings(problem, own, other, work <= _MAX_FOR_EXACT, incumbent, pairing)
    if pairing[-1, -1] == np.inf:
        return None, np.inf
    source, target = (
        _classes(side.label.astype(np.int64) * count + shape.of_node)
        for side, shape, count in zip(sides, shapes, counts, strict=True)
    )
    with_nodes = len(source.size) * len(target.size) <= _MAX_CLASS_PAIRS
    if not with_nodes:
        source, target = (_classes(shape.of_node.astype(np.int64)) for shape in shapes)
    half = np.ascontiguousarray((pairing / 2)[own.of_node[source.example]][:, other.of_node[target.example]])
    gain = half.copy()
    if with_nodes:
        _add_node_ceilings(problem, source.example, target.example, gain)
    source.price[:], target.price[:] = _prices(gain, source.size, target.size, incumbent)
    bound = float(np.sum(source.size * source.price) + np.sum(target.size * target.price))
    return (Stars(source, target, gain, half, bound), np.inf) if with_nodes else (None, bound)


def centre_duals(stars: Stars, incumbent: Incumbent) -> None:
    """The transport gives the source all it can. Half way to the other extreme, far fewer pairs are tight."""
    other, own = _prices(stars.gain.T, stars.target.size, stars.source.size, incumbent)
    stars.source.price[:], stars.target.price[:] = (
        (stars.source.price + own) / 2,
        (stars.target.price + other) / 2,
    )


def tight_fraction(stars: Stars, slack: float) -> float:
    """Of all pairs of nodes, those with less slack than this."""
    source, target = stars.source, stars.target
    is_tight = np.add.outer(source.price, target.price) - stars.gain < slack
    return float((is_tight * target.size).sum(axis=1) @ (source.size / source.size.sum()) / target.size.sum())


def _prices(gain: FloatMatrix, supply: Ints, room: Ints, incumbent: Incumbent) -> tuple[Floats, Floats]:
    """They cover every gain, however far the transport got."""
    rows, columns = len(supply), len(room) + 1
    padded, size = np.zeros((rows, columns)), max(rows, columns)
    padded[:, :-1] = gain
    transport = Transport(
        np.zeros((columns, rows), np.int32), np.zeros((5, size), np.int32), np.zeros((2, size))
    )
    transport.links[WAITING, :rows], transport.links[ROOM, :columns] = supply, [*room, 2**30]
    _solve(padded, transport, incumbent)
    price = transport.lengths[PRICE, : columns - 1].clip(0)
    return np.array([(row - price).max(initial=0) for row in gain]), price
