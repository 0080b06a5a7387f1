"""Finds the granularity of the costs: the largest number of which all of them are multiples.

It works on the costs themselves, because gains are sums that have lost their last digits.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from solvers.kernels.arrays import Floats
from solvers.kernels.jit import inner, kernel
from solvers.model.tolerance import (
    DECIMAL_ROUNDING,
    MIN_GRANULARITY_OVER_ERROR,
    PROMISED_GRANULARITY,
    ROUNDING,
    rounding_error_of,
)

# Stands for the granularity of costs that were not all computed. Every float is a multiple of it, and no
# bound is fine enough to use it, so it allows neither rounding nor the tolerance.
UNKNOWN_GRANULARITY = math.ulp(0.0)

# Any float is some fraction. One counts only if a random number had no more than this chance to fit it.
_COINCIDENCE = 0.01
# A cost of this many units has too few digits left to show a finer unit, though it may be a multiple of one.
_COARSE = 1e6
# Divisions of 1 that are tried even where a fit could be chance: nine decimals, binary fractions, and six
# decimals. Each comes with the error that a cost may have besides its own rounding.
_FINE_DIVISIONS = (1e9, 0.0), (2.0**30, 0.0), (1e6, DECIMAL_ROUNDING)


class Precision(NamedTuple):
    """Says how exactly the gains of a problem can be compared."""

    cost_granularity: float  # every cost is a multiple of this, or it is 0
    gain_granularity: float  # every gain is a multiple of this; 0 if there is none, or rounding hides it
    rounding_error: float  # rounding moves the gain of a map by less than this


def precision_of(
    costs: Sequence[Floats], full_cost: float, terms: int, max_edge_cost: float = 0.0, cost_error: float = 0.0
) -> Precision:
    """Return the granularity of the costs, and the rounding error of a map's gain.

    `costs` are flat arrays of every cost that a path may pay, or of numbers that divide those. A map's gain
    is a sum of `terms` numbers, each of which may be off by `cost_error` besides its rounding. No path worth
    having costs more than `full_cost`.

    A granularity that the rounding error hides allows no proof. It is given up for the tolerance unless it
    is promised: at least `PROMISED_GRANULARITY` of `max_edge_cost`, or without edges of the mean term.
    """
    rounding_error = rounding_error_of(full_cost, terms) + cost_error * terms
    granularity = common_divisor(*costs, max_cost=full_cost)
    if granularity > MIN_GRANULARITY_OVER_ERROR * rounding_error:
        return Precision(granularity, granularity, rounding_error)
    if granularity and granularity >= PROMISED_GRANULARITY * (max_edge_cost or full_cost / terms):
        return Precision(granularity, 0.0, rounding_error)
    for parts, decimal_error in _FINE_DIVISIONS:
        widened_error = rounding_error + 4 * decimal_error * min(full_cost, terms + 4)
        granularity = _common_multiple(costs, full_cost, 1.0, parts, decimal_error)
        if granularity > MIN_GRANULARITY_OVER_ERROR * widened_error:
            return Precision(granularity, granularity, widened_error)
    return Precision(0.0, 0.0, rounding_error)


def common_divisor(*costs: Floats, max_cost: float = math.inf) -> float:
    """Return the largest number that divides all costs up to `max_cost`, or 0 if they have none.

    It is looked for among the simple fractions of 1, and then among those of the smallest cost.
    """
    divisor = _granularity_in(costs, max_cost, 1.0)
    if divisor:
        return divisor
    return _granularity_in(costs, max_cost, min((_smallest(array) for array in costs), default=math.inf))


def _granularity_in(costs: Sequence[Floats], max_cost: float, unit: float) -> float:
    """Return the largest divisor of all costs that is a simple fraction of `unit`, or 0 if there is none."""
    parts = 1.0
    for array in costs:
        if not (parts := _parts_needed(array, max_cost, unit, parts)):
            return 0.0
    return _common_multiple(costs, max_cost, unit, parts, 0.0)


def _common_multiple(
    costs: Sequence[Floats], max_cost: float, unit: float, parts: float, decimal_error: float
) -> float:
    """Return the largest multiple of `unit / parts` that divides all costs, or 0 if there is none."""
    divisor = 0.0
    for array in costs:
        if (divisor := _common_divisor(array, max_cost, parts / unit, decimal_error, divisor)) < 0:
            return 0.0
    return divisor * unit / parts


@kernel
def _smallest(costs: Floats) -> float:
    """Return the smallest positive cost, or infinity if there is none."""
    least = np.inf
    for cost in costs:
        if 0 < cost < least:
            least = cost
    return least


@inner
def _denominator(number: float) -> float:
    """Return the denominator of the simplest fraction that `number` stands for, by continued fractions.

    Returns 0 if the denominator is so large that the fit could be chance.
    """
    before, denominator, rest = 0.0, 1.0, number
    while abs(number * denominator - np.rint(number * denominator)) > ROUNDING * number * denominator:
        rest = 1 / (rest - np.floor(rest))
        before, denominator = denominator, np.floor(rest) * denominator + before
        if not ROUNDING * number * denominator**2 <= _COINCIDENCE:
            return 0.0
    return denominator


@kernel
def _parts_needed(costs: Floats, max_cost: float, unit: float, parts: float) -> float:
    """Return a multiple of `parts` to cut `unit` into, so that all costs are whole; 0 if there is none."""
    last = before = 0.0
    for cost in costs:
        if cost in (0.0, last, before) or cost > max_cost:
            continue
        last, before = cost, last
        finer = _denominator(cost / unit * parts)
        if finer:
            parts *= finer
        elif cost / unit * parts < _COARSE:
            return 0.0
    return parts


@inner(inline=True)
def _gcd(first: float, second: float) -> float:
    while second:
        first, second = second, first % second
    return first


@kernel
def _common_divisor(
    costs: Floats, max_cost: float, scale: float, decimal_error: float, divisor: float
) -> float:
    """Return the greatest common divisor of `divisor` and the scaled costs, or -1 if one is not whole."""
    last = before = 0.0
    for cost in costs:
        if cost in (0.0, last, before) or cost > max_cost:
            continue
        last, before = cost, last
        whole = np.rint(cost * scale)
        if not (
            whole and abs(cost * scale - whole) <= (ROUNDING * cost + decimal_error * min(cost, 1.0)) * scale
        ):
            return -1.0
        divisor = _gcd(whole, divisor)
    return divisor


@kernel
def gain_granularity_of(node_gain: Floats, edge_gain: Floats, forbidden: float, granularity: float) -> float:
    """Return the largest multiple of the costs' granularity, `granularity`, that divides all allowed gains.

    Gains often lie further apart than costs: with structure alone, each is a deletion plus an insertion.
    """
    divisor = last = before = 0.0
    for gains in (edge_gain, node_gain):
        for gain in gains:
            if gain > forbidden and gain not in (last, before):
                last, before = gain, last
                divisor = _gcd(np.rint(abs(gain) / granularity), divisor)
                if divisor == 1:
                    return granularity
    return max(divisor, 1.0) * granularity
