"""Turns one large graph into arrays, which do not depend on the other graph."""

from typing import NamedTuple

import numpy as np

from solvers.kernels.arrays import Ints, Longs
from solvers.model.numbering import distinct_and_ranks
from solvers.model.sparse.parallel_edges import Arcs, EdgeGroups, find_arcs, find_edge_groups
from solvers.model.sparse.problem import SparseAdjacency, fill_neighbor_filter
from solvers.requests.checking import LabelledGraph


class SparseGraphArrays(NamedTuple):
    """Holds one graph's labels, edge groups and arcs, and the classes of its nodes."""

    labelled: LabelledGraph
    node_label: Longs
    edge_label: Longs
    groups: EdgeGroups
    arcs: Arcs
    node_class: Ints
    examples: Longs  # a node of each class


def sparse_graph_arrays(labelled: LabelledGraph, constrained: list[int]) -> SparseGraphArrays:
    """Return the graph's arrays. Nodes with one label and one type of loops form a class.

    Each `constrained` node, which is an anchor or part of a forbidden pair, is a class of its own.
    """
    node_label, edge_label = (
        np.fromiter(labels.of_element, np.int64, len(labels.of_element))
        for labels in (labelled.nodes, labelled.edges)
    )
    groups = find_edge_groups(labelled, edge_label)
    arcs = find_arcs(groups, len(node_label), labelled.graph.directed)
    keys = node_label * (arcs.loop.max(initial=0) + 2) + arcs.loop + 1
    keys[constrained] = -1 - np.array(constrained, np.int64)  # a class of its own
    classes, node_class = distinct_and_ranks(keys)
    examples = np.empty(len(classes), np.int64)
    examples[node_class] = np.arange(len(keys))
    return SparseGraphArrays(
        labelled, node_label, edge_label, groups, arcs, node_class.astype(np.int32), examples
    )


def sparse_adjacency(arrays: SparseGraphArrays, first_label: int, first_kind: int) -> SparseAdjacency:
    """Return the graph's adjacency lists, given where its classes and kinds start among the entries."""
    start, neighbor, kind = arrays.arcs.start, arrays.arcs.neighbor, arrays.arcs.kind
    neighbor_filter = np.zeros(len(neighbor) + 1, np.uint32)
    adjacency = SparseAdjacency(
        start, neighbor, kind, neighbor_filter, arrays.node_class, first_label, first_kind
    )
    fill_neighbor_filter(adjacency)
    return adjacency


def parallel_removals(arrays: SparseGraphArrays) -> list[list[float]]:
    """Return the costs of removing the edges of each type of group that has several."""
    removal = arrays.labelled.edges.removal
    return [removal[list(labels)].tolist() for labels in arrays.groups.parallel]
