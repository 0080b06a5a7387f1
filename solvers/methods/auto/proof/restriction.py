"""Copies a relaxation without the variables that are ruled out, and simplifies what is left."""

import numpy as np

from solvers.kernels.arrays import Bools, Floats, Indices, Ints, Singles, U
from solvers.kernels.jit import inner, kernel
from solvers.methods.auto.proof.relaxation import VOID_SLOTS, Cuts, Relaxation, allocate


@inner(allocates=True)
def _find_sure(lp: Relaxation, keep_x: Bools) -> Bools:
    """The `x` that are alone in their row or column. Their rivals are struck from `keep_x`."""
    rows = len(lp.row_price) - 1
    in_row, in_column = np.zeros(rows + 1, np.uint32), np.zeros(len(lp.column_price), np.uint32)
    row_taken, column_taken = np.zeros(rows + 1, np.bool_), np.zeros(len(lp.column_price), np.bool_)
    sure = np.zeros(len(keep_x), np.bool_)
    for t in range(len(keep_x)):
        in_row[lp.row[t]] += keep_x[t]
        in_column[lp.column[t]] += keep_x[t]
    changed = True
    while changed:
        changed = False
        for t in range(len(keep_x)):
            i, k = lp.row[t], lp.column[t]
            if not keep_x[t] or sure[t]:
                continue
            if row_taken[i] or column_taken[k]:
                keep_x[t], changed = False, True
                in_row[i] -= 1
                in_column[k] -= 1
            elif i < rows and (in_row[i] == 1 or in_column[k] == 1):
                sure[t] = row_taken[i] = column_taken[k] = changed = True
    return sure


@inner
def _fold_edges(
    lp: Relaxation, keep_x: Bools, keep_z: Bools, sure: Bools, folded: Floats, members: Indices, fate: Ints
) -> int:
    """A `z` at a sure `x` equals the `x` at its other end, and joins that one's gain in `folded`.

    Returns the number of `z` left, and counts them by slot in `members`. `fate` gets each one's new
    number, or `-2 - x` if it is folded into `x`, or -1.
    """
    count = 0
    for t in range(len(keep_z)):
        a, b = lp.owner[lp.slots[4 * t]], lp.owner[lp.slots[4 * t + 2]]
        keep_z[t] &= keep_x[a] & keep_x[b] & (lp.z_gain[t] > 0)
        fate[t] = -1
        if keep_z[t] and (sure[a] or sure[b]):
            into = b if sure[a] else a
            folded[into] += lp.z_gain[t]
            keep_z[t], fate[t] = False, -2 - into
        if keep_z[t]:
            fate[t] = count
            count += 1
            for at in range(4 * t, 4 * t + 4):
                members[lp.slots[at]] += 1
    return count


@inner
def _merge_slots(
    lp: Relaxation, keep_z: Bools, members: Indices, slots: Indices, used: Bools, extra: Singles
) -> None:
    """A slot with a single `z` is implied by the other slot at that end, which takes over its multiplier."""
    at = 0
    for t in range(len(keep_z)):
        for end in range(2 * keep_z[t]):
            first, second = lp.slots[4 * t + 2 * end], lp.slots[4 * t + 2 * end + 1]
            if second >= VOID_SLOTS and members[first] == 1:
                first, second = second, first
            if second < VOID_SLOTS or members[second] == 1:
                extra[first] += lp.y[second]
                second = U(at // 2 % VOID_SLOTS)
            slots[at], slots[at + 1], used[first], used[second] = first, second, True, True
            at += 2
    for slot in range(VOID_SLOTS):
        used[slot] = True


@inner
def _renumber(keep: Bools, number: Indices) -> int:
    count = 0
    for at in range(len(keep)):
        number[at] = count
        count += keep[at]
    return count


@inner
def _copy_cells(lp: Relaxation, keep_x: Bools, sure: Bools, folded: Floats, new: Relaxation) -> None:
    to = 0
    for t in range(len(keep_x)):
        if keep_x[t]:
            new.row[to], new.column[to], new.real[to] = lp.row[t], lp.column[t], lp.real[t]
            new.x_gain[to], new.lift[to] = lp.x_gain[t] + folded[t], lp.lift[t]
            new.x[to] = 1.0 if sure[t] else lp.x[t]
            new.row_start[lp.row[t] + 1] += 1
            to += 1
    for i in range(len(lp.row_price)):
        new.row_start[i + 1] += new.row_start[i]
        new.row_price[i] = lp.row_price[i]
    for k in range(len(lp.column_price)):
        new.column_price[k] = lp.column_price[k]


@inner(allocates=True)
def _restricted_cuts(old: Cuts, keep_x: Bools, new_x: Indices, fate: Ints, zs: int) -> Cuts:
    """Those that have a price. A folded `z` counts as the `x` that it equals.

    With no `z` left, none is kept: the matching is then exact, and must see the true gains.
    """
    start, price = np.zeros(len(old.start), np.uint32), np.empty(len(old.price), np.float32)
    term, weight = np.empty(len(old.term), np.uint32), np.empty(len(old.term), np.float32)
    of_x, count, end = np.zeros(len(keep_x) if len(price) else 0, np.float32), 0, 0
    for cut in range(len(price)):
        if not (zs and old.price[cut] > 0):
            continue
        for at in range(old.start[2 * cut], old.start[2 * cut + 1]):
            t = fate[old.term[at]]
            term[end], weight[end] = t, 1
            end += t >= 0
            if t < -1:
                of_x[-2 - t] += 1
        for at in range(old.start[2 * cut + 1], old.start[2 * cut + 2]):
            of_x[old.term[at]] += old.weight[at]
        start[2 * count + 1] = end
        for t in range(len(of_x)):
            if of_x[t]:
                if keep_x[t]:
                    term[end], weight[end] = new_x[t], of_x[t]
                    end += 1
                of_x[t] = 0
        start[2 * count + 2], price[count] = end, old.price[cut]
        count += 1
    return Cuts(start[: 2 * count + 1], term[:end], weight[:end], price[:count])


@kernel(allocates=True)
def restricted(lp: Relaxation, keep_x: Bools, keep_z: Bools) -> Relaxation:
    """Both masks are overwritten."""
    sure = _find_sure(lp, keep_x)
    folded, members = np.zeros(len(keep_x), np.float64), np.zeros(len(lp.y), np.uint32)
    fate = np.empty(len(keep_z), np.int32)
    zs = _fold_edges(lp, keep_x, keep_z, sure, folded, members, fate)
    slots, used, extra = (
        np.empty(4 * zs, np.uint32),
        np.zeros(len(lp.y), np.bool_),
        np.zeros(len(lp.y), np.float32),
    )
    _merge_slots(lp, keep_z, members, slots, used, extra)
    new_x, new_slot = np.empty(len(keep_x), np.uint32), np.empty(len(used), np.uint32)
    xs, slot_count = _renumber(keep_x, new_x), _renumber(used, new_slot)
    cuts = _restricted_cuts(lp.cuts, keep_x, new_x, fate, zs)
    new = allocate(len(lp.row_price) - 1, len(lp.column_price), xs, slot_count, zs, cuts)
    _copy_cells(lp, keep_x, sure, folded, new)
    for slot in range(VOID_SLOTS, len(used)):
        if used[slot]:
            new.owner[new_slot[slot]], new.y[new_slot[slot]] = new_x[lp.owner[slot]], lp.y[slot] + extra[slot]
    for at in range(4 * zs):
        new.slots[at] = new_slot[slots[at]]
    to = 0
    for t in range(len(keep_z)):
        if keep_z[t]:
            new.z_gain[to], new.z[to] = lp.z_gain[t], lp.z[t]
            to += 1
    return new
