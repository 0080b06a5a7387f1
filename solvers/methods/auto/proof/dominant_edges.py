"""Tightens the relaxation where edge costs are dominant: where one edge outweighs all labels together.

There, a bound that is half an edge too high says nothing about the labels. But once a subtree's bound shows
that its maps keep at most `K` edges, each edge gain can be lowered by a reduction, and `K` reductions added
back. No such map gains less for it, those that keep `K` edges gain the same, and edges then weigh about as
much as labels.
"""

import math

import numpy as np

from solvers.model.problem import Problem

# A second relaxation is worth building if the reduced edge gains are under this share of the true ones.
_MAX_REDUCED_SHARE = 1 / 16
_MARGIN = 8  # rounding error bounds that keep two gains apart where there is no granularity


class DominantEdges:
    """Decides whether to reduce the edge gains of a problem, and by how much.

    `max_node_gain` bounds what the nodes of any map gain; it is infinite if the search was stopped.
    """

    def __init__(self, problem: Problem, max_node_gain: float, may_delete: bool) -> None:
        self._problem, self._max_node_gain = problem, max_node_gain
        self._high = float(problem.edge_gain.max())
        self._low = float(problem.edge_gain.min(where=problem.edge_gain > 0, initial=math.inf))
        allowed = problem.node_gain > problem.forbidden
        least = problem.node_gain.min(axis=1, where=allowed, initial=0.0 if may_delete else math.inf)
        self._min_node_gain = float(least.sum())

    def reduction(self, bound: float, best: float) -> tuple[int, float] | None:
        """Return the most edges that a map within `bound` keeps, and the reduction; None if not worth it.

        What is left of an edge gain exceeds all that `best` lacks, so a map with fewer edges stays below it.
        """
        problem, low, high = self._problem, self._low, self._high
        if not (0 <= high - low < _MAX_REDUCED_SHARE * low and self._max_node_gain < math.inf):
            return None
        edges = math.floor((bound + 2 * problem.rounding_error - self._min_node_gain) / low)
        left = max(0.0, self._max_node_gain + edges * high - best) + high - low
        left += problem.gain_granularity or _MARGIN * problem.rounding_error
        if problem.gain_granularity:
            left = round(left / problem.gain_granularity) * problem.gain_granularity
        return (edges, high - left) if left < _MAX_REDUCED_SHARE * low else None


def with_reduced_edge_gains(problem: Problem, reduction: float) -> Problem:
    """Return the problem with `reduction` taken off each edge gain, down to 0."""
    return problem._replace(edge_gain=np.maximum(problem.edge_gain - reduction, 0.0))
