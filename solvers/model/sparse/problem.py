"""Defines the problem of `model.problem` with gains by classes of nodes and no table of all pairs.

Anchored nodes stay in it. Each may be matched only to its partner, and `offer_map` adds those pairs.
"""

from typing import NamedTuple

import numpy as np

from solvers.kernels.arrays import FloatMatrix, Indices, Ints, U, signed
from solvers.kernels.jit import inner, kernel
from solvers.kernels.summation import add_compensated
from solvers.model.sparse.costs_on_demand import CostsOnDemand, gain_of_classes, gain_of_kinds


class SparseAdjacency(NamedTuple):
    """Holds one graph as adjacency lists.

    The arcs out of node `i` are `start[i]` up to `start[i + 1]`, sorted by their far ends.
    """

    start: Ints
    neighbor: Ints
    kind: Ints  # by arc; the opposite arc's is `kind ^ flip`
    neighbor_filter: Indices  # a Bloom filter of each node's neighbours, with 32 bits for each arc
    label: Ints  # by node: its class, whose members gain the same
    first_label: int  # where its classes and its kinds start among the entries of `CostsOnDemand`
    first_kind: int


class SparseProblem(NamedTuple):
    """Holds two graphs and their gains, by classes of nodes and kinds of arcs."""

    source: SparseAdjacency
    target: SparseAdjacency
    node_table: FloatMatrix  # by classes, or empty if there are too many; so is the next, by kinds
    edge_table: FloatMatrix
    on_demand: CostsOnDemand
    flip: int  # 1 for directed graphs, whose opposite arcs differ in their kind's last bit; else 0
    base_cost: float
    cost_granularity: float
    gain_granularity: float
    rounding_error: float
    fixed_cost: float


@inner(inline=True)
def degree(graph: SparseAdjacency, node: int) -> int:
    return signed(graph.start[U(node + 1)] - graph.start[U(node)])


@inner(inline=True)
def _filter_bit(graph: SparseAdjacency, a: int, b: int) -> int:
    """Return the bit of node `a`'s Bloom filter that stands for the neighbour `b`."""
    # A hash of 32 bits, scaled to the 32 * degree = 2**5 * degree bits that the node has.
    return (signed(U(b * 0x9E3779B1)) * degree(graph, a) >> 27) + 32 * signed(graph.start[U(a)])


@kernel
def fill_neighbor_filter(graph: SparseAdjacency) -> None:
    for a in range(len(graph.label)):
        for arc in range(graph.start[a], graph.start[a + 1]):
            bit = _filter_bit(graph, a, graph.neighbor[arc])
            graph.neighbor_filter[bit >> 5] |= 1 << (bit & 31)


@inner(inline=True)
def kind_between(graph: SparseAdjacency, a: int, b: int) -> int:
    """Return the kind of the arc `a -> b`, or -1 if there is none.

    Most absent arcs fail the Bloom filter, which spares the binary search.
    """
    bit = _filter_bit(graph, a, b)
    if not graph.neighbor_filter[U(bit >> 5)] >> (bit & 31) & 1:
        return -1
    # Not `bisect_left`: this is the innermost loop of local search, and has no branch to mispredict.
    first, count = signed(graph.start[U(a)]), degree(graph, a)
    while count > 1:
        half = count >> 1
        first += half * (graph.neighbor[U(first + half)] <= b)
        count -= half
    return signed(graph.kind[U(first)]) if count and graph.neighbor[U(first)] == b else -1


@inner(inline=True)
def node_gain(problem: SparseProblem, i: int, k: int) -> float:
    """Return the gain of matching `i` to `k`, or minus infinity if the pair is forbidden."""
    source, target = problem.source, problem.target
    a, b = source.label[U(i)], target.label[U(k)]
    if len(problem.node_table):
        return float(problem.node_table[U(a), U(b)])
    return gain_of_classes(problem.on_demand, source.first_label + a, target.first_label + b, True)


@inner(inline=True)
def edge_gain(problem: SparseProblem, a: int, b: int) -> float:
    """Return the gain of laying a source arc of kind `a` on a target arc of kind `b`."""
    if len(problem.edge_table):
        return float(problem.edge_table[U(a), U(b)])
    return gain_of_kinds(
        problem.on_demand, problem.source.first_kind + a, problem.target.first_kind + b, True
    )


@inner(inline=True)
def arc_gain(problem: SparseProblem, arc: int, k: int, l: int) -> float:
    """Return the gain of laying a source arc on `k -> l`: 0 if that is no arc, or either end is -1."""
    kind = kind_between(problem.target, k, l) if min(k, l) >= 0 else -1
    return edge_gain(problem, problem.source.kind[U(arc)], kind) if kind >= 0 else 0.0


@inner(inline=True)
def edges_gain(problem: SparseProblem, image: Ints, preimage: Ints, i: int, k: int) -> float:
    """Return what the edges from `i` to the matched nodes gain if `i` is matched to `k`."""
    source, target, total = problem.source, problem.target, 0.0
    if degree(source, i) <= 2 * degree(target, k):
        for arc in range(U(source.start[U(i)]), U(source.start[U(i + 1)])):
            total += arc_gain(problem, arc, k, image[U(source.neighbor[arc])])
        return total
    for arc in range(U(target.start[U(k)]), U(target.start[U(k + 1)])):
        j = preimage[U(target.neighbor[arc])]
        kind = kind_between(source, i, j) if j >= 0 else -1
        if kind >= 0:
            total += edge_gain(problem, kind, target.kind[arc])
    return total


@kernel
def evaluate_map(problem: SparseProblem, image: Ints) -> float:
    """Return the gain of a map, and drop its forbidden pairs in place."""
    source, total, lost = problem.source, 0.0, 0.0
    for i in range(len(image)):
        gain = node_gain(problem, i, image[i]) if image[i] >= 0 else -np.inf
        if gain == -np.inf:
            image[i] = -1
            continue
        for arc in range(source.start[i], source.start[i + 1]):
            if source.neighbor[arc] < i:
                gain += arc_gain(problem, arc, image[i], image[source.neighbor[arc]])
        total, lost = add_compensated(total, lost, gain)  # there may be a million terms
    return total
