"""A query's best targets so far, and what another must beat to join them. Ties go to the lower index."""

import math
from bisect import insort

from solvers.batches.plan import PartPlan
from solvers.model.tolerance import just_below, with_slack


class Ranking:
    """Distances here are costs of real paths, so a target that cannot beat them is no neighbour."""

    def __init__(self, plan: PartPlan) -> None:
        self._k = plan.k
        self._threshold = math.inf if plan.threshold is None else plan.threshold
        self.best: list[tuple[float, int]] = []

    def add(self, distance: float, index: int) -> None:
        """Each target is added once."""
        if distance < math.inf and distance <= with_slack(self._threshold):
            insort(self.best, (distance, index))
            if self._k:
                del self.best[self._k :]

    def cutoff(self, index: int = -1) -> float:
        """The greatest distance at which this target, or by default any, would be listed."""
        if len(self.best) != self._k:
            return self._threshold
        distance, last = self.best[-1]
        if index <= last:
            return min(distance, self._threshold)
        return min(just_below(distance), self._threshold)

    def rules_out(self, lower_bound: float, index: int = -1) -> bool:
        return lower_bound > with_slack(self.cutoff(index))
