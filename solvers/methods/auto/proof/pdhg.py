"""Improves the iterate of a relaxation by the primal-dual hybrid gradient method (PDHG).

This is the restarted, reflected Halpern variant, in float32 with diagonal step sizes. The primal variables
are `x` and `z`. The dual ones are `y` for the linking constraints, `u` for the rows and columns, and
`c` for the cuts. Nothing here has to be exact: `certificate` turns any iterate into a true bound.
"""

from typing import Any, NamedTuple

import numpy as np

from solvers.kernels.arrays import Indices, Singles
from solvers.kernels.jit import inner, kernel
from solvers.methods.auto.proof.relaxation import VOID_LINKS, Cuts, Relaxation
from solvers.methods.auto.proof.simd_floats import LANES, lowest_bit, nonzero_lanes
from solvers.methods.auto.proof.step_layout import StepLayout, step_layout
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

    Each array is followed by at least `_WORD_BITS` more places, which vector loads may touch.
    """

    value: Singles
    anchor: Singles
    step: Singles
    gradient: Singles  # the gradient in the direction that this block moves


@inner(allocates=True)
def _new_block(size: int) -> VariableBlock:
    """Return a block of zeros."""
    lines = size // _FLOATS_PER_LINE + 1  # whole ones, so that each row is aligned as the first is
    rows = np.zeros((4, lines * _FLOATS_PER_LINE + _WORD_BITS), F)
    return VariableBlock(rows[0][:size], rows[1][:size], rows[2][:size], rows[3][:size])


@inner(allocates=True)
def _block_from(start: Singles, place: Indices) -> VariableBlock:
    """Return a block whose value and anchor have each entry of `start` in its place."""
    block = _new_block(len(start))
    for t in range(len(start)):
        block.value[place[t]] = start[t]
    for t in range(len(start)):
        block.anchor[t] = block.value[t]
    return block


@inner(inline=True, fastmath=True)
def _step_scale(value: float) -> Any:
    """Return the factor on the step size of a primal variable with this value.

    Variables near 0 take shorter steps, which lets the dual values of their constraints take longer ones.
    """
    return F(np.sqrt((max(F(value), F(0)) + F(_SCALE_OFFSET)) / F(_SCALE_DIVISOR)))


@inner(fastmath=True)
def _copy_to_links(diagonal_start: Indices, x: Singles, sign: float, by_link: Singles) -> None:
    """Write `sign * x` to the linking constraints of each `x`."""
    for diagonal in range(len(diagonal_start) - 1):
        first = W(diagonal_start[diagonal])
        for t in range(W(diagonal_start[diagonal + 1]) - first):
            by_link[first + t] = F(sign) * x[t]


@inner(fastmath=True)
def _add_from_links(diagonal_start: Indices, by_link: Singles, x: Singles) -> None:
    """Add to each `x` the entries of its linking constraints."""
    for diagonal in range(len(diagonal_start) - 1):
        first = W(diagonal_start[diagonal])
        for t in range(W(diagonal_start[diagonal + 1]) - first):
            x[t] += by_link[first + t]


@inner(inline=True, fastmath=True)
def _subtract_duals(
    constraints: Indices,
    stride: int,
    count: int,
    first: int,
    end: int,
    gain: Singles,
    duals: Singles,
    gradient: Singles,
) -> None:
    """Compute, for the variables from `first` to `end`, the gain less the dual values of their constraints.

    Each variable has `stride` entries in `constraints`, of which the first `count` are read. Both are
    constants in each caller, so the inner loop is unrolled.
    """
    for t in range(W(first), W(end)):
        total = gain[t]
        for at in range(count):
            total -= duals[constraints[W(stride) * t + W(at)]]
        gradient[t] = total


@inner(inline=True, fastmath=True)
def _add_to_constraints(
    constraints: Indices, stride: int, count: int, first: int, end: int, values: Singles, sums: Singles
) -> None:
    """Add each of the values from `first` to `end` to the sums of its constraints: see `_subtract_duals`."""
    for base in range(first, end, _WORD_BITS):
        bits = W(0)  # most values are 0
        for lane in range(0, _WORD_BITS, LANES):
            bits |= nonzero_lanes(values, W(base + lane)) << W(lane)
        bits &= ~W(0) >> W(max(0, base + _WORD_BITS - end))
        while bits:
            t = W(base) + lowest_bit(bits)
            bits &= bits - W(1)
            value = values[t]
            for at in range(count):
                sums[constraints[W(stride) * t + W(at)]] += value


@inner(fastmath=True)
def _add_primal_values(
    layout: StepLayout, x: Singles, z: Singles, by_node: Singles, by_link: Singles
) -> None:
    """Add each `x` to its row and its column, and each `z` to its linking constraints."""
    _add_to_constraints(layout.nodes, 2, 2, 0, len(x), x, by_node)
    _add_to_constraints(layout.links, 4, 4, 0, layout.with_four, z, by_link)
    _add_to_constraints(layout.links, 4, 3, layout.with_four, layout.with_three, z, by_link)
    _add_to_constraints(layout.links, 4, 2, layout.with_three, len(z), z, by_link)


@inner(fastmath=True)
def _set_steps(
    layout: StepLayout, x: VariableBlock, z: VariableBlock, y: Singles, u: Singles, c: Singles
) -> None:
    """Set the step sizes, which start at 0, by Pock and Chambolle's rule.

    That converges for any positive scales. `y`, `u` and `c` are the step sizes of those blocks.
    """
    for block in (x, z):
        for t in range(len(block.value)):
            block.gradient[t] = _step_scale(block.value[t])
    for link in range(len(y)):
        y[link] = 1
    _add_from_links(layout.diagonal_start, y, x.step)
    _copy_to_links(layout.diagonal_start, x.gradient, 1.0, y)
    _add_primal_values(layout, x.gradient, z.gradient, u, y)
    for node in range(len(u)):
        u[node] /= F(_ASSIGNMENT_WEIGHT)
    cuts = layout.cuts
    for cut in range(len(c)):
        for at in range(cuts.start[2 * cut], cuts.start[2 * cut + 2]):
            block = z if at < cuts.start[2 * cut + 1] else x
            t = cuts.term[at]
            block.step[t] += abs(cuts.weight[at]) * F(_CUT_WEIGHT)
            c[cut] += abs(cuts.weight[at]) * block.gradient[t] / F(_CUT_WEIGHT)
    for t in range(len(x.step)):
        x.step[t] = x.gradient[t] / (x.step[t] + F(2 * _ASSIGNMENT_WEIGHT))
    for t in range(len(z.step)):
        z.step[t] = z.gradient[t] / (z.step[t] + F(2 + (t < layout.with_three) + (t < layout.with_four)))
    for sums in (y, u, c):
        for at in range(len(sums)):
            sums[at] = F(1) / max(sums[at], F(_MIN_SCALE_SUM))
    for link in range(VOID_LINKS):
        y[link] = 0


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
def _primal_gradients(
    layout: StepLayout, x_gain: Singles, z_gain: Singles, u: Singles, y: Singles, of_x: Singles, of_z: Singles
) -> None:
    """Compute each `x`'s and each `z`'s gain net of the dual values of its constraints, but for the cuts."""
    _subtract_duals(layout.nodes, 2, 2, 0, len(of_x), x_gain, u, of_x)
    _add_from_links(layout.diagonal_start, y, of_x)
    _subtract_duals(layout.links, 4, 4, 0, layout.with_four, z_gain, y, of_z)
    _subtract_duals(layout.links, 4, 3, layout.with_four, layout.with_three, z_gain, y, of_z)
    _subtract_duals(layout.links, 4, 2, layout.with_three, len(of_z), z_gain, y, of_z)


@kernel(allocates=True, fastmath=True)
def take_steps(lp: Relaxation, incumbent: Incumbent, lifted: bool, unit: float, steps: int) -> None:
    """Improve the iterate of `lp` in place, anchored where it starts."""
    layout, rows, columns = step_layout(lp), len(lp.row_dual), len(lp.column_dual)
    x, z = _block_from(lp.x, layout.x_place), _block_from(lp.z, layout.z_place)
    y, c = _block_from(lp.y, layout.link_place), _new_block(len(lp.cuts.dual))
    for cut in range(len(c.value)):
        c.value[cut] = c.anchor[cut] = lp.cuts.dual[cut]
    # `u` is a change to the dual values, and gains count in `unit`s, so float32 holds any costs.
    u, x_gain, z_gain = _new_block(rows + columns), np.empty(len(lp.x), F), np.empty(len(lp.z), F)
    for t in range(len(x_gain)):
        gain = lp.x_gain[t] + lifted * lp.lift[t]
        x_gain[layout.x_place[t]] = (gain - lp.row_dual[lp.row[t]] - lp.column_dual[lp.column[t]]) / unit
    for t in range(len(z_gain)):
        z_gain[layout.z_place[t]] = lp.z_gain[t] / unit
    _set_steps(layout, x, z, y.step, u.step, c.step)
    for step in range(steps):
        last = step == steps - 1 or should_stop(incumbent)
        anchor_weight = 0.0 if last else 0.5 / (step + 1)
        _primal_gradients(layout, x_gain, z_gain, u.value, y.value, x.gradient, z.gradient)
        _subtract_cut_duals(layout.cuts, c.value, x.gradient, z.gradient)
        _advance(x, 0.0, anchor_weight)
        _advance(z, 0.0, anchor_weight)
        # The gradient of a dual value is the left side of its constraint less the right side.
        for node in range(rows + columns):
            u.gradient[node] = -1
        u.gradient[rows - 1] = rows - 1 - columns  # the dummy row takes the columns left over
        _copy_to_links(layout.diagonal_start, x.gradient, -1.0, y.gradient)
        _add_primal_values(layout, x.gradient, z.gradient, u.gradient, y.gradient)
        _cut_excesses(layout.cuts, x.gradient, z.gradient, c.gradient)
        _advance(y, 0.0, anchor_weight)
        _advance(c, 0.0, anchor_weight)
        _advance(u, _UNBOUNDED, anchor_weight)
        if last:
            break
    for block, place, iterate in (
        (x, layout.x_place, lp.x),
        (z, layout.z_place, lp.z),
        (y, layout.link_place, lp.y),
    ):
        for t in range(len(iterate)):
            iterate[t] = block.value[place[t]]
    for cut in range(len(c.value)):
        lp.cuts.dual[cut] = c.value[cut]
    for i in range(rows):
        lp.row_dual[i] += unit * u.value[i]
    for k in range(columns):
        lp.column_dual[k] += unit * u.value[rows + k]
