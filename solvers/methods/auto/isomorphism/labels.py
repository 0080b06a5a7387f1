"""Colours two graphs so that only elements of one colour match for free, for a problem of either back end.

A map's *loss* is what it gains less than the cost of removing everything. That is the sum of what its edits
cost: `delete + insert - gain` for a match, and the removal for an element that it leaves unmatched.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from solvers.costs.resolve import ResolvedRule
from solvers.kernels.arrays import FloatMatrix, Floats, Ints
from solvers.kernels.jit import kernel
from solvers.kernels.union_find import find_root
from solvers.methods.auto.isomorphism.partition import GraphPair
from solvers.search.state import Search


class Colours(NamedTuple):
    """Holds the colours of the source's nodes or arcs, and of the target's. They count from 0."""

    source: Ints
    target: Ints
    least_loss: float  # of a match between two colours


class Removals(NamedTuple):
    """Holds the cost of removing each node and each arc of one graph."""

    nodes: Floats
    arcs: Floats


@kernel
def _colour_by_cost(gain: FloatMatrix, delete: Floats, insert: Floats, error: float, colour: Ints) -> float:
    """Colour the rows and then the columns, alike where they match for free. Return the least other loss.

    The loss is 0 if any is negative, as nothing then follows from it.
    """
    rows, least = len(delete), np.inf
    for at in range(len(colour)):
        colour[at] = at
    for a in range(rows):
        for b in range(len(insert)):
            loss = delete[a] + insert[b] - gain[a, b]
            if loss > error:
                least = min(least, loss)
            else:
                colour[find_root(colour, rows + b)] = find_root(colour, a)
                least = 0.0 if loss < -error else least
    for at in range(len(colour)):
        colour[at] = find_root(colour, at)
    return least


def _by_cost(gain: FloatMatrix, delete: Floats, insert: Floats, error: float) -> Colours:
    """Return the colours that `_colour_by_cost` gives the rows and the columns of a table of gains."""
    colour = np.empty(len(delete) + len(insert), np.int32)
    least = _colour_by_cost(np.ascontiguousarray(gain), delete, insert, error, colour)
    return Colours(colour[: len(delete)], colour[len(delete) :], least)


def _of_elements(colours: Colours, source: Ints, target: Ints) -> Colours:
    """Return the colours of nodes or arcs, given those of their classes or kinds."""
    return Colours(colours.source[source], colours.target[target], colours.least_loss)


class ColouredGraphs:
    """Holds the colours of a problem's `nodes` and `arcs`, and the `removals` of its source and target."""

    def __init__(self, search: Search) -> None:
        self._graphs = search.problem.source, search.problem.target
        self.nodes, self.arcs, self.removals = _of_sparse(search) if search.is_sparse else _of_dense(search)

    def graph_pair(self) -> GraphPair:
        """Return both graphs in one set of adjacency lists, with the colours of their arcs."""
        return joined(*self._graphs, self.arcs.source, self.arcs.target)

    def gain_without_isomorphism(self) -> float:
        """Return a bound on the gain of all maps but the isomorphisms that keep the colours.

        The graphs have equally many nodes and edges. So such a map matches two colours, or leaves an edge of
        each graph unmatched, or else leaves a node without edges unmatched in each.
        """
        edges = isolated = total = 0.0
        for graph, removals in zip(self._graphs, self.removals, strict=True):
            edges += removals.arcs.min(initial=math.inf)
            isolated += removals.nodes.min(where=graph.start[1:] == graph.start[:-1], initial=math.inf)
            total += removals.nodes.sum() + removals.arcs.sum() / 2
        least_loss = min(self.nodes.least_loss, self.arcs.least_loss, edges, isolated)
        return float(total - least_loss) if least_loss > 0 else math.inf


def joined(first: Any, second: Any, first_colours: Ints, second_colours: Ints) -> GraphPair:
    """Join two adjacency lists and their arcs' colours. The shorter gets more nodes, which have no edges."""
    nodes = max(len(first.start), len(second.start)) - 1
    start = np.full(2 * nodes + 1, len(first.neighbor), np.int32)
    start[: len(first.start)] = first.start
    start[nodes : nodes + len(second.start)] += second.start
    start[nodes + len(second.start) :] += len(second.neighbor)
    neighbor = np.concatenate([first.neighbor, second.neighbor + np.int32(nodes)])
    return GraphPair(start, neighbor, np.concatenate([first_colours, second_colours]))


def _of_dense(search: Search) -> tuple[Colours, Colours, tuple[Removals, Removals]]:
    """Return the colours of a dense problem's nodes and of its arcs, and each graph's removals."""
    problem, removal = search.problem, search.removal()
    source_kind, target_kind, error = problem.source.kind, problem.target.kind, problem.rounding_error
    nodes = _by_cost(problem.node_gain, removal.delete_node, removal.insert_node, error)
    kinds = _by_cost(problem.edge_gain[1:, 1:], removal.delete_edge[1:], removal.insert_edge[1:], error)
    removals = (
        Removals(removal.delete_node, removal.delete_edge[source_kind]),
        Removals(removal.insert_node, removal.insert_edge[target_kind]),
    )
    return nodes, _of_elements(kinds, source_kind - 1, target_kind - 1), removals


def _of_sparse(search: Any) -> tuple[Colours, Colours, tuple[Removals, Removals]]:
    """Colour by the tables of gains, or by the labels where the problem has no table."""
    pair, problem = search.pair, search.problem
    source, target = problem.source, problem.target
    firsts = [target.first_label, source.first_kind, target.first_kind]
    delete_node, insert_node, delete_edge, insert_edge = np.split(pair.removals.copy(), firsts)
    for i, k in pair.anchors:  # the base cost leaves them out
        delete_node[source.label[i]] = insert_node[target.label[k]] = 0.0
    tables = (problem.node_table, delete_node, insert_node), (problem.edge_table, delete_edge, insert_edge)
    has_table = [gain.shape == (len(delete), len(insert)) for gain, delete, insert in tables]
    by_label = () if all(has_table) else _by_label(pair, firsts)
    classes, kinds = (
        _by_cost(*tables[at], problem.rounding_error) if has_table[at] else by_label[at] for at in range(2)
    )
    removals = (
        Removals(delete_node[source.label], delete_edge[source.kind]),
        Removals(insert_node[target.label], insert_edge[target.kind]),
    )
    nodes, arcs = (
        _of_elements(classes, source.label, target.label),
        _of_elements(kinds, source.kind, target.kind),
    )
    return nodes, arcs, removals


def _by_label(pair: Any, firsts: list[int]) -> tuple[Colours, ...]:
    """Return colours of the classes and of the kinds that are equal where the labels are."""
    from solvers.model.sparse.colours import find_colours  # a dense search does without the sparse model

    colours = np.split(np.unique(find_colours(pair).alike, return_inverse=True)[1].astype(np.int32), firsts)
    # Groups of edges that differ, as loops or between two nodes, cost a substitution or a removal.
    graphs = pair.source.labelled, pair.target.labelled
    edge_removal = min(float(graph.edges.removal.min(initial=math.inf)) for graph in graphs)
    edge_loss = min(_least_substitution(pair.costs.edge), edge_removal)
    node_loss = min(_least_substitution(pair.costs.node), edge_loss)
    return Colours(colours[0], colours[1], node_loss), Colours(colours[2], colours[3], edge_loss)


def _least_substitution(resolved: ResolvedRule) -> float:
    """Return a lower bound on the cost of substituting a label by another."""
    rule, unrequired = resolved.rule, set(resolved.read) - set(resolved.rule.require or ())
    if not unrequired:
        return math.inf
    if isinstance(rule.substitute, float) and not rule.mismatch and unrequired <= set(resolved.compared):
        return rule.substitute
    return 0.0
