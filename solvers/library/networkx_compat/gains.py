"""Gives the listing of optimal maps the solver's own gains, and the exact cost of each map."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment

from solvers.costs.tables import CostTable
from solvers.model.dense_path import dense_path
from solvers.model.edit_path import EditPath
from solvers.model.folding import FoldedPair
from solvers.model.graph_arrays import graph_arrays
from solvers.requests.checking import CheckedRequest

Matrix = NDArray[np.float64]


class Gains:
    """Holds what matching two nodes gains with their loops, and two pairs of nodes with their edges.

    Where huge removals are factored out (`model.removals`), only maps that match all they can are optimal.
    The cheaper removals may let others tie, so every match then gains a bonus, as if both removals cost half
    of it more. `node_costs` are the costs that go with these gains.
    """

    def __init__(self, checked: CheckedRequest, nodes: CostTable, edges: CostTable) -> None:
        source, target = graph_arrays(checked.labelled_source), graph_arrays(checked.labelled_target)
        self._folded = folded = FoldedPair(source, target, nodes, edges)
        problem, searched = folded.problem, folded.searched_nodes
        bonus = 0.0
        if searched is not nodes:
            bonus = max(problem.node_gain.max(), problem.edge_gain.max()) or 1.0
        self.node_costs = CostTable(
            searched.delete + bonus / 2, searched.insert + bonus / 2, nodes.substitute
        )

        is_allowed = problem.node_gain > problem.forbidden
        for pair in checked.constraints.anchors:  # An anchor is matched however much it loses.
            is_allowed[pair] = True
        self.node = np.where(is_allowed, problem.node_gain + bonus, -math.inf)
        self.edge = problem.edge_gain
        self.source_kind, self.target_kind = problem.source.kind_at, problem.target.kind_at
        self.source_best = self.edge.max(axis=1)[self.source_kind]
        self.target_best = self.edge.max(axis=0)[self.target_kind]
        # The gains of two maps of equal cost differ by less than this. The bonus may triple the sums.
        self.rounding_error = 6 * problem.rounding_error + 1e-15 * bonus * len(self.node) ** 2

    def at_neighbours(self, i: int, k: int) -> tuple[Any, Matrix]:
        """Return an index of the pairs of their neighbours, and what each gains with `i` matched to `k`."""
        rows, columns = np.flatnonzero(self.source_kind[i]), np.flatnonzero(self.target_kind[k])
        gains = self.edge[np.ix_(self.source_kind[i, rows], self.target_kind[k, columns])]
        return np.ix_(rows, columns), gains

    def of_map(self, image: list[int]) -> float:
        """Return the gain of a map."""
        rows = [i for i, k in enumerate(image) if k >= 0]
        columns = [image[i] for i in rows]
        edges = self.edge[self.source_kind[np.ix_(rows, rows)], self.target_kind[np.ix_(columns, columns)]]
        return float(self.node[rows, columns].sum() + edges.sum() / 2)

    def path(self, image: list[int]) -> EditPath:
        """Return the edit path of a map, at the user's costs."""
        return dense_path(self._folded, np.array(image, np.int32))

    def searched_cost(self, image: list[int]) -> float:
        """Return the cost of a map under `node_costs`."""
        costs, labels, others = (
            self.node_costs,
            self._folded.source.node_label,
            self._folded.target.node_label,
        )
        kept = [
            costs.substitute[labels[i], others[k]] if k >= 0 else costs.delete[labels[i]]
            for i, k in enumerate(image)
        ]
        path = self.path(image)
        return math.fsum([*kept, *costs.insert[others[path.nodes.inserted]], path.edges.total])


def best_assignment(gains: Matrix) -> tuple[float, list[int]]:
    """Return the greatest sum of an assignment of gains that are not negative, and the columns it takes."""
    rows, columns = linear_sum_assignment(gains, maximize=True)
    return float(gains[rows, columns].sum()), columns.tolist()
