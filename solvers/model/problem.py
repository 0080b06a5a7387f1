"""Defines the one numeric problem that every method solves.

Deleting all and inserting all costs `base_cost`, and a node map saves its gain on that:

    distance = fixed_cost + base_cost - sum node_gain[i, image[i]] - sum over source edges ij of
               edge_gain[source.kind_at[i, j], target.kind_at[image[i], image[j]]]

Both graphs are simple and undirected here. Loops and anchors are folded into `node_gain`, and all edges
between two nodes into one edge, whose kind may depend on the end that it is seen from.
A map is an int32 vector `image`, with -1 for a deleted node.
"""

from typing import NamedTuple

from solvers.kernels.arrays import FloatMatrix, Floats, IntMatrix, Ints, signed
from solvers.kernels.jit import inner


class Adjacency(NamedTuple):
    """Holds one graph as adjacency lists and as a matrix.

    The arcs out of node `i` are `start[i]` up to `start[i + 1]`; an edge is two arcs.
    """

    start: Ints
    neighbor: Ints
    kind: Ints  # by arc, from 1
    kind_at: IntMatrix  # by pair of nodes; 0 where there is no edge


class Problem(NamedTuple):
    """Holds two graphs and the gains of matching their nodes and edges, as dense tables."""

    source: Adjacency
    target: Adjacency
    node_gain: FloatMatrix  # finite, and may be negative
    # By kinds, never negative, with zeros in row and column 0. Reversing both arcs gives the same gain.
    edge_gain: FloatMatrix
    base_cost: float
    # The node gain of a pair that must not be matched: so low that dropping the pair always pays.
    forbidden: float
    cost_granularity: float  # these three are a `granularity.Precision`
    gain_granularity: float
    rounding_error: float
    fixed_cost: float = 0.0  # what every map pays besides, kept apart so that it adds no rounding error


class Removal(NamedTuple):
    """Holds what it costs to leave each node and edge unmatched, for methods that need more than gains."""

    delete_node: Floats
    insert_node: Floats
    delete_edge: Floats  # by kind
    insert_edge: Floats


@inner(inline=True)
def degree(graph: Adjacency, node: int) -> int:
    return graph.start[node + 1] - graph.start[node]


@inner(inline=True)
def arc_between(graph: Adjacency, tail: int, head: int) -> int:
    """Return the number of the arc from `tail` to `head`, which must be neighbours."""
    arc = signed(graph.start[tail])
    while graph.neighbor[arc] != head:
        arc += 1
    return arc


@inner(inline=True)
def matched_to(problem: Problem, image: Ints, i: int) -> int:
    """Return the image of `i`, or -1 if it has none or that pair is forbidden."""
    k = image[i]
    return k if k >= 0 and problem.node_gain[i, k] > problem.forbidden else -1


@inner
def gain_of(problem: Problem, image: Ints) -> float:
    """Return the gain of a map, with its forbidden pairs dropped."""
    source, total = problem.source, 0.0
    for i in range(len(problem.node_gain)):
        k = matched_to(problem, image, i)
        if k < 0:
            continue
        total += problem.node_gain[i, k]
        for arc in range(source.start[i], source.start[i + 1]):
            if source.neighbor[arc] < i:
                l = matched_to(problem, image, source.neighbor[arc])
                if l >= 0:
                    total += problem.edge_gain[source.kind[arc], problem.target.kind_at[k, l]]
    return total
