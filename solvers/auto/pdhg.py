"""Restarted, reflected Halpern PDHG on the relaxation, in float32 with diagonal step sizes.

Nothing here has to be exact: `certificate` turns any iterate into a true bound.
"""

from typing import NamedTuple

import numpy as np

from solvers.auto.relaxation import VOID_SLOTS, Relaxation
from solvers.kernels.arrays import Singles
from solvers.kernels.incumbent import Incumbent, should_stop
from solvers.kernels.jit import inner, kernel

F = np.float32


class Block(NamedTuple):
    """One kind of variable during a run of steps."""

    value: Singles
    anchor: Singles
    step: Singles
    slope: Singles  # the gradient in the direction that this block moves


@inner(allocates=True)
def _block(value: Singles, entries: float) -> Block:
    block = Block(value, np.empty(len(value), F), np.empty(len(value), F), np.zeros(len(value), F))
    for t in range(len(value)):
        block.anchor[t], block.step[t] = value[t], entries
    return block


@inner(fastmath=True)
def _invert(step: Singles, scale: float) -> None:
    for t in range(len(step)):
        step[t] = F(scale) / max(step[t], F(1))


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
def _excesses(
    lp: Relaxation, x: Singles, z: Singles, in_slot: Singles, in_row: Singles, in_column: Singles
) -> None:
    """By how much `x` and `z` overfill each constraint."""
    slots, spare = lp.slots, len(in_row) - 1
    for slot in range(len(in_slot)):
        in_slot[slot] = -x[lp.owner[slot]]
    for t in range(len(z)):
        amount = z[t]
        in_slot[slots[4 * t]] += amount
        in_slot[slots[4 * t + 1]] += amount
        in_slot[slots[4 * t + 2]] += amount
        in_slot[slots[4 * t + 3]] += amount
    for k in range(len(in_column)):
        in_column[k] = -1
    for i in range(spare + 1):
        total = F(-1) if i < spare else F(spare - len(in_column))
        for t in range(lp.row_start[i], lp.row_start[i + 1]):
            total += x[t]
            in_column[lp.column[t]] += x[t]
        in_row[i] = total


@kernel(allocates=True, fastmath=True)
def take_steps(
    lp: Relaxation, incumbent: Incumbent, lifted: bool, unit: float, weight: float, steps: int
) -> None:
    """Improve the iterate of `lp` in place, anchored where it starts. `weight` favours the duals' steps."""
    column, owner, slots = lp.column, lp.owner, lp.slots
    x, z, y = _block(lp.x, 2.0), _block(lp.z, 0.0), _block(lp.y, 1.0)
    # Prices move as offsets, and gains count in edge gains, so that float32 holds costs of any size.
    u, v = _block(np.zeros(len(lp.row_price), F), 0.0), _block(np.zeros(len(lp.column_price), F), 0.0)
    x_gain, z_gain = np.empty(len(lp.x), F), np.empty(len(lp.z), F)
    for t in range(len(x_gain)):
        gain = lp.x_gain[t] + lifted * lp.lift[t]
        x_gain[t] = (gain - lp.row_price[lp.row[t]] - lp.column_price[column[t]]) / unit
        u.step[lp.row[t]] += 1
        v.step[column[t]] += 1
    for t in range(len(z_gain)):
        z_gain[t] = lp.z_gain[t] / unit
        for at in range(4 * t, 4 * t + 4):
            y.step[slots[at]] += 1
            z.step[t] += slots[at] >= VOID_SLOTS
    for slot in range(VOID_SLOTS, len(owner)):
        x.step[owner[slot]] += 1
    _invert(x.step, 1 / weight)
    _invert(z.step, 1 / weight)
    _invert(y.step, weight)
    _invert(u.step, weight)
    _invert(v.step, weight)
    for slot in range(VOID_SLOTS):
        y.step[slot] = 0
    for step in range(steps):
        last = step == steps - 1 or should_stop(incumbent)
        pull = 0.0 if last else 1 / (step + 2)
        _x_slopes(lp, x_gain, u.value, v.value, x.slope)
        _z_slopes(lp, z_gain, z.slope)
        _advance(x, 0.0, pull)
        _advance(z, 0.0, pull)
        _excesses(lp, x.slope, z.slope, y.slope, u.slope, v.slope)
        _advance(y, 0.0, pull)
        _advance(u, -1e30, pull)
        _advance(v, -1e30, pull)
        if last:
            break
    for i in range(len(u.value)):
        lp.row_price[i] += unit * u.value[i]
    for k in range(len(v.value)):
        lp.column_price[k] += unit * v.value[k]
