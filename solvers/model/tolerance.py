"""Decides when two costs count as equal, and what a bound proves, under one rule.

**A float stands for any number within its own rounding, and nothing else is forgiven.** So:

- Two distances, or a distance and a threshold, are equal if they differ by rounding alone.
- Costs have a *granularity* if each is a multiple of it but for its own rounding. Then so is every distance,
  a bound rounds up to the next multiple, and `optimal` means that no path is cheaper.
- Sums of gains are off by less than the *rounding error*, which is taken off every bound.

The one concession is to costs with no granularity, where `optimal` allows `TOLERANCE`. It never moves a
bound.
"""

import math
from typing import Any, Protocol

# The share of a cost that may be rounding: that of a decimal, and of a few products and sums.
ROUNDING = 2.0**-50
# A metric's difference of two decimals, such as 100.2 - 100.1, has the rounding of the larger numbers.
DECIMAL_ROUNDING = 2.0**-40
# Where costs have no granularity, a path is optimal when no other is cheaper by this share of its cost.
TOLERANCE = 1e-6
# A granularity counts if it is this share of the most expensive edge, even where rounding then bars a proof.
PROMISED_GRANULARITY = 1e-5
# Bounds are rounded only to a granularity that is this many times the rounding error.
MIN_GRANULARITY_OVER_ERROR = 8
# Only a distance that is itself all rounding error can be called optimal on an absolute tolerance.
_NEGLIGIBLE = 5e-10
# The share of `TOLERANCE` that a search may leave unproved. The rest is for the rounding error.
_SEARCH_SHARE = 0.8


class CostScale(Protocol):
    """Lists all that these rules read of a problem. A map's distance is `fixed_cost + base_cost - gain`."""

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
    """Return a bound on the rounding error of a gain that is a sum of `terms` numbers.

    No partial sum of a map worth having is far above `full_cost`, so each term adds at most the rounding of
    that. Takes numbers, or arrays of them.
    """
    return ROUNDING * full_cost * (terms + 4)


def shortest_decimal(cost: float) -> float:
    """Return the cost with 15 digits, if that differs by rounding alone: three edits of 0.1 cost 0.3."""
    short = float(f"{cost:.15g}")
    return short if abs(short - cost) <= ROUNDING * cost else cost


def plus_rounding(distance: float) -> float:
    """Return the largest distance that counts as equal to this one."""
    return distance * (1 + 2 * ROUNDING)


def just_below(distance: float) -> float:
    """Return a threshold that all smaller distances meet, and this one does not."""
    return distance * (1 - 4 * ROUNDING) if distance else -1.0


def within(threshold: float | None, distance: float, lower_bound: float) -> bool | None:
    """Return whether the true distance is at most `threshold`, or None if the bounds leave that open."""
    if threshold is None:
        return None
    if distance <= plus_rounding(threshold):
        return True
    return False if lower_bound > plus_rounding(threshold) else None


def meets_gap(gap: float, distance: float, lower_bound: float) -> bool:
    """Return whether `(distance - lower_bound) / distance` is at most `gap`."""
    return distance <= plus_rounding(lower_bound + gap * distance)


def last_multiple(threshold: float, granularity: float) -> float:
    """Return the largest multiple of `granularity` that is within `threshold`."""
    multiples = plus_rounding(threshold) / granularity
    return math.floor(multiples) * granularity if abs(multiples) < 2**53 else threshold


def path_cost(scale: CostScale, total: float) -> float:
    """Return the distance to report for a path whose edits add up to `total`."""
    return _distance(scale, total - scale.fixed_cost) if scale.gain_granularity else shortest_decimal(total)


def round_gain_down(scale: CostScale, gain_bound: float) -> float:
    """Return a bound on the gain, widened by the rounding error and then rounded down to the granularity."""
    return math.floor((gain_bound + scale.rounding_error) / scale.gain_granularity) * scale.gain_granularity


def lower_bound(scale: CostScale, gain_bound: float) -> float:
    """Return as a distance a bound on the gain, which `offer_bound` has already widened and rounded."""
    return _distance(scale, max(0.0, scale.base_cost - gain_bound))


def _distance(scale: CostScale, cost: float) -> float:
    """Return the fixed cost plus `cost`, which is first rounded to the granularity if there is one."""
    if scale.gain_granularity:
        cost = round(cost / scale.cost_granularity) * scale.cost_granularity
    return shortest_decimal(scale.fixed_cost + cost)


def gain_at(scale: CostScale, distance: float) -> float:
    """Return the gain of a path of this cost, plus the rounding of the fixed cost."""
    return scale.base_cost - (distance - scale.fixed_cost) + 2 * ROUNDING * scale.fixed_cost


def target_gain(scale: CostScale, threshold: float) -> float:
    """Return a gain such that a map whose computed gain reaches it surely meets `threshold`."""
    return _gains_around(scale, plus_rounding(threshold))[1]


def threshold_gain(scale: CostScale, threshold: float) -> float:
    """Return a gain such that a bound below it is reported as a lower bound above `threshold`.

    Adding a huge fixed cost to a bound can round away more than the granularity, so it leaves room for that.
    """
    return _gains_around(scale, plus_rounding(threshold) + 2 * ROUNDING * scale.fixed_cost)[0]


def _gains_around(scale: CostScale, distance: float) -> tuple[float, float]:
    """Return two gains that compare a map with `distance`.

    A map whose computed gain is below the first surely costs more, and one that reaches the second does not.
    """
    gain = scale.base_cost - (distance - scale.fixed_cost)
    if not scale.gain_granularity or abs(gain) > 2**52 * scale.cost_granularity:
        return gain - 3 * scale.rounding_error, gain + scale.rounding_error
    multiples = math.floor((distance - scale.fixed_cost) / scale.cost_granularity)
    level = (
        math.ceil((scale.base_cost - (multiples + 0.5) * scale.cost_granularity) / scale.gain_granularity)
        * scale.gain_granularity
    )
    return level - scale.gain_granularity + least_improvement(scale), level - scale.gain_granularity / 2


def least_improvement(scale: CostScale) -> float:
    """Return the least amount by which a better map's computed gain exceeds a worse one's."""
    return (
        0.999 * scale.gain_granularity - 2 * scale.rounding_error
        if scale.gain_granularity
        else scale.rounding_error
    )


def search_tolerance(scale: CostScale) -> float:
    """Return the share of the distance that a search may leave unproved."""
    return 0.0 if scale.cost_granularity else _SEARCH_SHARE * TOLERANCE


def verdict(scale: CostScale, distance: float, bound: float) -> tuple[float, bool]:
    """Return the lower bound to report beside a path of this cost, and whether the path is optimal."""
    if distance <= plus_rounding(bound):
        return distance, True
    allowed = (
        0.0 if scale.cost_granularity else TOLERANCE * distance + min(4 * scale.rounding_error, _NEGLIGIBLE)
    )
    return bound, distance - bound <= allowed
