"""Keeps a query's best targets so far, and says what another must beat to join them."""

import math
from bisect import insort

from solvers.batches.plan import PartPlan
from solvers.model.tolerance import just_below, plus_rounding


class Ranking:
    """Holds the nearest targets in `best`, as (score, index). Ties go to the lower index.

    All distances, bounds and cutoffs here are scores (see `Denominators`). Those in `best` come from real
    paths, so a target that cannot beat them is no neighbour.
    """

    def __init__(self, plan: PartPlan) -> None:
        self._k = plan.k
        self._threshold = math.inf if plan.threshold is None else plan.threshold
        self.best: list[tuple[float, int]] = []

    def add(self, distance: float, index: int) -> None:
        """Rank a target, which must not have been added before."""
        if distance < math.inf and distance <= plus_rounding(self._threshold):
            insort(self.best, (distance, index))
            if self._k:
                del self.best[self._k :]

    def cutoff(self, index: int = -1) -> float:
        """Return the greatest distance at which this target, or by default any, would be listed."""
        if len(self.best) != self._k:
            return self._threshold
        distance, last = self.best[-1]
        if index <= last:
            return min(distance, self._threshold)
        return min(just_below(distance), self._threshold)

    def rules_out(self, lower_bound: float, index: int = -1) -> bool:
        """Return whether this lower bound keeps the target out of the list."""
        return lower_bound > plus_rounding(self.cutoff(index))
