"""Replaces costs that are past the solver's limit, such as `sys.maxsize` or an infinite removal.

Let S be at least the cost of any edit path whose edits have ordinary costs. Each huge cost gets a stand-in:

- The least gets 2S + 2, so a path with such an edit still loses to any path without. Where two huge costs are
  near each other it gets more, so that their stand-ins differ by as much too; but never more than it is.
- Each next one keeps its ratio to the one before, up to the number of edits in a path. At that ratio one such
  edit still outweighs all those of the lesser cost, so a larger ratio would change no choice between the two.
- An infinite removal is last, and `finite_limit` lies between the paths with one and those without.

If the stand-ins are too large themselves, all costs are scaled by a power of two, which is exact.
"""

import math
import operator
from itertools import accumulate, pairwise

from solvers.costs.spec import MAX_COST


class HugeCosts:
    """Converts costs for the solver. Until `settle`, it gathers the huge ones and lets them cost nothing."""

    def __init__(self) -> None:
        self.seen: set[float] = set()
        self.scale = 1.0
        self.finite_limit = math.inf  # scaled
        self._ordinary_limit = math.inf  # above every path of ordinary edits, below every other; not scaled
        self._stand_ins: dict[float, float] = {}

    def convert(self, cost: float, is_removal: bool) -> float:
        """Return the cost that the solver is to use."""
        if cost <= MAX_COST or math.isnan(cost) or (cost == math.inf and not is_removal):
            return cost * self.scale
        if cost in self._stand_ins:
            return self._stand_ins[cost] * self.scale
        self.seen.add(cost)
        return 0.0

    def settle(self, ordinary_total: float, edits: int) -> None:
        """Choose the stand-ins, given S and the greatest number of edits in a path."""
        total = math.ceil(ordinary_total)
        if costs := sorted(self.seen - {math.inf}):
            ratios = [min(greater / lesser, edits + 1) for lesser, greater in pairwise(costs)]
            least = min(costs[0], (2.0 * total + 2) * math.ceil(1 / (min(ratios, default=2) - 1)))
            self._stand_ins = dict(zip(costs, accumulate(ratios, operator.mul, initial=least), strict=True))
            if least < costs[0]:
                self._ordinary_limit = total + 1
        if math.inf in self.seen:
            finite_total = total + edits * max(self._stand_ins.values(), default=0)
            self._stand_ins[math.inf], self.finite_limit = 2.0 * finite_total + 2, finite_total + 1
        while max(self._stand_ins.values(), default=0) * self.scale > MAX_COST:
            self.scale /= 2
        self.finite_limit *= self.scale

    def threshold_for(self, upper_bound: float) -> float:
        """Return a cost for the solver that no path exceeds whose true cost is within `upper_bound`."""
        if upper_bound < min(self.seen, default=math.inf):
            return min(min(upper_bound, self._ordinary_limit) * self.scale, self.finite_limit)
        return self.finite_limit


def forbidding_huge(cost: float, is_removal: bool) -> float:
    """Return infinity for a huge cost. Use it where no such edit can be part of an optimal path."""
    return math.inf if cost > MAX_COST else cost
