"""Computes the edit path of a node map, with its costs from the dense back end's tables."""

import numpy as np

from solvers.costs.tables import CostTable
from solvers.graphs.parallel_edges import MergedEdges
from solvers.kernels.arrays import FloatMatrix, Floats, IntMatrix, Ints
from solvers.kernels.jit import kernel
from solvers.model.edge_pairing import pair_groups
from solvers.model.edit_path import EditPath, Matching
from solvers.model.folding import FoldedPair


def dense_path(folded: FoldedPair, image: Ints) -> EditPath:
    """Return the edit path of a map of the graphs' nodes, with costs from the dense tables."""
    source, target = folded.source, folded.target
    nodes = _matching(image, folded.nodes, source.node_label, target.node_label)
    edges = _matching(_pair_edges(folded, image), folded.edges, source.edge_label, target.edge_label)
    return EditPath(source.labelled.graph, target.labelled.graph, folded.problem, nodes, edges)


def _matching(image: Ints, table: CostTable, source_label: Ints, target_label: Ints) -> Matching:
    cost_values = np.empty(len(source_label) + len(target_label))
    _fill_costs(image, *table, source_label, target_label, cost_values)
    return Matching.of(image.tolist(), cost_values.tolist())


@kernel
def _fill_costs(
    image: Ints,
    delete: Floats,
    insert: Floats,
    substitute: FloatMatrix,
    rows: Ints,
    columns: Ints,
    costs: Floats,
) -> None:
    """Fill `Matching.costs`, given the labels of the source's elements (`rows`) and of the target's."""
    for k in range(len(columns)):
        costs[len(rows) + k] = insert[columns[k]]
    for i in range(len(rows)):
        if image[i] < 0:
            costs[i] = delete[rows[i]]
        else:
            costs[i], costs[len(rows) + image[i]] = substitute[rows[i], columns[image[i]]], 0.0


def _pair_edges(folded: FoldedPair, image: Ints) -> Ints:
    """Return for each source edge the target edge that substitutes it under this node map, or -1."""
    source, target = folded.source, folded.target
    if source.merged and target.merged:
        return _pair_edge_groups(folded, source.merged, target.merged, image.tolist())
    paired = np.empty(len(source.edges), np.int32)
    _pair_plain_edges(source.edges, target.edges, image, len(target.node_label), *folded.edges, paired)
    return paired


@kernel(allocates=True)
def _pair_plain_edges(
    edges: IntMatrix,
    others: IntMatrix,
    image: Ints,
    nodes: int,
    delete: Floats,
    insert: Floats,
    substitute: FloatMatrix,
    paired: Ints,
) -> None:
    """Fill `paired` for simple undirected graphs. `nodes` is the number of the target's nodes.

    Two edges stay unpaired where substituting costs more than deleting one and inserting the other.
    """
    # Each target edge is in a linked list at its lower end.
    first, following = np.empty(nodes, np.int32), np.empty(len(others), np.int32)
    for k in range(nodes):
        first[k] = -1
    for other in range(len(others)):
        low = min(others[other, 0], others[other, 1])
        following[other], first[low] = first[low], other
    for edge in range(len(edges)):
        k, l = image[edges[edge, 0]], image[edges[edge, 1]]
        other = first[min(k, l)] if min(k, l) >= 0 else -1
        while other >= 0 and others[other, 0] + others[other, 1] != k + l:
            other = following[other]
        if other >= 0:
            a, b = edges[edge, 2] - 1, others[other, 2] - 1
            if substitute[a, b] > delete[a] + insert[b]:
                other = -1
        paired[edge] = other


def _pair_edge_groups(folded: FoldedPair, source: MergedEdges, target: MergedEdges, image: list[int]) -> Ints:
    """Pair the edges of two merged graphs, by one assignment for each two groups that the map aligns."""
    delete, insert, substitute = folded.edges
    labels, other_labels = (
        adjacency.labelled.edges.of_element for adjacency in (folded.source, folded.target)
    )
    directed = folded.source.labelled.graph.directed
    paired = np.full(len(labels), -1, np.int32)
    for (i, j), edges in source.groups.items():
        k, l = image[i], image[j]
        others = target.groups.get((k, l) if directed or k < l else (l, k))
        if not others:
            continue
        choices = [0]
        if len(edges) > 1 or len(others) > 1:
            edges, others = (
                sorted(edges, key=labels.__getitem__),
                sorted(others, key=other_labels.__getitem__),
            )
            rows, columns = folded.source.edge_label[edges] + 1, folded.target.edge_label[others] + 1
            partners = np.empty(len(edges), np.int32)
            pair_groups(folded.label_gain, rows, columns, partners)
            choices = partners.tolist()
        for edge, choice in zip(edges, choices, strict=True):
            a, b = labels[edge], other_labels[others[choice]]
            if choice >= 0 and substitute.item(a, b) <= delete.item(a) + insert.item(b):
                paired[edge] = others[choice]
    return paired
