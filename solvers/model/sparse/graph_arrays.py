"""What the folding makes of each graph by itself."""

import math
from typing import NamedTuple

import numpy as np

from solvers.kernels.arrays import Ints, Longs
from solvers.model.sparse.parallel_edges import Arcs, EdgeGroups, find_arcs, find_edge_groups
from solvers.model.sparse.problem import SparseAdjacency, fill_neighbor_filter
from solvers.requests.checking import LabelledGraph


class SparseGraphArrays(NamedTuple):
    """One graph's part in the folding."""

    labelled: LabelledGraph
    node_label: Longs
    edge_label: Longs
    groups: EdgeGroups
    arcs: Arcs
    node_class: Ints
    examples: Longs  # a node of each class


def sparse_graph_arrays(labelled: LabelledGraph, constrained: list[int]) -> SparseGraphArrays:
    node_label, edge_label = (
        np.array(labels.of_element, np.int64) for labels in (labelled.nodes, labelled.edges)
    )
    groups = find_edge_groups(labelled, edge_label)
    arcs = find_arcs(groups, len(node_label), labelled.graph.directed)
    keys = node_label * (arcs.loop.max(initial=0) + 2) + arcs.loop + 1
    keys[constrained] = -1 - np.array(constrained, np.int64)  # a class of its own
    _, examples, node_class = np.unique(keys, return_index=True, return_inverse=True)
    return SparseGraphArrays(
        labelled, node_label, edge_label, groups, arcs, node_class.astype(np.int32), examples
    )


def sparse_adjacency(arrays: SparseGraphArrays, first_label: int, first_kind: int) -> SparseAdjacency:
    start, neighbor, kind = arrays.arcs[:3]
    neighbor_filter = np.zeros(len(neighbor) + 1, np.uint32)
    side = SparseAdjacency(start, neighbor, kind, neighbor_filter, arrays.node_class, first_label, first_kind)
    fill_neighbor_filter(side)
    return side


def parallel_removals(arrays: SparseGraphArrays) -> list[float]:
    removal = arrays.labelled.edges.removal
    return [math.fsum(removal[list(labels)]) for labels in arrays.groups.parallel]
