"""Rounds a relaxation's fractional `x` to a map, and samples pairs from it as hints for local search."""

import numpy as np

from solvers.kernels.arrays import Floats, IntMatrix, Ints, Words
from solvers.kernels.jit import kernel
from solvers.kernels.rng import random_unit
from solvers.methods.auto.proof.matching import match, read_map
from solvers.methods.auto.proof.relaxation import Relaxation
from solvers.search.incumbent import Incumbent

_HINTS_PER_ROW = 32  # so an `x` of about 0.03 still gets a hint
_PERTURBATION = 0.3  # the most that an `x` is raised by, as a share: more gives more varied maps


@kernel
def _sample(lp: Relaxation, flipped: bool, rng: Words, noisy: Floats, hints: IntMatrix) -> int:
    """Fill `hints` with pairs, each about as often as its `x` says, and return their number.

    `noisy` gets each `x` with a random perturbation.
    """
    count, due = 0, random_unit(rng)
    for t in range(len(noisy)):
        x_value = min(lp.x[t], 1.0) if lp.x[t] > 0 else 0.0
        noisy[t] = x_value * (1 + _PERTURBATION * random_unit(rng))
        due += x_value * lp.real[t] * _HINTS_PER_ROW
        while due >= 1 and count < len(hints):
            if flipped:
                hints[count, 0], hints[count, 1] = lp.column[t], lp.row[t]
            else:
                hints[count, 0], hints[count, 1] = lp.row[t], lp.column[t]
            count += 1
            due -= 1
    return count


def round_to_map(lp: Relaxation, flipped: bool, incumbent: Incumbent, rng: Words, image: Ints) -> IntMatrix:
    """Set `image` to the matching closest to `x`, perturbed to break its many ties. Return the hints."""
    rows, columns = len(lp.row_dual), len(lp.column_dual)
    noisy, hints = np.empty(len(lp.x)), np.empty((_HINTS_PER_ROW * rows, 2), np.int32)
    count = _sample(lp, flipped, rng, noisy, hints)
    chosen = np.empty(columns, np.int32)
    if abs(match(lp, incumbent, noisy, np.empty(rows), np.zeros(columns), chosen)) < np.inf:
        read_map(lp, chosen, flipped, image)
    return hints[:count]
