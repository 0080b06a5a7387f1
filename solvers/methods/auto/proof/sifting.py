"""Steps on the part of a large relaxation that is in play, while the multipliers of the rest stand still.

After a few steps nearly all `x` are 0 and stay there. Like the steps, nothing here has to be exact.
"""

import numpy as np

from solvers.kernels.arrays import Bools, Indices, Singles, U
from solvers.kernels.jit import inner, kernel
from solvers.methods.auto.proof.pdhg import take_steps
from solvers.methods.auto.proof.relaxation import VOID_SLOTS, Relaxation, allocate
from solvers.search.incumbent import Incumbent, should_stop

F = np.float32


_SWEEPS, _OFFERED = 2, 0.8
_IN_PLAY = 0.02  # in units: an `x` with less slack may yet rise
_MAX_IN_PLAY = 0.6


@inner(fastmath=True)
def _fill_slack(lp: Relaxation, unit: float, slack: Singles) -> None:
    for t in range(len(slack)):
        slack[t] = (lp.row_price[lp.row[t]] + lp.column_price[lp.column[t]] - lp.x_gain[t]) / unit
    for slot in range(VOID_SLOTS, len(lp.y)):
        slack[lp.owner[slot]] -= lp.y[slot]


@inner(allocates=True, fastmath=True)
def _even_out(lp: Relaxation, unit: float, slack: Singles) -> None:
    """Each `x` offers its slack to its slots, and each slot then sheds what none of its `z` needs."""
    y, slots, count, spare = lp.y, lp.slots, np.zeros(len(slack), F), np.empty(len(lp.y), F)
    for slot in range(VOID_SLOTS, len(y)):
        count[lp.owner[slot]] += 1
    for _ in range(_SWEEPS):
        _fill_slack(lp, unit, slack)
        for t in range(len(slack)):
            slack[t] = F(_OFFERED) * max(slack[t], F(0)) / max(count[t], F(1)) * (lp.x[t] <= 0)
        for slot in range(VOID_SLOTS, len(y)):
            y[slot] += slack[lp.owner[slot]]
            spare[slot] = 1e9
        for t in range(len(lp.z)):
            a, b, c, d = slots[4 * t], slots[4 * t + 1], slots[4 * t + 2], slots[4 * t + 3]
            surplus = y[a] + y[b] + y[c] + y[d] - F(lp.z_gain[t] / unit)
            near, far = (
                surplus * (F(0.5) if b < VOID_SLOTS else F(0.25)),
                surplus * (F(0.5) if d < VOID_SLOTS else F(0.25)),
            )
            spare[a], spare[b] = min(spare[a], near), min(spare[b], near)
            spare[c], spare[d] = min(spare[c], far), min(spare[d], far)
        for slot in range(VOID_SLOTS, len(y)):
            y[slot] = max(F(0), y[slot] - spare[slot])
    _fill_slack(lp, unit, slack)


@inner(allocates=True)
def _sifted(
    lp: Relaxation, active: Bools, unit: float, cell: Indices, slot_of: Indices, z_of: Indices
) -> Relaxation:
    """The active `x`. A `z` with one active end keeps that end, and the gain that the other leaves uncovered.

    `cell` and `slot_of` get the new numbers, and `z_of` the old.
    """
    y, slots, xs, used, zs = lp.y, lp.slots, 0, VOID_SLOTS, 0
    for t in range(len(active)):
        cell[t] = xs
        xs += active[t]
    for slot in range(len(y)):
        kept = slot >= VOID_SLOTS and active[lp.owner[slot]]
        slot_of[slot] = used if kept else slot % VOID_SLOTS
        used += kept
    for t in range(len(lp.z)):
        near, far = slot_of[slots[4 * t]] >= VOID_SLOTS, slot_of[slots[4 * t + 2]] >= VOID_SLOTS
        if near or far:
            other = 4 * t + 2 * near
            z_of[zs] = t
            zs += (near and far) or unit * (y[slots[other]] + y[slots[other + 1]]) < lp.z_gain[t]
    new = allocate(len(lp.row_price) - 1, len(lp.column_price), xs, used, zs, lp.cuts)
    for t in range(len(active)):
        if active[t]:
            to = cell[t]
            new.row[to], new.column[to], new.real[to] = lp.row[t], lp.column[t], lp.real[t]
            new.x_gain[to], new.lift[to], new.x[to] = lp.x_gain[t], lp.lift[t], lp.x[t]
            new.row_start[lp.row[t] + 1] += 1
    for i in range(len(lp.row_price)):
        new.row_start[i + 1] += new.row_start[i]
        new.row_price[i] = lp.row_price[i]
    for k in range(len(lp.column_price)):
        new.column_price[k] = lp.column_price[k]
    for slot in range(VOID_SLOTS, len(y)):
        if slot_of[slot] >= VOID_SLOTS:
            new.owner[slot_of[slot]], new.y[slot_of[slot]] = cell[lp.owner[slot]], y[slot]
    for to in range(zs):
        t = U(z_of[to])
        new.z_gain[to], new.z[to] = lp.z_gain[t], lp.z[t]
        for end in range(4):
            slot = slots[4 * t + end]
            new.slots[4 * to + end] = slot_of[slot]
            new.z_gain[to] -= unit * y[slot] * (slot_of[slot] < VOID_SLOTS)
    return new


@inner
def _merge(
    lp: Relaxation, part: Relaxation, active: Bools, cell: Indices, slot_of: Indices, z_of: Indices
) -> None:
    for t in range(len(active)):
        lp.x[t] = part.x[cell[t]] if active[t] else 0.0
    for slot in range(VOID_SLOTS, len(lp.y)):
        if slot_of[slot] >= VOID_SLOTS:
            lp.y[slot] = part.y[slot_of[slot]]
    for t in range(len(lp.z)):
        lp.z[t] = 0.0
    for t in range(len(part.z)):
        lp.z[z_of[t]] = part.z[t]
    for i in range(len(lp.row_price)):
        lp.row_price[i] = part.row_price[i]
    for k in range(len(lp.column_price)):
        lp.column_price[k] = part.column_price[k]


@kernel(allocates=True)
def take_sifted_steps(lp: Relaxation, incumbent: Incumbent, unit: float, steps: int) -> None:
    """As `take_steps`, for a relaxation without cuts or lifts."""
    xs = len(lp.x)
    slack, active, playing = np.empty(xs, F), np.empty(xs, np.bool_), 0
    for t in range(xs):
        playing += lp.x[t] > 0
    if playing > _MAX_IN_PLAY * xs:
        take_steps(lp, incumbent, False, unit, min(steps, 15))
        return
    _even_out(lp, unit, slack)
    if should_stop(incumbent):
        return
    for t in range(xs):
        active[t] = lp.x[t] > 0 or slack[t] < _IN_PLAY or not lp.real[t]
    cell, slot_of, z_of = (
        np.empty(xs, np.uint32),
        np.empty(len(lp.y), np.uint32),
        np.empty(len(lp.z) + 1, np.uint32),
    )
    part = _sifted(lp, active, unit, cell, slot_of, z_of)
    take_steps(part, incumbent, False, unit, steps)
    _merge(lp, part, active, cell, slot_of, z_of)
