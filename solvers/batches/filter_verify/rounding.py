"""The rules of `model/tolerance`, compiled for the loop."""

import numpy as np

from solvers.kernels.jit import inner, kernel
from solvers.model.tolerance import ROUNDING

# A pair's own costs may show a step that those of its block do not, and then round by up to this share.
BLUR = 1e-9


@kernel
def limit_of(cutoff: float, step: float) -> float:
    """A sum of costs, or a bound on one, that is above this is above `cutoff` once it is rounded."""
    if not step:
        return cutoff * (1 + BLUR)
    return (np.floor(cutoff * (1 + 2 * ROUNDING) / step) + 0.25) * step


@inner
def distance_of(cost: float, step: float) -> float:
    """A multiple of the step, as the shorter decimal if that differs by rounding alone."""
    cost = np.rint(cost / step) * step if step else cost
    if not 0 < cost < 1e14:
        return cost
    shift = 1.0
    while cost * shift < 1e14 and shift < 1e22:  # the last power of ten that a float holds exactly
        shift *= 10
    short = np.rint(cost * shift) / shift
    return short if abs(short - cost) <= ROUNDING * cost else cost


@kernel
def bound_of(floor: float, step: float) -> float:
    """A lower bound as a distance."""
    floor = max(floor, 0.0)
    return distance_of(np.ceil(floor / step * (1 - 4 * ROUNDING)) * step, step) if step else floor
