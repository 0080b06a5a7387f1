"""Holds the state that all threads of a search share: the best map, the best bound and when to stop.

Everything is in gains, so the best map only rises and the bound only falls. The stopping rules are applied as
a map or a bound is offered, which makes a seeded run on one thread end at the same step each time.
"""

from typing import NamedTuple

import numpy as np

from solvers.kernels.arrays import Floats, Ints, Longs
from solvers.kernels.atomics import atomic_exchange, atomic_load, atomic_store
from solvers.kernels.clock import now
from solvers.kernels.jit import inner, kernel
from solvers.model.problem import Problem, gain_of, matched_to

# The entries of `Incumbent.flags`, and then those of `Incumbent.values`.
STOP, LOCK, MAPS_FOUND = FLAGS = range(3)
(
    BEST,  # the gain of `image`
    BOUND,  # no map gains more
    GAIN_CUTOFF,  # maps that gain less are of no interest
    DEADLINE,  # the earlier of the time limit and the stall limit, on the clock of `now`
    TIME_LIMIT,
    STALL_LIMIT,
    GAP,
    TARGET_GAIN,  # stop at a map with this gain
    THRESHOLD_GAIN,  # stop once no map can have this gain
    BASE_COST,  # from here on, the problem's `CostScale` and what `model.tolerance` derives from it
    FIXED_COST,
    COST_GRANULARITY,
    GAIN_GRANULARITY,
    ROUNDING_ERROR,
    LEAST_IMPROVEMENT,
    TOLERANCE,
) = VALUES = range(16)

# Gains closer than this share of the rounding error count as equal, so that a tie is not a new best map.
_SAME_GAIN = 1 / 8


class Incumbent(NamedTuple):
    """Holds the shared state in arrays, so that kernels can read and write it without the GIL."""

    flags: Longs
    values: Floats
    image: Ints


@inner(inline=True)
def should_stop(incumbent: Incumbent) -> bool:
    """Return whether the search must end.

    Once true it stays so, which lets a caller tell afterwards whether some work was cut short.
    """
    if now() >= atomic_load(incumbent.values, DEADLINE):
        atomic_store(incumbent.flags, STOP, 1)
    return atomic_load(incumbent.flags, STOP) != 0


@inner(inline=True)
def best_gain(incumbent: Incumbent) -> float:
    return atomic_load(incumbent.values, BEST)


@inner(inline=True)
def gain_bound(incumbent: Incumbent) -> float:
    return atomic_load(incumbent.values, BOUND)


@inner(inline=True)
def gain_cutoff(incumbent: Incumbent) -> float:
    """Return the least gain that is still of interest. A subtree whose bound is below it can be dropped.

    It never falls. So a search's bound is the largest of this and the bounds of its open subtrees.
    """
    return atomic_load(incumbent.values, GAIN_CUTOFF)


@inner(inline=True)
def _lock(incumbent: Incumbent) -> None:
    while atomic_exchange(incumbent.flags, LOCK, 1):
        pass


@inner(inline=True)
def _unlock(incumbent: Incumbent) -> None:
    atomic_store(incumbent.flags, LOCK, 0)


@inner
def _meets_gap(values: Floats) -> bool:
    """Return whether the bounds will meet the requested gap once they are reported as distances.

    With a granularity they are known exactly, and else to within the rounding error.
    """
    left, cost = values[BOUND] - values[BEST], values[BASE_COST] - values[BEST]
    if values[GAIN_GRANULARITY] > 0:
        unit = values[COST_GRANULARITY]
        return np.rint(left / unit) <= values[GAP] * (np.rint(cost / unit) + values[FIXED_COST] / unit)
    return left + 2 * values[ROUNDING_ERROR] <= values[GAP] * (cost + values[FIXED_COST])


@inner
def _apply_rules(incumbent: Incumbent) -> None:
    """Raise the cutoff to suit the best map, and stop the search if a stopping rule is met."""
    values = incumbent.values
    best = values[BEST]
    cutoff = best + values[LEAST_IMPROVEMENT]
    if cutoff < values[THRESHOLD_GAIN]:
        # No tolerance applies until a map meets the threshold, since it could hide one that does.
        cutoff = values[THRESHOLD_GAIN]
    else:
        # Without the fixed cost, which may be so large that its share would tolerate any map.
        cutoff = max(cutoff, best + values[TOLERANCE] * (values[BASE_COST] - best))
    atomic_store(values, GAIN_CUTOFF, cutoff)
    is_proved = values[BOUND] <= cutoff + values[ROUNDING_ERROR]
    if is_proved or best >= values[TARGET_GAIN] or _meets_gap(values):
        atomic_store(incumbent.flags, STOP, 1)


@inner(inline=True)
def _lock_if_better(incumbent: Incumbent, gain: float) -> bool:
    """Take the lock and return True if `gain` beats the best map's, and else return False without it."""
    if gain <= best_gain(incumbent):
        return False
    _lock(incumbent)
    if gain > incumbent.values[BEST] + incumbent.values[ROUNDING_ERROR] * _SAME_GAIN:
        return True
    _unlock(incumbent)
    return False


@inner
def _announce(incumbent: Incumbent, gain: float) -> None:
    """Record the gain of the map that was just written, restart the stall limit, and release the lock."""
    values = incumbent.values
    atomic_store(values, BEST, gain)
    if not should_stop(incumbent):
        atomic_store(values, DEADLINE, min(values[TIME_LIMIT], now() + values[STALL_LIMIT]))
    atomic_store(incumbent.flags, MAPS_FOUND, incumbent.flags[MAPS_FOUND] + 1)
    _apply_rules(incumbent)
    _unlock(incumbent)


@kernel
def record_map(incumbent: Incumbent, image: Ints, gain: float) -> None:
    """Keep `image` if it is the best so far. The caller has computed `gain`, to within the rounding error."""
    if _lock_if_better(incumbent, gain):
        for i in range(len(incumbent.image)):
            incumbent.image[i] = image[i]
        _announce(incumbent, gain)


@kernel
def offer_map(problem: Problem, incumbent: Incumbent, image: Ints) -> float:
    """Keep `image` if it is the best so far, and return its gain, which is computed here, not trusted."""
    gain = gain_of(problem, image)
    if _lock_if_better(incumbent, gain):
        for i in range(len(incumbent.image)):
            incumbent.image[i] = matched_to(problem, image, i)
        _announce(incumbent, gain)
    return gain


@kernel
def offer_bound(incumbent: Incumbent, bound: float) -> None:
    """Record that no map gains more than `bound`. A search that ran to its end offers `gain_cutoff`.

    The bound is widened by the rounding error, and then rounded down to the granularity of the gains.
    """
    values = incumbent.values
    bound += values[ROUNDING_ERROR]
    if values[GAIN_GRANULARITY] > 0:
        bound = np.floor(bound / values[GAIN_GRANULARITY]) * values[GAIN_GRANULARITY]
    if bound < atomic_load(values, BOUND):
        _lock(incumbent)
        atomic_store(values, BOUND, min(bound, values[BOUND]))
        _apply_rules(incumbent)
        _unlock(incumbent)


@kernel
def copy_best(incumbent: Incumbent, image: Ints) -> None:
    """Copy the best map into `image`."""
    _lock(incumbent)
    for i in range(len(incumbent.image)):
        image[i] = incumbent.image[i]
    _unlock(incumbent)
