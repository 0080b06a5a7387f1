"""Folds a tiny pair, searches it with `small`, and computes its edits' costs, all in one call.

The general solver takes the same steps with NumPy and a kernel for each, whose calls take several times as
long as the search. This kernel takes only graphs without parallel edges, and constant costs of removal.
"""

from typing import NamedTuple

import numpy as np

from solvers.kernels.arrays import FloatMatrix, Floats, IntMatrix, Ints
from solvers.kernels.jit import inner, kernel
from solvers.methods.auto.small import MAX_PARTIAL_MAPS, search_small
from solvers.model.id_swaps import WORK_ARRAYS, keep_dense_ids
from solvers.model.problem import Adjacency, Problem
from solvers.search.incumbent import BASE_COST, BOUND, FLAGS, ROUNDING_ERROR, Incumbent, offer_bound

# The first entries of `numbers`. After them come the labels of the source's nodes and of the target's, the
# same for edges, the ends of the source's edges and of the target's, and any map that keeps ids.
ROWS, COLUMNS, EDGES, OTHER_EDGES, DIRECTED, HEADER = range(6)
# The entries of a rule's constants. `settings` has those of nodes, then of edges, then `Incumbent.values`.
DELETE, INSERT, SUBSTITUTE, CONSTANTS = range(4)

_FLAG_COUNT = len(FLAGS)


class _Elements(NamedTuple):
    """Holds the labels and the costs of both graphs' nodes, or of their edges."""

    source: Ints
    target: Ints
    constants: Floats
    table: FloatMatrix  # of substitutions, by labels. If it is empty, unequal labels cost the constant.


@inner(inline=True)
def _substitution(elements: _Elements, i: int, k: int) -> float:
    a, b = elements.source[i], elements.target[k]
    if len(elements.table):
        return float(elements.table[a, b])
    return float(elements.constants[SUBSTITUTE]) if a != b else 0.0


@inner(inline=True)
def _gain(elements: _Elements, i: int, k: int) -> float:
    return float(elements.constants[DELETE] + elements.constants[INSERT] - _substitution(elements, i, k))


@inner(inline=True)
def _edge_gain(edges: _Elements, edge: int, other: int) -> float:
    """Return the gain of laying one edge on another, where -1 is no edge."""
    return max(0.0, _gain(edges, edge, other)) if edge >= 0 and other >= 0 else 0.0


@inner(allocates=True)
def _merged(nodes: int, ends: Ints, directed: int) -> tuple[Adjacency, IntMatrix, IntMatrix]:
    """Return the graph's adjacency lists, the edge between each two nodes or -1, and the edges of each kind.

    Each edge is a kind of its own. In a directed graph each arc is, with an edge forwards and one backwards.
    """
    ints, tables = np.empty((3, max(len(ends), nodes + 1)), np.int32), np.empty((2, nodes, nodes), np.int32)
    edge_at, kinds, arcs = tables[0], np.empty((len(ends) + 1, 2), np.int32), 0
    for kind in range(len(kinds)):
        kinds[kind, 0] = kinds[kind, 1] = -1
    for a in range(nodes):
        for b in range(nodes):
            edge_at[a, b] = -1
    for edge in range(len(ends) // 2):
        a, b = ends[2 * edge], ends[2 * edge + 1]
        edge_at[a, b] = edge
        if not directed:
            edge_at[b, a] = edge
    for a in range(nodes):
        ints[0, a] = arcs
        for b in range(nodes):
            tables[1, a, b] = 0
            if a != b and (edge_at[a, b] >= 0 or edge_at[b, a] >= 0):
                kind = 1 + (arcs if directed else edge_at[a, b])
                ints[1, arcs], ints[2, arcs], tables[1, a, b] = b, kind, kind
                kinds[kind, 0], kinds[kind, 1] = edge_at[a, b], edge_at[b, a] if directed else -1
                arcs += 1
    ints[0, nodes] = arcs
    adjacency = Adjacency(ints[0][: nodes + 1], ints[1][:arcs], ints[2][:arcs], tables[1])
    return adjacency, edge_at, kinds[: 1 + (arcs if directed else len(ends) // 2)]


@inner
def _fill_costs(elements: _Elements, partners: Ints, costs: Floats) -> None:
    """Fill in `Matching.costs`."""
    rows = len(elements.source)
    for k in range(len(elements.target)):
        costs[rows + k] = elements.constants[INSERT]
    for i in range(rows):
        costs[i] = elements.constants[DELETE]
        if partners[i] >= 0:
            costs[i], costs[rows + partners[i]] = _substitution(elements, i, partners[i]), 0.0


@kernel(allocates=True)
def search_tiny(
    numbers: Ints, settings: Floats, node_table: FloatMatrix, edge_table: FloatMatrix, costs: Floats
) -> tuple[int, float, bool]:
    """Search a pair of graphs that each have a node. All costs must be finite.

    The partners of the source's nodes, and then of its edges, replace the start of `numbers`. `costs` gets
    `Matching.costs` for nodes, and then for edges. Return the number of partial maps that were bounded, the
    bound on the gain, and whether the map loses ids that `search.id_bonus` might keep.
    """
    n, m, e, f = numbers[ROWS], numbers[COLUMNS], numbers[EDGES], numbers[OTHER_EDGES]
    directed = numbers[DIRECTED]
    labels, edge_labels, ends = numbers[HEADER:], numbers[HEADER + n + m :], numbers[HEADER + n + m + e + f :]
    nodes = _Elements(labels[:n], labels[n : n + m], settings, node_table)
    edges = _Elements(edge_labels[:e], edge_labels[e : e + f], settings[CONSTANTS:], edge_table)
    source, edge_at, kinds = _merged(n, ends[: 2 * e], directed)
    target, other_edge_at, other_kinds = _merged(m, ends[2 * e : 2 * (e + f)], directed)
    node_gain, edge_gain = np.empty((n, m), np.float64), np.empty((len(kinds), len(other_kinds)), np.float64)
    for i in range(n):
        for k in range(m):
            node_gain[i, k] = _gain(nodes, i, k) + _edge_gain(edges, edge_at[i, i], other_edge_at[k, k])
    for a in range(len(kinds)):
        for b in range(len(other_kinds)):
            forwards = _edge_gain(edges, kinds[a, 0], other_kinds[b, 0])
            edge_gain[a, b] = forwards + _edge_gain(edges, kinds[a, 1], other_kinds[b, 1])
    # Only the incumbent reads the precision, so the problem's own is left at 0. No pair is forbidden.
    problem = Problem(source, target, node_gain, edge_gain, 0.0, -np.inf, 0.0, 0.0, 0.0, 0.0)

    values, partners = settings[2 * CONSTANTS :], np.empty(n + e + WORK_ARRAYS * max(n, m), np.int32)
    flags, image = np.empty(_FLAG_COUNT, np.int64), partners[:n]
    for at in range(_FLAG_COUNT):
        flags[at] = 0
    for i in range(n):
        image[i] = -1
    incumbent = Incumbent(flags, values, image)
    offer_bound(incumbent, values[BASE_COST])
    steps = search_small(problem, incumbent, MAX_PARTIAL_MAPS)
    same_id, loses_ids = ends[2 * (e + f) :], False
    if len(same_id):
        slack = 2 * values[ROUNDING_ERROR]  # as in `path_keeping_ids`
        _, loses_ids = keep_dense_ids(problem, image, same_id, partners[n + e :], slack)

    for edge in range(e):
        k, l = image[ends[2 * edge]], image[ends[2 * edge + 1]]
        other = other_edge_at[k, l] if k >= 0 and l >= 0 else -1
        partners[n + edge] = other if other >= 0 and _gain(edges, edge, other) >= 0 else -1
    _fill_costs(nodes, image, costs)
    _fill_costs(edges, partners[n:], costs[n + m :])
    for at in range(n + e):
        numbers[at] = partners[at]
    return steps, values[BOUND], loses_ids
