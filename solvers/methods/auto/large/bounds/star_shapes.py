"""Groups nodes by the kinds of their arcs, and bounds what the arcs of any two such groups can gain."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from solvers.kernels.arrays import FloatMatrix, Ints, Longs, U
from solvers.kernels.jit import inner, kernel
from solvers.kernels.transport import CAPACITY, UNLIMITED, WAITING, Transport
from solvers.methods.bounds.transport import settle
from solvers.model.numbering import arc_tails
from solvers.model.sparse.costs_on_demand import gain_of_kinds
from solvers.model.sparse.problem import SparseAdjacency, SparseProblem
from solvers.search.incumbent import Incumbent, should_stop

_MAX_SHAPE_PAIRS = 9_000_000  # their table then takes 72 MB
# The work is the number of pairs of kinds over all pairs of shapes, and these limit its time. Above
# `_MAX_WORK_FOR_EXACT`, arcs are paired exactly only for shapes with at most `_SMALL_PAIRING` pairs of kinds.
_MAX_WORK_FOR_EXACT, _MAX_WORK = 40_000_000, 400_000_000
_SMALL_PAIRING = 64
_SHAPES_PER_STOP_CHECK = 16


class StarShapes(NamedTuple):
    """Holds the distinct shapes of one graph's stars. A shape is the multiset of the kinds of its arcs."""

    of_node: Ints
    start: Longs  # by shape, with one more: where its entries start
    kind: Ints  # by entry
    arcs: Ints  # by entry: how many have that kind


class ShapePairings(NamedTuple):
    """Holds both graphs' shapes, and for each pair of those, at least the gain of its arcs' best pairing."""

    source: StarShapes
    target: StarShapes
    gain: FloatMatrix


def _find_shapes(graph: SparseAdjacency) -> StarShapes:
    span = int(graph.kind.max(initial=0)) + 1
    keys, counts = np.unique(arc_tails(graph.start).astype(np.int64) * span + graph.kind, return_counts=True)
    nodes, kinds = np.divmod(keys, span)
    # As bytes, a node's entries can be the key of a dictionary. An entry is two int32.
    entries, entry_bytes = np.column_stack([kinds, counts]).astype(np.int32).tobytes(), 8
    offsets = (entry_bytes * nodes.searchsorted(np.arange(len(graph.label) + 1))).tolist()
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
    transport.links[CAPACITY, columns] = UNLIMITED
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


def pair_shapes(problem: SparseProblem, incumbent: Incumbent) -> ShapePairings | None:
    """Return the pairings of all shapes, or None if those are too many or the search stopped."""
    source, target = _find_shapes(problem.source), _find_shapes(problem.target)
    rows, columns, work = len(source.start) - 1, len(target.start) - 1, len(source.kind) * len(target.kind)
    if work > _MAX_WORK or rows * columns > _MAX_SHAPE_PAIRS:
        return None
    gain, exact = np.empty((rows, columns)), work <= _MAX_WORK_FOR_EXACT
    is_filled = _fill_pairings(problem, source, target, exact, incumbent, gain)
    return ShapePairings(source, target, gain) if is_filled else None
