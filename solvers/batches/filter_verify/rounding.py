"""Converts between raw sums of costs and reported distances, by the rules of `model/tolerance`.

The kernels work on raw sums. A cutoff comes in through `limit_of`, and results go out through `distance_of`
and `bound_of`. With a granularity, a raw sum is within an eighth of it of a multiple (`precision_of`).
"""

import numpy as np

from solvers.kernels.jit import inner, kernel
from solvers.model.tolerance import ROUNDING

# A pair's own costs may have a granularity that those of its tables lack. A search of that pair alone would
# then round its distance, by less than this share.
PAIR_ROUNDING = 1e-9
_FIFTEEN_DIGITS = 1e14  # the least number with 15 digits before the point
_MAX_EXACT_POWER_OF_TEN = 1e22


@kernel
def limit_of(cutoff: float, cost_granularity: float) -> float:
    """Return the *limit* of a cutoff: a raw sum, or a bound on one, above it means a distance above `cutoff`.

    With a granularity, it lies a quarter of it above the last multiple within `cutoff`. That is further than
    floating-point error can move a sum, from that multiple or from the next.
    """
    if not cost_granularity:
        return cutoff * (1 + PAIR_ROUNDING)
    multiples = np.floor(cutoff * (1 + 2 * ROUNDING) / cost_granularity)
    return (multiples + 0.25) * cost_granularity


@inner
def distance_of(cost: float, cost_granularity: float) -> float:
    """Round a raw sum to the granularity, and to 15 digits if it is within floating-point error of that."""
    cost = np.rint(cost / cost_granularity) * cost_granularity if cost_granularity else cost
    if not 0 < cost < _FIFTEEN_DIGITS:
        return cost
    shift = 1.0
    while cost * shift < _FIFTEEN_DIGITS and shift < _MAX_EXACT_POWER_OF_TEN:
        shift *= 10
    short = np.rint(cost * shift) / shift
    return short if abs(short - cost) <= ROUNDING * cost else cost


@kernel
def bound_of(lower_bound: float, cost_granularity: float) -> float:
    """Round a raw lower bound up to the next distance that the granularity allows."""
    lower_bound = max(lower_bound, 0.0)
    if not cost_granularity:
        return lower_bound
    multiples = np.ceil(lower_bound / cost_granularity * (1 - 4 * ROUNDING))
    return distance_of(multiples * cost_granularity, cost_granularity)
