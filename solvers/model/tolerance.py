"""Every tolerance between a request and its answer, under one rule.

**A float stands for any number within its own rounding, and nothing else is forgiven.** So:

- Two distances, or a distance and a threshold, are equal if they differ by rounding alone.
- Costs share a *step* if each is a multiple of it but for its own rounding. Then so is every distance, a
  bound rounds up to the next multiple, and `optimal` means that no path is cheaper.
- Sums of gains are off by less than the *noise*, which is taken off every bound.

The one concession is to costs with no step, where `optimal` allows `TOLERANCE`. It never moves a bound.
"""

import math
from typing import Any, Protocol

# The share of a cost that may be rounding: that of a decimal, and of a few products and sums.
ROUNDING = 2.0**-50
# A metric's difference of two decimals, such as 100.2 - 100.1, has the rounding of the larger numbers.
DECIMAL_ROUNDING = 2.0**-40
# Where costs have no step, a path is optimal when no other is cheaper by this share of its cost.
TOLERANCE = 1e-6
# A step is promised to count if it is this share of the dearest edge, even where noise then bars a proof.
PROMISED_GRANULARITY = 1e-5
# Bounds are rounded only to a step that is this many times the noise.
MIN_GRANULARITY_OVER_ERROR = 8
# Only a distance that is itself all noise can be called optimal on an absolute tolerance.
_NEGLIGIBLE = 5e-10


class CostScale(Protocol):
    """All that these rules read of a problem. A map's distance is `fixed_cost + base_cost - gain`."""

    @property
    def fixed_cost(self) -> float: ...
    @property
    def base_cost(self) -> float: ...
    @property
    def cost_granularity(self) -> float: ...
    @property
    def gain_granularity(self) -> float: ...
    @property
    def rounding_error(self) -> float: ...


def rounding_error_of(full_cost: Any, terms: Any) -> Any:
    """No partial sum of a map worth having is far above `full_cost`, so each term adds this error.

    Takes numbers, or arrays of them.
    """
    return ROUNDING * full_cost * (terms + 4)


def shortest_decimal(cost: float) -> float:
    """The shorter decimal, if that differs by rounding alone: three edits of 0.1 cost 0.3."""
    short = float(f"{cost:.15g}")
    return short if abs(short - cost) <= ROUNDING * cost else cost


def with_slack(distance: float) -> float:
    """The largest distance that equals this one."""
    return distance * (1 + 2 * ROUNDING)


def just_below(distance: float) -> float:
    """A threshold that all smaller distances meet, and this one does not."""
    return distance * (1 - 4 * ROUNDING) if distance else -1.0


def within(threshold: float | None, distance: float, lower_bound: float) -> bool | None:
    """Whether the true distance is at most `threshold`, or None if the bounds leave that open."""
    if threshold is None:
        return None
    if distance <= with_slack(threshold):
        return True
    return False if lower_bound > with_slack(threshold) else None


def meets_gap(gap: float, distance: float, lower_bound: float) -> bool:
    return distance <= with_slack(lower_bound + gap * distance)


def last_multiple(threshold: float, step: float) -> float:
    """The largest multiple of `step` that is within `threshold`."""
    steps = with_slack(threshold) / step
    return math.floor(steps) * step if abs(steps) < 2**53 else threshold


def path_cost(scale: CostScale, total: float) -> float:
    """The distance of a path whose edits add up to `total`."""
    return _distance(scale, total - scale.fixed_cost) if scale.gain_granularity else shortest_decimal(total)


def lower_bound(scale: CostScale, gain_bound: float) -> float:
    """As a distance, a bound that `offer_bound` has widened by the noise and rounded to the quantum."""
    return _distance(scale, max(0.0, scale.base_cost - gain_bound))


def _distance(scale: CostScale, cost: float) -> float:
    return shortest_decimal(
        scale.fixed_cost
        + (round(cost / scale.cost_granularity) * scale.cost_granularity if scale.gain_granularity else cost)
    )


def gain_at(scale: CostScale, distance: float) -> float:
    """The gain of a path of this cost, or a little more where the fixed cost blurs it."""
    return scale.base_cost - (distance - scale.fixed_cost) + 2 * ROUNDING * scale.fixed_cost


def threshold_gains(scale: CostScale, threshold: float) -> tuple[float, float]:
    """Maps priced below the first gain are surely above `threshold`; those that reach the second are not."""
    gain = scale.base_cost - (with_slack(threshold) - scale.fixed_cost)
    if not scale.gain_granularity or abs(gain) > 2**52 * scale.cost_granularity:
        return gain - 3 * scale.rounding_error, gain + scale.rounding_error
    steps = math.floor((with_slack(threshold) - scale.fixed_cost) / scale.cost_granularity)
    level = (
        math.ceil((scale.base_cost - (steps + 0.5) * scale.cost_granularity) / scale.gain_granularity)
        * scale.gain_granularity
    )
    return level - scale.gain_granularity + least_improvement(scale), level - scale.gain_granularity / 2


def least_improvement(scale: CostScale) -> float:
    """A map that is better than another is priced higher by this much, at the least."""
    return (
        0.999 * scale.gain_granularity - 2 * scale.rounding_error
        if scale.gain_granularity
        else scale.rounding_error
    )


def search_tolerance(scale: CostScale) -> float:
    """The share of the distance that a search may leave unproved. The rest of `TOLERANCE` is for noise."""
    return 0.0 if scale.cost_granularity else 0.8 * TOLERANCE


def verdict(scale: CostScale, distance: float, bound: float) -> tuple[float, bool]:
    """The lower bound to report beside a path of this cost, and whether the path is optimal."""
    if distance <= with_slack(bound):
        return distance, True
    allowed = (
        0.0 if scale.cost_granularity else TOLERANCE * distance + min(4 * scale.rounding_error, _NEGLIGIBLE)
    )
    return bound, distance - bound <= allowed
