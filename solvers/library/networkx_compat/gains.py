"""What a map saves against deleting and inserting everything, as dense tables."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment

from solvers.costs.tables import CostTable
from solvers.graphs.graph import Graph
from solvers.graphs.parallel_edges import MergedEdges, merge_edges
from solvers.requests.checking import LabelledGraph

Matrix = NDArray[np.float64]


class Gains:
    """Of matching two nodes with their loops, and two pairs of nodes with all edges between them."""

    def __init__(
        self, source: LabelledGraph, target: LabelledGraph, nodes: CostTable, edges: CostTable
    ) -> None:
        old, new = (merge_edges(side.graph, side.edges.of_element) for side in (source, target))
        by_label = np.maximum(_gain_table(edges), 0)
        group = np.array(
            [
                [best_assignment(by_label[list(a)][:, list(b)])[0] for b in new.group_labels]
                for a in old.group_labels
            ]
        )
        kinds, others = np.array(old.kinds).T, np.array(new.kinds).T
        self.edge = group[np.ix_(kinds[0], others[0])] + group[np.ix_(kinds[1], others[1])]
        self.node = _gain_table(nodes)[source.nodes.of_element][:, target.nodes.of_element]
        for i, loops in old.loops.items():
            self.node[i, list(new.loops)] += group[loops, list(new.loops.values())]
        self.source_kind, self.target_kind = _kind_matrix(source.graph, old), _kind_matrix(target.graph, new)
        self.source_best = self.edge.max(axis=1)[self.source_kind]
        self.target_best = self.edge.max(axis=0)[self.target_kind]
        self.total = math.fsum(
            labels.removal[labels.of_element].sum()
            for side in (source, target)
            for labels in (side.nodes, side.edges)
        )

    def at_neighbours(self, i: int, k: int) -> tuple[Any, Matrix]:
        """The pairs of their neighbours, and what each gains once `i` is matched to `k`."""
        rows, columns = np.flatnonzero(self.source_kind[i]), np.flatnonzero(self.target_kind[k])
        return (rows[:, None], columns), self.edge[
            self.source_kind[i, rows][:, None], self.target_kind[k, columns]
        ]


def _gain_table(table: CostTable) -> Matrix:
    return table.delete[:, None] + table.insert - table.substitute


def _kind_matrix(graph: Graph, merged: MergedEdges) -> NDArray[np.intp]:
    kinds = np.zeros((len(graph.ids), len(graph.ids)), np.intp)
    a, b, forwards, backwards = np.array(merged.edges, np.intp).reshape(-1, 4).T
    kinds[a, b], kinds[b, a] = forwards, backwards
    return kinds


def best_assignment(gains: Matrix) -> tuple[float, list[int]]:
    """Of gains that are not negative: the greatest sum, and the columns that it takes."""
    rows, columns = linear_sum_assignment(gains, maximize=True)
    return float(gains[rows, columns].sum()), columns.tolist()
