"""Where one edge outweighs all labels together, half an edge of slack in a bound hides every label.

Once a subtree's bound shows that its maps keep at most `K` edges, take a rebate off every edge and pay
`K` rebates back. No such map gains less for it, those that keep `K` edges gain the same, and the edges are
then as light as the labels.
"""

import math

import numpy as np

from solvers.model.problem import Problem

# Lighter edges pay for a second relaxation if they are under this share of the true ones.
_MAX_REDUCED_SHARE = 1 / 16


class DominantEdges:
    """`max_node_gain` bounds what the nodes of any map gain; it is infinite if the search was stopped."""

    def __init__(self, problem: Problem, max_node_gain: float, may_delete: bool) -> None:
        self._problem, self._max_node_gain = problem, max_node_gain
        self._high = float(problem.edge_gain.max())
        self._low = float(problem.edge_gain.min(where=problem.edge_gain > 0, initial=math.inf))
        allowed = problem.node_gain > problem.forbidden
        least = problem.node_gain.min(axis=1, where=allowed, initial=0.0 if may_delete else math.inf)
        self._min_node_gain = float(least.sum())

    def reduction(self, bound: float, best: float) -> tuple[int, float] | None:
        """The most edges that a map within `bound` keeps, and a rebate; None where that would not pay.

        What is left of an edge exceeds all that `best` lacks, so a map with fewer edges stays below it.
        """
        problem, low, high = self._problem, self._low, self._high
        if not (0 <= high - low < _MAX_REDUCED_SHARE * low and self._max_node_gain < math.inf):
            return None
        edges = math.floor((bound + 2 * problem.rounding_error - self._min_node_gain) / low)
        left = max(0.0, self._max_node_gain + edges * high - best) + high - low
        left += problem.gain_granularity or 8 * problem.rounding_error
        if problem.gain_granularity:
            left = round(left / problem.gain_granularity) * problem.gain_granularity
        return (edges, high - left) if left < _MAX_REDUCED_SHARE * low else None


def with_reduced_edge_gains(problem: Problem, reduction: float) -> Problem:
    return problem._replace(edge_gain=np.maximum(problem.edge_gain - reduction, 0.0))
