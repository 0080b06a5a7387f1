"""Turns one graph into arrays. They do not depend on the other graph, so a batch makes them once."""

from itertools import chain
from typing import NamedTuple

import numpy as np

from solvers.graphs.parallel_edges import MergedEdges, is_plain, merge_edges
from solvers.kernels.arrays import IntMatrix, Ints
from solvers.kernels.jit import kernel
from solvers.model.problem import Adjacency
from solvers.requests.checking import LabelledGraph


class GraphArrays(NamedTuple):
    """Holds one graph's labels and merged edges as arrays, for the dense back end."""

    labelled: LabelledGraph
    adjacency: Adjacency
    node_label: Ints
    edge_label: Ints
    edges: IntMatrix  # a row for each merged edge: a, b, the kind of a -> b, that of b -> a
    merged: MergedEdges | None  # None for a plain graph, whose kinds are its edge labels plus one


def graph_arrays(labelled: LabelledGraph) -> GraphArrays:
    graph, labels = labelled.graph, labelled.edges.of_element
    merged = None if is_plain(graph) else merge_edges(graph, labels)
    if merged:
        numbers = merged.edges
    else:
        rows = [(a, b, label + 1, label + 1) for (a, b), label in zip(graph.ends, labels, strict=True)]
        numbers = list(chain.from_iterable(rows))
    edges = np.array(numbers, np.int32).reshape(-1, 4)
    node_label, edge_label = np.array(labelled.nodes.of_element, np.int32), np.array(labels, np.int32)
    return GraphArrays(labelled, new_adjacency(len(graph.ids), edges), node_label, edge_label, edges, merged)


def new_adjacency(nodes: int, edges: IntMatrix) -> Adjacency:
    """Build the adjacency lists of a graph with this many nodes, from rows as in `GraphArrays.edges`."""
    arcs = 2 * len(edges)
    adjacency = Adjacency(
        np.zeros(nodes + 1, np.int32),
        np.empty(arcs, np.int32),
        np.empty(arcs, np.int32),
        np.zeros((nodes, nodes), np.int32),
    )
    _fill_adjacency(adjacency, edges)
    return adjacency


@kernel
def _fill_adjacency(adjacency: Adjacency, edges: IntMatrix) -> None:
    """Sort the arcs by the node that they leave, with a counting sort."""
    start = adjacency.start
    for edge in range(len(edges)):
        start[edges[edge, 0]] += 1
        start[edges[edge, 1]] += 1
    for node in range(1, len(start)):
        start[node] += start[node - 1]
    for edge in range(len(edges)):
        for end in range(2):
            a, b, kind = edges[edge, end], edges[edge, 1 - end], edges[edge, 2 + end]
            start[a] -= 1
            adjacency.neighbor[start[a]], adjacency.kind[start[a]], adjacency.kind_at[a, b] = b, kind, kind
