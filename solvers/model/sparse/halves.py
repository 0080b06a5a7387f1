"""What the folding makes of each graph by itself."""

import math
from typing import NamedTuple

import numpy as np

from solvers.kernels.arrays import Ints, Longs
from solvers.model.sparse.parallel_edges import Arcs, Strands, find_arcs, find_strands
from solvers.model.sparse.problem import SparseAdjacency, fill_sieve
from solvers.requests.checking import LabelledGraph


class Half(NamedTuple):
    """One graph's part in the folding."""

    labelled: LabelledGraph
    node_label: Longs
    edge_label: Longs
    strands: Strands
    arcs: Arcs
    node_class: Ints
    examples: Longs  # a node of each class


def half_of(labelled: LabelledGraph, tied: list[int]) -> Half:
    node_label, edge_label = (
        np.array(labels.of_element, np.int64) for labels in (labelled.nodes, labelled.edges)
    )
    strands = find_strands(labelled, edge_label)
    arcs = find_arcs(strands, len(node_label), labelled.graph.directed)
    keys = node_label * (arcs.loop.max(initial=0) + 2) + arcs.loop + 1
    keys[tied] = -1 - np.array(tied, np.int64)  # a class of its own
    _, examples, node_class = np.unique(keys, return_index=True, return_inverse=True)
    return Half(labelled, node_label, edge_label, strands, arcs, node_class.astype(np.int32), examples)


def side_of(half: Half, first_label: int, first_kind: int) -> SparseAdjacency:
    start, neighbor, kind = half.arcs[:3]
    sieve = np.zeros(len(neighbor) + 1, np.uint32)
    side = SparseAdjacency(start, neighbor, kind, sieve, half.node_class, first_label, first_kind)
    fill_sieve(side)
    return side


def parallel_removals(half: Half) -> list[float]:
    removal = half.labelled.edges.removal
    return [math.fsum(removal[list(labels)]) for labels in half.strands.parallel]
