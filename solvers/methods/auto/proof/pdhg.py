"""Restarted, reflected Halpern PDHG on the relaxation, in float32 with diagonal step sizes.

Nothing here has to be exact: `certificate` turns any iterate into a true bound.
"""

from typing import Any, NamedTuple

import numpy as np

from solvers.kernels.arrays import Indices, Singles, U, Words
from solvers.kernels.jit import inner
from solvers.methods.auto.proof.relaxation import VOID_SLOTS, Cuts, Relaxation
from solvers.methods.auto.proof.simd_floats import LANES, fill_lanes, lowest_bit, nonzero_lanes, sum_lanes
from solvers.search.incumbent import Incumbent, should_stop

F, W = np.float32, np.uint64
_WORD = 64
# Constraints with many terms are scaled up, or their multipliers would crawl.
_LINE_WEIGHT, _CUT_WEIGHT = 2, 3


class Block(NamedTuple):
    """One kind of variable during a run of steps. Past its end, each array has a word's worth of zeros."""

    value: Singles
    anchor: Singles
    step: Singles
    slope: Singles  # the gradient in the direction that this block moves


@inner(allocates=True)
def _block(start: Singles) -> Block:
    rows = np.zeros((4, len(start) // 16 * 16 + 16 + _WORD), F)  # each row aligned as the first is
    value, anchor, size = rows[0], rows[1], len(start)
    for t in range(size):
        value[t] = anchor[t] = start[t]
    return Block(value[:size], anchor[:size], rows[2][:size], rows[3][:size])


@inner(inline=True)
def _copy(source: Singles, target: Singles) -> None:
    for t in range(len(source)):
        target[t] = source[t]


@inner(inline=True, fastmath=True)
def _pace(value: float) -> Any:
    """Variables near 0 take shorter steps, which lets their constraints' multipliers take longer ones."""
    return F(np.sqrt((max(F(value), F(0)) + F(0.02)) / F(0.22)))


@inner(inline=True, fastmath=True)
def _spread_over_slots(first_slot: Indices, x: Singles, sign: float, by_slot: Singles) -> None:
    """Each `x` overwrites what the one before it wrote too far."""
    for t in range(len(x)):
        first, end, value = W(first_slot[t]), W(first_slot[t + 1]), F(sign) * x[t]
        fill_lanes(by_slot, first, value)
        while first + W(LANES) < end:
            first += W(LANES)
            fill_lanes(by_slot, first, value)


@inner(fastmath=True)
def _set_steps(
    lp: Relaxation, first_slot: Indices, x: Block, z: Block, y: Block, u: Singles, v: Singles, c: Singles
) -> None:
    """Pock and Chambolle's rule, which converges for any positive paces. All steps start at 0."""
    for block in (x, z):
        for t in range(len(block.value)):
            block.slope[t] = _pace(block.value[t])
    _spread_over_slots(first_slot, x.slope, 1.0, y.step)
    cuts = lp.cuts
    for cut in range(len(c)):
        for at in range(cuts.start[2 * cut], cuts.start[2 * cut + 2]):
            block = z if at < cuts.start[2 * cut + 1] else x
            t = cuts.term[at]
            block.step[t] += abs(cuts.weight[at]) * F(_CUT_WEIGHT)
            c[cut] += abs(cuts.weight[at]) * block.slope[t] / F(_CUT_WEIGHT)
    for t in range(len(x.step)):
        pace = x.slope[t]
        x.step[t] = pace / (x.step[t] + F(first_slot[t + 1] - first_slot[t]) + F(2 * _LINE_WEIGHT))
        u[lp.row[t]] += pace / F(_LINE_WEIGHT)
        v[lp.column[t]] += pace / F(_LINE_WEIGHT)
    for t in range(len(z.step)):
        pace, slots = z.slope[t], lp.slots
        for at in range(4):
            y.step[slots[4 * t + at]] += pace
        entries = F(2 + (slots[4 * t + 1] >= VOID_SLOTS) + (slots[4 * t + 3] >= VOID_SLOTS))
        z.step[t] = pace / (z.step[t] + entries)
    for sums in (y.step, u, v, c):
        for at in range(len(sums)):
            sums[at] = F(1) / max(sums[at], F(0.1))
    for slot in range(VOID_SLOTS):
        y.step[slot] = 0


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
def _x_slopes(
    lp: Relaxation, first_slot: Indices, gain: Singles, y: Singles, u: Singles, v: Singles, slope: Singles
) -> None:
    for i in range(len(u)):
        price = u[i]
        for t in range(W(lp.row_start[i]), W(lp.row_start[i + 1])):
            first, end = W(first_slot[t]), W(first_slot[t + W(1)])
            total = gain[t] - price - v[lp.column[t]] + sum_lanes(y, first, np.int32(end - first))
            while first + W(LANES) < end:
                first += W(LANES)
                total += sum_lanes(y, first, np.int32(end - first))
            slope[t] = total


@inner(fastmath=True)
def _z_slopes(ends: Words, gain: Singles, y: Singles, slope: Singles) -> None:
    """`ends` has the two slots of an end in each word, which halves the loads of indices."""
    for t in range(len(gain)):
        a, b = ends[2 * t], ends[2 * t + 1]
        slope[t] = gain[t] - (y[U(a)] + y[a >> W(32)]) - (y[U(b)] + y[b >> W(32)])


@inner(fastmath=True)
def _charge_cuts(cuts: Cuts, price: Singles, x_slope: Singles, z_slope: Singles) -> None:
    for cut in range(len(price)):
        charge = price[cut]
        if charge > 0:
            for at in range(W(cuts.start[2 * cut]), W(cuts.start[2 * cut + 1])):
                z_slope[cuts.term[at]] -= charge
            for at in range(W(cuts.start[2 * cut + 1]), W(cuts.start[2 * cut + 2])):
                x_slope[cuts.term[at]] -= charge * cuts.weight[at]


@inner(fastmath=True)
def _cut_excesses(cuts: Cuts, x: Singles, z: Singles, excess: Singles) -> None:
    for cut in range(len(excess)):
        total = F(0)
        for at in range(W(cuts.start[2 * cut]), W(cuts.start[2 * cut + 1])):
            total += z[cuts.term[at]]
        for at in range(W(cuts.start[2 * cut + 1]), W(cuts.start[2 * cut + 2])):
            total += x[cuts.term[at]] * cuts.weight[at]
        excess[cut] = total


@inner(fastmath=True)
def _slot_excesses(first_slot: Indices, ends: Words, x: Singles, z: Singles, excess: Singles) -> None:
    fill_lanes(excess, 0, 0)
    fill_lanes(excess, VOID_SLOTS - LANES, 0)
    _spread_over_slots(first_slot, x, -1.0, excess)
    for base in range(W(0), W(len(z)), W(_WORD)):
        bits = W(0)  # most `z` are 0
        for lane in range(0, _WORD, LANES):
            bits |= nonzero_lanes(z, base + W(lane)) << W(lane)
        while bits:
            t = base + lowest_bit(bits)
            bits &= bits - W(1)
            a, b, amount = ends[t + t], ends[t + t + W(1)], z[t]
            excess[U(a)] += amount
            excess[a >> W(32)] += amount
            excess[U(b)] += amount
            excess[b >> W(32)] += amount


@inner(fastmath=True)
def _line_excesses(lp: Relaxation, x: Singles, in_row: Singles, in_column: Singles) -> None:
    spare, columns = len(in_row) - 1, len(in_column)
    for k in range(columns):
        in_column[k] = -1
    for i in range(spare + 1):
        total, first, end = F(-1) if i < spare else F(spare - columns), lp.row_start[i], lp.row_start[i + 1]
        if end - first == columns:  # a whole row needs no indices
            shares = x[first:end]
            for k in range(columns):
                total += shares[k]
                in_column[k] += shares[k]
        else:
            for t in range(W(first), W(end)):
                total += x[t]
                in_column[lp.column[t]] += x[t]
        in_row[i] = total


@inner(allocates=True)
def _first_slots(lp: Relaxation) -> Indices:
    """Slots are sorted by their owners."""
    first, end = np.zeros(len(lp.x) + 1, np.uint32), U(VOID_SLOTS)
    for slot in range(VOID_SLOTS, len(lp.owner)):
        first[U(lp.owner[slot] + 1)] = slot + 1
    for t in range(len(first)):
        first[t] = end = max(end, first[t])
    return first


@inner(allocates=True, fastmath=True)
def take_steps(lp: Relaxation, incumbent: Incumbent, lifted: bool, unit: float, steps: int) -> None:
    """Improve the iterate of `lp` in place, anchored where it starts."""
    x, z, y, c = _block(lp.x), _block(lp.z), _block(lp.y), _block(lp.cuts.price)
    # Prices move as offsets, and gains count in `unit`s, so that float32 holds costs of any size.
    u, v = _block(np.zeros(len(lp.row_price), F)), _block(np.zeros(len(lp.column_price), F))
    x_gain, z_gain = np.empty(len(lp.x), F), np.empty(len(lp.z), F)
    for t in range(len(x_gain)):
        gain = lp.x_gain[t] + lifted * lp.lift[t]
        x_gain[t] = (gain - lp.row_price[lp.row[t]] - lp.column_price[lp.column[t]]) / unit
    for t in range(len(z_gain)):
        z_gain[t] = lp.z_gain[t] / unit
    first_slot, ends = _first_slots(lp), lp.slots.view(np.uint64)
    _set_steps(lp, first_slot, x, z, y, u.step, v.step, c.step)
    for step in range(steps):
        last = step == steps - 1 or should_stop(incumbent)
        pull = 0.0 if last else 0.5 / (step + 1)
        _x_slopes(lp, first_slot, x_gain, y.value, u.value, v.value, x.slope)
        _z_slopes(ends, z_gain, y.value, z.slope)
        _charge_cuts(lp.cuts, c.value, x.slope, z.slope)
        _advance(x, 0.0, pull)
        _advance(z, 0.0, pull)
        _slot_excesses(first_slot, ends, x.slope, z.slope, y.slope)
        _line_excesses(lp, x.slope, u.slope, v.slope)
        _cut_excesses(lp.cuts, x.slope, z.slope, c.slope)
        _advance(y, 0.0, pull)
        _advance(c, 0.0, pull)
        _advance(u, -1e30, pull)
        _advance(v, -1e30, pull)
        if last:
            break
    for block, iterate in ((x, lp.x), (z, lp.z), (y, lp.y), (c, lp.cuts.price)):
        _copy(block.value, iterate)
    for i in range(len(u.value)):
        lp.row_price[i] += unit * u.value[i]
    for k in range(len(v.value)):
        lp.column_price[k] += unit * v.value[k]
