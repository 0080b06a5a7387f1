"""Restarted, reflected Halpern PDHG on the relaxation, in float32 with diagonal step sizes.

Nothing here has to be exact: `certificate` turns any iterate into a true bound.
"""

from typing import NamedTuple

import numpy as np

from solvers.kernels.arrays import Indices, Singles
from solvers.kernels.jit import inner, kernel
from solvers.methods.auto.proof.relaxation import VOID_SLOTS, Relaxation
from solvers.search.incumbent import Incumbent, should_stop

F = np.float32


class Block(NamedTuple):
    """One kind of variable during a run of steps."""

    value: Singles
    anchor: Singles
    step: Singles
    slope: Singles  # the gradient in the direction that this block moves


@inner(allocates=True)
def _block(value: Singles) -> Block:
    block = Block(value, np.empty(len(value), F), np.zeros(len(value), F), np.empty(len(value), F))
    for t in range(len(value)):
        block.anchor[t] = value[t]
    return block


@inner(inline=True, fastmath=True)
def _pace(value: float) -> float:
    """Variables near 0 take shorter steps, which lets their constraints' multipliers take longer ones."""
    return float(np.sqrt((max(value, 0.0) + 0.02) / 0.22))


@inner(fastmath=True)
def _set_steps(lp: Relaxation, x: Singles, z: Singles, y: Singles, u: Singles, v: Singles) -> None:
    """Pock and Chambolle's rule, which converges for any positive paces. All five start at 0."""
    for slot in range(VOID_SLOTS, len(y)):
        x[lp.owner[slot]] += 1
        y[slot] = _pace(lp.x[lp.owner[slot]])
    for t in range(len(x)):
        pace = _pace(lp.x[t])
        x[t] = pace / (x[t] + 2)
        u[lp.row[t]] += pace
        v[lp.column[t]] += pace
    for t in range(len(z)):
        pace, entries = _pace(lp.z[t]), 0
        for at in range(4 * t, 4 * t + 4):
            y[lp.slots[at]] += pace
            entries += lp.slots[at] >= VOID_SLOTS
        z[t] = pace / entries
    for sums in (y, u, v):
        for at in range(len(sums)):
            sums[at] = F(1) / max(sums[at], F(0.1))
    for slot in range(VOID_SLOTS):
        y[slot] = 0


@inner(fastmath=True)
def _advance(block: Block, floor: float, pull: float) -> None:
    """A projected step, reflected and pulled to the anchor. `slope` is left holding the reflection.

    With no pull it is the plain step, so that the last iterate is feasible.
    """
    value, anchor, step, slope = block
    of_new, of_old, of_anchor = (F(2 - 2 * pull), F(pull - 1), F(pull)) if pull else (F(1), F(0), F(0))
    for t in range(len(value)):
        old = value[t]
        new = max(F(floor), old + step[t] * slope[t])
        slope[t] = new + new - old
        value[t] = of_new * new + of_old * old + of_anchor * anchor[t]


@inner(fastmath=True)
def _x_slopes(lp: Relaxation, gain: Singles, u: Singles, v: Singles, slope: Singles) -> None:
    for t in range(len(gain)):
        slope[t] = gain[t] - u[lp.row[t]] - v[lp.column[t]]
    for slot in range(len(lp.owner)):
        slope[lp.owner[slot]] += lp.y[slot]


@inner(fastmath=True)
def _z_slopes(lp: Relaxation, gain: Singles, slope: Singles) -> None:
    y, slots = lp.y, lp.slots
    for t in range(len(gain)):
        slope[t] = gain[t] - y[slots[4 * t]] - y[slots[4 * t + 1]] - y[slots[4 * t + 2]] - y[slots[4 * t + 3]]


@inner(fastmath=True)
def _slot_excesses(lp: Relaxation, x: Singles, z: Singles, nonzero: Indices, excess: Singles) -> None:
    for slot in range(len(excess)):
        excess[slot] = -x[lp.owner[slot]]
    # Most `z` are 0, and listing the others without a branch is cheaper than adding them all.
    count = np.uint64(0)
    for t in range(len(z)):
        nonzero[count] = t
        count += np.uint64(z[t] != 0)
    for at in range(count):
        first, amount = 4 * np.uint64(nonzero[at]), z[nonzero[at]]
        for end in range(4):
            excess[lp.slots[np.uint32(first + end)]] += amount


@inner(fastmath=True)
def _line_excesses(lp: Relaxation, x: Singles, in_row: Singles, in_column: Singles) -> None:
    spare = len(in_row) - 1
    for k in range(len(in_column)):
        in_column[k] = -1
    for i in range(spare + 1):
        total = F(-1) if i < spare else F(spare - len(in_column))
        for t in range(lp.row_start[i], lp.row_start[i + 1]):
            total += x[t]
            in_column[lp.column[t]] += x[t]
        in_row[i] = total


@kernel(allocates=True, fastmath=True)
def take_steps(lp: Relaxation, incumbent: Incumbent, lifted: bool, unit: float, steps: int) -> None:
    """Improve the iterate of `lp` in place, anchored where it starts."""
    x, z, y = _block(lp.x), _block(lp.z), _block(lp.y)
    # Prices move as offsets, and gains count in `unit`s, so that float32 holds costs of any size.
    u, v = _block(np.zeros(len(lp.row_price), F)), _block(np.zeros(len(lp.column_price), F))
    x_gain, z_gain, nonzero = np.empty(len(lp.x), F), np.empty(len(lp.z), F), np.empty(len(lp.z), np.uint32)
    for t in range(len(x_gain)):
        gain = lp.x_gain[t] + lifted * lp.lift[t]
        x_gain[t] = (gain - lp.row_price[lp.row[t]] - lp.column_price[lp.column[t]]) / unit
    for t in range(len(z_gain)):
        z_gain[t] = lp.z_gain[t] / unit
    _set_steps(lp, x.step, z.step, y.step, u.step, v.step)
    for step in range(steps):
        last = step == steps - 1 or should_stop(incumbent)
        pull = 0.0 if last else 1 / (step + 2)
        _x_slopes(lp, x_gain, u.value, v.value, x.slope)
        _z_slopes(lp, z_gain, z.slope)
        _advance(x, 0.0, pull)
        _advance(z, 0.0, pull)
        _slot_excesses(lp, x.slope, z.slope, nonzero, y.slope)
        _line_excesses(lp, x.slope, u.slope, v.slope)
        _advance(y, 0.0, pull)
        _advance(u, -1e30, pull)
        _advance(v, -1e30, pull)
        if last:
            break
    for i in range(len(u.value)):
        lp.row_price[i] += unit * u.value[i]
    for k in range(len(v.value)):
        lp.column_price[k] += unit * v.value[k]
