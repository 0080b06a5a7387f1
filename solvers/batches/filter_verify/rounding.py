"""The rules of `model/tolerance`, compiled for the loop."""

import numpy as np

from solvers.kernels.jit import inner, kernel
from solvers.model.tolerance import ROUNDING

# A pair's own costs may show a step that those of its block do not, and then round by up to this share.
PAIR_ROUNDING = 1e-9


@kernel
def limit_of(cutoff: float, cost_granularity: float) -> float:
    """A sum of costs, or a bound on one, that is above this is above `cutoff` once it is rounded."""
    if not cost_granularity:
        return cutoff * (1 + PAIR_ROUNDING)
    return (np.floor(cutoff * (1 + 2 * ROUNDING) / cost_granularity) + 0.25) * cost_granularity


@inner
def distance_of(cost: float, cost_granularity: float) -> float:
    """A multiple of the step, as the shorter decimal if that differs by rounding alone."""
    cost = np.rint(cost / cost_granularity) * cost_granularity if cost_granularity else cost
    if not 0 < cost < 1e14:
        return cost
    shift = 1.0
    while cost * shift < 1e14 and shift < 1e22:  # the last power of ten that a float holds exactly
        shift *= 10
    short = np.rint(cost * shift) / shift
    return short if abs(short - cost) <= ROUNDING * cost else cost


@kernel
def bound_of(lower_bound: float, cost_granularity: float) -> float:
    """A lower bound as a distance."""
    lower_bound = max(lower_bound, 0.0)
    return (
        distance_of(
            np.ceil(lower_bound / cost_granularity * (1 - 4 * ROUNDING)) * cost_granularity, cost_granularity
        )
        if cost_granularity
        else lower_bound
    )
