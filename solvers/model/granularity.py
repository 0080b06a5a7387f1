"""Finds the step that costs share, from the costs themselves: gains have lost the last digits."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from solvers.kernels.arrays import Floats
from solvers.kernels.jit import inner, kernel
from solvers.model.tolerance import DECIMAL_ROUNDING, MIN_GRANULARITY_OVER_ERROR, ROUNDING, rounding_error_of

# Any float is some fraction. One counts only if a random number had no more than this chance to fit it.
_COINCIDENCE = 0.01
# A cost of this many steps has too few digits left to show a finer step, though it may lie on one.
_COARSE = 1e6
# Parts of 1 that count as plain however fine they are, each with what a cost may be off by besides.
_FINE_STEPS = (1e9, 0.0), (2.0**30, 0.0), (1e6, DECIMAL_ROUNDING)


class Precision(NamedTuple):
    cost_granularity: float  # every cost is a multiple of this, or it is 0
    gain_granularity: float  # every gain is a multiple of this; 0 if there is no step, or the noise hides it
    rounding_error: float  # rounding moves the gain of a map by less than this


def precision_of(costs: Sequence[Floats], full_cost: float, terms: int, promised: float = 0.0) -> Precision:
    """`costs` are flat arrays of every cost that a path may pay, and a map's gain is a sum of `terms`.

    No path worth having costs more than `full_cost`. A step that the noise hides allows no proof, so it is
    given up for the tolerance if it is below `promised`.
    """
    rounding_error = rounding_error_of(full_cost, terms)
    step = _step_in(costs, full_cost, 1.0)
    if not step:
        step = _step_in(costs, full_cost, min((_smallest(array) for array in costs), default=math.inf))
    if step > MIN_GRANULARITY_OVER_ERROR * rounding_error:
        return Precision(step, step, rounding_error)
    if step and step >= promised:
        return Precision(step, 0.0, rounding_error)
    for parts, decimal_error in _FINE_STEPS:
        widened_error = rounding_error + 4 * decimal_error * min(full_cost, terms + 4)
        if (
            step := _common_step(costs, full_cost, 1.0, parts, decimal_error)
        ) > MIN_GRANULARITY_OVER_ERROR * widened_error:
            return Precision(step, step, widened_error)
    return Precision(0.0, 0.0, rounding_error)


def _step_in(costs: Sequence[Floats], max_cost: float, unit: float) -> float:
    """The largest step that is a plain fraction of `unit`, or 0."""
    parts = 1.0
    for array in costs:
        if not (parts := _parts_needed(array, max_cost, unit, parts)):
            return 0.0
    return _common_step(costs, max_cost, unit, parts, 0.0)


def _common_step(
    costs: Sequence[Floats], max_cost: float, unit: float, parts: float, decimal_error: float
) -> float:
    divisor = 0.0
    for array in costs:
        if (divisor := _common_divisor(array, max_cost, parts / unit, decimal_error, divisor)) < 0:
            return 0.0
    return divisor * unit / parts


@kernel
def _smallest(costs: Floats) -> float:
    least = np.inf
    for cost in costs:
        if 0 < cost < least:
            least = cost
    return least


@inner
def _denominator(number: float) -> float:
    """Of the plainest fraction that `number` stands for, by continued fractions; 0 if it is not plain."""
    before, denominator, rest = 0.0, 1.0, number
    while abs(number * denominator - np.rint(number * denominator)) > ROUNDING * number * denominator:
        rest = 1 / (rest - np.floor(rest))
        before, denominator = denominator, np.floor(rest) * denominator + before
        if not ROUNDING * number * denominator**2 <= _COINCIDENCE:
            return 0.0
    return denominator


@kernel
def _parts_needed(costs: Floats, max_cost: float, unit: float, parts: float) -> float:
    """A multiple of `parts` to cut `unit` into, so that the costs are whole; 0 if there is none."""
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
    """The greatest divisor of `divisor` and the scaled costs, or -1 if one of them is not whole."""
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
def gain_granularity_of(node_gain: Floats, edge_gain: Floats, forbidden: float, step: float) -> float:
    """Gains often lie further apart than costs: with structure alone, each is a deletion and an insertion."""
    divisor = last = before = 0.0
    for gains in (edge_gain, node_gain):
        for gain in gains:
            if gain > forbidden and gain not in (last, before):
                last, before = gain, last
                divisor = _gcd(np.rint(abs(gain) / step), divisor)
                if divisor == 1:
                    return step
    return max(divisor, 1.0) * step
