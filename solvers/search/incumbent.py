"""The state that all threads of a search share: the best map, the best bound and when to stop.

Everything is in gains, so the best map only rises and the bound only falls. The stopping rules are applied
as a map or a bound is offered, which makes a seeded run on one thread end at the same step each time.
"""

from typing import NamedTuple

import numpy as np

from solvers.kernels.arrays import Floats, Ints, Longs
from solvers.kernels.atomics import atomic_exchange, atomic_load, atomic_store
from solvers.kernels.clock import now
from solvers.kernels.jit import inner, kernel
from solvers.model.problem import Problem, gain_of, matched_to

# Where gains have no quantum, a path is optimal when no other is cheaper by this share of its cost.
TOLERANCE = 1e-6

STOP, LOCK, MAPS_FOUND = range(3)
(
    BEST,  # the gain of `image`
    BOUND,  # no map gains more
    NEEDED,  # maps that gain less are of no interest
    DEADLINE,  # the earlier of the time limit and the stall limit, on the clock of `now`
    TIME_LIMIT,
    STALL_LIMIT,
    GAP,
    ENOUGH,  # stop at a map with this gain
    CUTOFF,  # stop once no map can have this gain
) = range(9)


class Incumbent(NamedTuple):
    flags: Longs
    values: Floats
    image: Ints


@inner(inline=True)
def should_stop(incumbent: Incumbent) -> bool:
    return atomic_load(incumbent.flags, STOP) != 0 or now() >= atomic_load(incumbent.values, DEADLINE)


@inner(inline=True)
def best_gain(incumbent: Incumbent) -> float:
    return atomic_load(incumbent.values, BEST)


@inner(inline=True)
def gain_bound(incumbent: Incumbent) -> float:
    return atomic_load(incumbent.values, BOUND)


@inner(inline=True)
def needed_gain(incumbent: Incumbent) -> float:
    """A subtree whose bound is below this can be dropped.

    It never falls. So a search's bound is the largest of this and the bounds of its open subtrees.
    """
    return atomic_load(incumbent.values, NEEDED)


@inner(inline=True)
def _lock(incumbent: Incumbent) -> None:
    while atomic_exchange(incumbent.flags, LOCK, 1):
        pass


@inner(inline=True)
def _unlock(incumbent: Incumbent) -> None:
    atomic_store(incumbent.flags, LOCK, 0)


@inner
def _apply_rules(incumbent: Incumbent, base_cost: float, quantum: float, noise: float) -> None:
    values = incumbent.values
    best, upper = values[BEST], base_cost - values[BEST]
    step = 0.999 * quantum - 2 * noise if quantum > 0 else max(0.8 * TOLERANCE * upper, noise)
    needed = max(best + step, values[CUTOFF] - 3 * noise)
    atomic_store(values, NEEDED, needed)
    closed = values[BOUND] <= max(needed + noise, best + values[GAP] * upper)
    if closed or best >= values[ENOUGH]:
        atomic_store(incumbent.flags, STOP, 1)


@kernel
def offer_map(problem: Problem, incumbent: Incumbent, image: Ints) -> float:
    """Keep `image` if it is the best so far, and return its gain. It is priced here, never trusted."""
    gain = gain_of(problem, image)
    if gain <= best_gain(incumbent):
        return gain
    _lock(incumbent)
    values = incumbent.values
    if gain > values[BEST] + problem.noise / 8:
        for i in range(len(incumbent.image)):
            incumbent.image[i] = matched_to(problem, image, i)
        atomic_store(values, BEST, gain)
        atomic_store(values, DEADLINE, min(values[TIME_LIMIT], now() + values[STALL_LIMIT]))
        atomic_store(incumbent.flags, MAPS_FOUND, incumbent.flags[MAPS_FOUND] + 1)
        _apply_rules(incumbent, problem.base_cost, problem.quantum, problem.noise)
    _unlock(incumbent)
    return gain


@kernel
def offer_bound(problem: Problem, incumbent: Incumbent, bound: float) -> None:
    """Record that no map gains more than `bound`. A search that ran to its end offers `needed_gain`."""
    bound += problem.noise
    if problem.quantum > 0:
        bound = np.floor(bound / problem.quantum) * problem.quantum
    if bound < atomic_load(incumbent.values, BOUND):
        _lock(incumbent)
        atomic_store(incumbent.values, BOUND, min(bound, incumbent.values[BOUND]))
        _apply_rules(incumbent, problem.base_cost, problem.quantum, problem.noise)
        _unlock(incumbent)


@kernel
def copy_best(incumbent: Incumbent, image: Ints) -> None:
    _lock(incumbent)
    for i in range(len(incumbent.image)):
        image[i] = incumbent.image[i]
    _unlock(incumbent)
