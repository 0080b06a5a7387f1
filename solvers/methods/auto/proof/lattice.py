"""Rounds bounds down to a lattice of gains that is coarser than the gain granularity.

With node gains of 5.5 and edge gains of 0.825 the granularity is 0.275, yet nearly all good maps match the
same labels and lie 0.825 apart. Let `step` be the greatest common divisor of the edge gains. Each pair's gain
is lifted to the next value that is congruent, modulo `step`, to its row's dual value plus its column's.
Lifted gains are never lower, and every perfect matching's lifted gain is `offset` plus a multiple of `step`:
a bound on them can be rounded down to that.
"""

from typing import NamedTuple

import numpy as np

from solvers.kernels.jit import inner, kernel
from solvers.methods.auto.proof.relaxation import Relaxation
from solvers.model.problem import Problem

# Lifting must add less than this share of what rounding wins, since the iterate only estimates what it adds.
_MAX_LIFT_SHARE = 0.8


class Lattice(NamedTuple):
    """Stands for the gains that are `offset` plus a multiple of `step`."""

    step: float  # 0 if there is none
    offset: float


@inner(inline=True)
def level_below(lattice: Lattice, gain: float) -> float:
    """Return the greatest point of the lattice that is at most `gain`."""
    return float(lattice.offset + np.floor((gain - lattice.offset) / lattice.step) * lattice.step)


@inner(fastmath=True)
def lifting_pays(lattice: Lattice, lp: Relaxation, cutoff: float) -> bool:
    """Return whether rounding down to the lattice wins more than lifting adds to the current solution."""
    if not lattice.step or not len(lp.z):
        return False
    added = 0.0
    for t in range(len(lp.x)):
        added += lp.x[t] * lp.lift[t]
    return added < _MAX_LIFT_SHARE * (level_below(lattice, cutoff) + lattice.step - cutoff)


@inner(inline=True)
def _in_granules(gain: float, gain_granularity: float) -> int:
    """Return `gain` as a whole number of gain granularities."""
    return int(np.rint(gain / gain_granularity))


@kernel
def lift_to_lattice(problem: Problem, lp: Relaxation) -> tuple[float, float]:
    """Fill `lp.lift`, and return the step and the offset. `lp` has the dual values of the nodes alone."""
    gain_granularity, period, last = problem.gain_granularity, 0, 0.0
    # Only edges that can meet count, and forbidden pairs of nodes may leave few.
    for gain in lp.z_gain:
        rest = _in_granules(gain, gain_granularity) if gain_granularity and gain != last else 0
        last = gain
        while rest:  # Euclid's algorithm
            period, rest = rest, period % rest
    if period <= 1:
        return 0.0, 0.0
    for t in range(len(lp.x)):
        dual = _in_granules(lp.row_dual[lp.row[t]], gain_granularity) + _in_granules(
            lp.column_dual[lp.column[t]], gain_granularity
        )
        lp.lift[t] = (dual - _in_granules(lp.x_gain[t], gain_granularity)) % period * gain_granularity
    offset = 0
    # The dummy row's dual value is 0, so it does not matter how many rows it stands for.
    for duals in (lp.row_dual, lp.column_dual):
        for value in duals:
            offset += _in_granules(value, gain_granularity)
    return period * gain_granularity, offset * gain_granularity
