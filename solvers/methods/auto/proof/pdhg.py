"""Improves the iterate of a relaxation by the primal-dual hybrid gradient method (PDHG).

This is the restarted, reflected Halpern variant, in float32 with diagonal step sizes. The primal variables
are `x` and `z`. The dual ones are `y` for the linking constraints, `u` for the rows, `v` for the columns and
`c` for the cuts. Nothing here has to be exact: `certificate` turns any iterate into a true bound.
"""

from typing import Any, NamedTuple

import numpy as np

from solvers.kernels.arrays import Indices, Singles, U, Words
from solvers.kernels.jit import inner, kernel
from solvers.methods.auto.proof.relaxation import VOID_LINKS, Cuts, Relaxation
from solvers.methods.auto.proof.simd_floats import LANES, fill_lanes, lowest_bit, nonzero_lanes, sum_lanes
from solvers.search.incumbent import Incumbent, should_stop

F, W = np.float32, np.uint64
_WORD_BITS = 64
# Constraints with many terms are scaled up, or their dual values would move too slowly.
_ASSIGNMENT_WEIGHT, _CUT_WEIGHT = 2, 3
# A variable's step scales with `sqrt((value + offset) / divisor)`: 0.3 at 0, 1 at 0.2, and 2.2 at 1.
_SCALE_OFFSET, _SCALE_DIVISOR = 0.02, 0.22
_MIN_SCALE_SUM = 0.1  # keeps the step of a constraint without terms finite
_UNBOUNDED = -1e30  # `fastmath` assumes that there is no infinity
_FLOATS_PER_LINE = 16  # of the cache


class VariableBlock(NamedTuple):
    """Holds one kind of variable during a run of steps.

    Each array is followed by at least `_WORD_BITS` more places, which vector loads and stores may touch.
    """

    value: Singles
    anchor: Singles
    step: Singles
    gradient: Singles  # the gradient in the direction that this block moves


@inner(allocates=True)
def _new_block(start: Singles) -> VariableBlock:
    """Return a block whose value and anchor are copies of `start`."""
    lines = len(start) // _FLOATS_PER_LINE + 1  # whole ones, so that each row is aligned as the first is
    rows = np.zeros((4, lines * _FLOATS_PER_LINE + _WORD_BITS), F)
    value, anchor, size = rows[0], rows[1], len(start)
    for t in range(size):
        value[t] = anchor[t] = start[t]
    return VariableBlock(value[:size], anchor[:size], rows[2][:size], rows[3][:size])


@inner(inline=True)
def _copy(source: Singles, target: Singles) -> None:
    for t in range(len(source)):
        target[t] = source[t]


@inner(inline=True, fastmath=True)
def _step_scale(value: float) -> Any:
    """Return the factor on the step size of a primal variable with this value.

    Variables near 0 take shorter steps, which lets the dual values of their constraints take longer ones.
    """
    return F(np.sqrt((max(F(value), F(0)) + F(_SCALE_OFFSET)) / F(_SCALE_DIVISOR)))


@inner(inline=True, fastmath=True)
def _copy_to_links(first_link: Indices, x: Singles, sign: float, by_link: Singles) -> None:
    """Write `sign * x` to the linking constraints of each `x`.

    Whole vectors are stored, and each `x` overwrites what the one before it wrote too far.
    """
    for t in range(len(x)):
        first, end, value = W(first_link[t]), W(first_link[t + 1]), F(sign) * x[t]
        fill_lanes(by_link, first, value)
        while first + W(LANES) < end:
            first += W(LANES)
            fill_lanes(by_link, first, value)


@inner(fastmath=True)
def _set_steps(
    lp: Relaxation,
    first_link: Indices,
    x: VariableBlock,
    z: VariableBlock,
    y: VariableBlock,
    u: Singles,
    v: Singles,
    c: Singles,
) -> None:
    """Set the step sizes, which start at 0, by Pock and Chambolle's rule.

    That converges for any positive scales. `u`, `v` and `c` are the step sizes of those blocks.
    """
    for block in (x, z):
        for t in range(len(block.value)):
            block.gradient[t] = _step_scale(block.value[t])
    _copy_to_links(first_link, x.gradient, 1.0, y.step)
    cuts = lp.cuts
    for cut in range(len(c)):
        for at in range(cuts.start[2 * cut], cuts.start[2 * cut + 2]):
            block = z if at < cuts.start[2 * cut + 1] else x
            t = cuts.term[at]
            block.step[t] += abs(cuts.weight[at]) * F(_CUT_WEIGHT)
            c[cut] += abs(cuts.weight[at]) * block.gradient[t] / F(_CUT_WEIGHT)
    for t in range(len(x.step)):
        scale = x.gradient[t]
        x.step[t] = scale / (x.step[t] + F(first_link[t + 1] - first_link[t]) + F(2 * _ASSIGNMENT_WEIGHT))
        u[lp.row[t]] += scale / F(_ASSIGNMENT_WEIGHT)
        v[lp.column[t]] += scale / F(_ASSIGNMENT_WEIGHT)
    for t in range(len(z.step)):
        scale, links = z.gradient[t], lp.links
        for at in range(4):
            y.step[links[4 * t + at]] += scale
        entries = F(2 + (links[4 * t + 1] >= VOID_LINKS) + (links[4 * t + 3] >= VOID_LINKS))
        z.step[t] = scale / (z.step[t] + entries)
    for sums in (y.step, u, v, c):
        for at in range(len(sums)):
            sums[at] = F(1) / max(sums[at], F(_MIN_SCALE_SUM))
    for link in range(VOID_LINKS):
        y.step[link] = 0


@inner(fastmath=True)
def _advance(block: VariableBlock, lower_limit: float, anchor_weight: float) -> None:
    """Take a projected step, reflect it, and average it with the anchor.

    `gradient` is left holding the reflection. With no anchor weight this is the plain step, so that the last
    iterate is within its limits.
    """
    value, anchor, step, gradient = block
    if anchor_weight:
        of_new, of_old, of_anchor = F(2 - 2 * anchor_weight), F(anchor_weight - 1), F(anchor_weight)
    else:
        of_new, of_old, of_anchor = F(1), F(0), F(0)
    for t in range(len(value)):
        old = value[t]
        new = max(F(lower_limit), old + step[t] * gradient[t])
        gradient[t] = new + new - old
        value[t] = of_new * new + of_old * old + of_anchor * anchor[t]


@inner(fastmath=True)
def _x_gradient(
    lp: Relaxation, first_link: Indices, gain: Singles, y: Singles, u: Singles, v: Singles, gradient: Singles
) -> None:
    """Compute each `x`'s gain, plus the dual values of its links, less those of its row and column."""
    for i in range(len(u)):
        row_multiplier = u[i]
        for t in range(W(lp.row_start[i]), W(lp.row_start[i + 1])):
            first, end = W(first_link[t]), W(first_link[t + W(1)])
            total = gain[t] - row_multiplier - v[lp.column[t]] + sum_lanes(y, first, np.int32(end - first))
            while first + W(LANES) < end:
                first += W(LANES)
                total += sum_lanes(y, first, np.int32(end - first))
            gradient[t] = total


@inner(fastmath=True)
def _z_gradient(ends: Words, gain: Singles, y: Singles, gradient: Singles) -> None:
    """Compute each `z`'s gain less the dual values of its four linking constraints.

    Each word of `ends` has the two constraints of one end, which halves the loads of indices.
    """
    for t in range(len(gain)):
        a, b = ends[2 * t], ends[2 * t + 1]
        gradient[t] = gain[t] - (y[U(a)] + y[a >> W(32)]) - (y[U(b)] + y[b >> W(32)])


@inner(fastmath=True)
def _subtract_cut_duals(cuts: Cuts, duals: Singles, x_gradient: Singles, z_gradient: Singles) -> None:
    """Subtract each cut's dual value, times the weights, from the gradients of its terms."""
    for cut in range(len(duals)):
        dual = duals[cut]
        if dual > 0:
            for at in range(W(cuts.start[2 * cut]), W(cuts.start[2 * cut + 1])):
                z_gradient[cuts.term[at]] -= dual
            for at in range(W(cuts.start[2 * cut + 1]), W(cuts.start[2 * cut + 2])):
                x_gradient[cuts.term[at]] -= dual * cuts.weight[at]


@inner(fastmath=True)
def _cut_excesses(cuts: Cuts, x: Singles, z: Singles, excess: Singles) -> None:
    """Compute the left side of each cut, which is positive where it is violated."""
    for cut in range(len(excess)):
        total = F(0)
        for at in range(W(cuts.start[2 * cut]), W(cuts.start[2 * cut + 1])):
            total += z[cuts.term[at]]
        for at in range(W(cuts.start[2 * cut + 1]), W(cuts.start[2 * cut + 2])):
            total += x[cuts.term[at]] * cuts.weight[at]
        excess[cut] = total


@inner(fastmath=True)
def _link_excesses(first_link: Indices, ends: Words, x: Singles, z: Singles, excess: Singles) -> None:
    """Compute, for each linking constraint, the sum of its `z` less its `x`."""
    fill_lanes(excess, 0, 0)
    fill_lanes(excess, VOID_LINKS - LANES, 0)
    _copy_to_links(first_link, x, -1.0, excess)
    for base in range(W(0), W(len(z)), W(_WORD_BITS)):
        bits = W(0)  # most `z` are 0
        for lane in range(0, _WORD_BITS, LANES):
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
def _assignment_excesses(lp: Relaxation, x: Singles, in_row: Singles, in_column: Singles) -> None:
    """Compute, for each row and each column, the sum of its `x` less what that sum must be."""
    dummy, columns = len(in_row) - 1, len(in_column)
    for k in range(columns):
        in_column[k] = -1
    for i in range(dummy + 1):
        total, first, end = F(-1) if i < dummy else F(dummy - columns), lp.row_start[i], lp.row_start[i + 1]
        if end - first == columns:  # a whole row needs no indices
            values = x[first:end]
            for k in range(columns):
                total += values[k]
                in_column[k] += values[k]
        else:
            for t in range(W(first), W(end)):
                total += x[t]
                in_column[lp.column[t]] += x[t]
        in_row[i] = total


@inner(allocates=True)
def _first_links(lp: Relaxation) -> Indices:
    """Return where each `x`'s linking constraints start, and then their end. They are sorted by their `x`."""
    first, end = np.zeros(len(lp.x) + 1, np.uint32), U(VOID_LINKS)
    for link in range(VOID_LINKS, len(lp.owner)):
        first[U(lp.owner[link] + 1)] = link + 1
    for t in range(len(first)):
        first[t] = end = max(end, first[t])
    return first


@kernel(allocates=True, fastmath=True)
def take_steps(lp: Relaxation, incumbent: Incumbent, lifted: bool, unit: float, steps: int) -> None:
    """Improve the iterate of `lp` in place, anchored where it starts."""
    x, z, y, c = _new_block(lp.x), _new_block(lp.z), _new_block(lp.y), _new_block(lp.cuts.dual)
    # `u` and `v` are changes to the dual values, and gains count in `unit`s, so float32 holds any costs.
    u, v = _new_block(np.zeros(len(lp.row_dual), F)), _new_block(np.zeros(len(lp.column_dual), F))
    x_gain, z_gain = np.empty(len(lp.x), F), np.empty(len(lp.z), F)
    for t in range(len(x_gain)):
        gain = lp.x_gain[t] + lifted * lp.lift[t]
        x_gain[t] = (gain - lp.row_dual[lp.row[t]] - lp.column_dual[lp.column[t]]) / unit
    for t in range(len(z_gain)):
        z_gain[t] = lp.z_gain[t] / unit
    first_link, ends = _first_links(lp), lp.links.view(np.uint64)
    _set_steps(lp, first_link, x, z, y, u.step, v.step, c.step)
    for step in range(steps):
        last = step == steps - 1 or should_stop(incumbent)
        anchor_weight = 0.0 if last else 0.5 / (step + 1)
        _x_gradient(lp, first_link, x_gain, y.value, u.value, v.value, x.gradient)
        _z_gradient(ends, z_gain, y.value, z.gradient)
        _subtract_cut_duals(lp.cuts, c.value, x.gradient, z.gradient)
        _advance(x, 0.0, anchor_weight)
        _advance(z, 0.0, anchor_weight)
        _link_excesses(first_link, ends, x.gradient, z.gradient, y.gradient)
        _assignment_excesses(lp, x.gradient, u.gradient, v.gradient)
        _cut_excesses(lp.cuts, x.gradient, z.gradient, c.gradient)
        _advance(y, 0.0, anchor_weight)
        _advance(c, 0.0, anchor_weight)
        _advance(u, _UNBOUNDED, anchor_weight)
        _advance(v, _UNBOUNDED, anchor_weight)
        if last:
            break
    for block, iterate in ((x, lp.x), (z, lp.z), (y, lp.y), (c, lp.cuts.dual)):
        _copy(block.value, iterate)
    for i in range(len(u.value)):
        lp.row_dual[i] += unit * u.value[i]
    for k in range(len(v.value)):
        lp.column_dual[k] += unit * v.value[k]
