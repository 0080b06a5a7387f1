"""Copies a relaxation without the variables that are fixed to 0, and simplifies what is left."""

import numpy as np

from solvers.kernels.arrays import Bools, Floats, Indices, Ints, Singles, U
from solvers.kernels.jit import inner, kernel
from solvers.methods.auto.proof.relaxation import VOID_LINKS, Cuts, Relaxation, allocate


@inner(allocates=True)
def _find_fixed(lp: Relaxation, keep_x: Bools) -> Bools:
    """Mark the `x` that must be 1, being alone in their row or column. Clear `keep_x` for their rivals."""
    rows = len(lp.row_dual) - 1
    in_row, in_column = np.zeros(rows + 1, np.uint32), np.zeros(len(lp.column_dual), np.uint32)
    row_taken, column_taken = np.zeros(rows + 1, np.bool_), np.zeros(len(lp.column_dual), np.bool_)
    fixed = np.zeros(len(keep_x), np.bool_)
    for t in range(len(keep_x)):
        in_row[lp.row[t]] += keep_x[t]
        in_column[lp.column[t]] += keep_x[t]
    changed = True
    while changed:
        changed = False
        for t in range(len(keep_x)):
            i, k = lp.row[t], lp.column[t]
            if not keep_x[t] or fixed[t]:
                continue
            if row_taken[i] or column_taken[k]:
                keep_x[t], changed = False, True
                in_row[i] -= 1
                in_column[k] -= 1
            elif i < rows and (in_row[i] == 1 or in_column[k] == 1):
                fixed[t] = row_taken[i] = column_taken[k] = changed = True
    return fixed


@inner
def _absorb_edges(
    lp: Relaxation,
    keep_x: Bools,
    keep_z: Bools,
    fixed: Bools,
    absorbed: Floats,
    members: Indices,
    new_z: Ints,
) -> int:
    """Remove each `z` with an end fixed to 1: it equals the `x` at its other end, which absorbs its gain.

    Return the number of `z` left, and count them by link in `members`. `new_z` gets each one's new number, or
    `-2 - x` if `x` absorbed it, or -1 if it is dropped.
    """
    count = 0
    for t in range(len(keep_z)):
        a, b = lp.owner[lp.links[4 * t]], lp.owner[lp.links[4 * t + 2]]
        keep_z[t] &= keep_x[a] & keep_x[b] & (lp.z_gain[t] > 0)
        new_z[t] = -1
        if keep_z[t] and (fixed[a] or fixed[b]):
            into = b if fixed[a] else a
            absorbed[into] += lp.z_gain[t]
            keep_z[t], new_z[t] = False, -2 - into
        if keep_z[t]:
            new_z[t] = count
            count += 1
            for at in range(4 * t, 4 * t + 4):
                members[lp.links[at]] += 1
    return count


@inner
def _merge_links(
    lp: Relaxation, keep_z: Bools, members: Indices, links: Indices, used: Bools, extra: Singles
) -> None:
    """Write the links of the kept `z` to `links`, with void ones in place of those that are implied.

    A link with a single `z` is implied by the other link at that end, which takes over its dual value through
    `extra`.
    """
    at = 0
    for t in range(len(keep_z)):
        if not keep_z[t]:
            continue
        for end in range(2):
            first, second = lp.links[4 * t + 2 * end], lp.links[4 * t + 2 * end + 1]
            if second >= VOID_LINKS and members[first] == 1:
                first, second = second, first
            if second < VOID_LINKS or members[second] == 1:
                extra[first] += lp.y[second]
                second = U(at // 2 % VOID_LINKS)
            links[at], links[at + 1], used[first], used[second] = first, second, True, True
            at += 2
    for link in range(VOID_LINKS):
        used[link] = True


@inner
def _renumber(keep: Bools, number: Indices) -> int:
    """Number the kept entries from 0, and return how many they are."""
    count = 0
    for at in range(len(keep)):
        number[at] = count
        count += keep[at]
    return count


@inner
def _copy_pairs(lp: Relaxation, keep_x: Bools, fixed: Bools, absorbed: Floats, new: Relaxation) -> None:
    """Copy the kept `x`, and the dual values of all rows and columns, to `new`."""
    to = 0
    for t in range(len(keep_x)):
        if keep_x[t]:
            new.row[to], new.column[to], new.real[to] = lp.row[t], lp.column[t], lp.real[t]
            new.x_gain[to], new.lift[to] = lp.x_gain[t] + absorbed[t], lp.lift[t]
            new.x[to] = 1.0 if fixed[t] else lp.x[t]
            new.row_start[lp.row[t] + 1] += 1
            to += 1
    for i in range(len(lp.row_dual)):
        new.row_start[i + 1] += new.row_start[i]
        new.row_dual[i] = lp.row_dual[i]
    for k in range(len(lp.column_dual)):
        new.column_dual[k] = lp.column_dual[k]


@inner(allocates=True)
def _restricted_cuts(old: Cuts, keep_x: Bools, new_x: Indices, new_z: Ints, zs: int) -> Cuts:
    """Return the cuts that have a positive dual value, renumbered. An absorbed `z` counts as its `x`.

    With no `z` left, none is kept: the matching is then exact, and must see the true gains.
    """
    start, duals = np.zeros(len(old.start), np.uint32), np.empty(len(old.dual), np.float32)
    term, weight = np.empty(len(old.term), np.uint32), np.empty(len(old.term), np.float32)
    of_x, count, end = np.zeros(len(keep_x) if len(duals) else 0, np.float32), 0, 0
    for cut in range(len(duals)):
        if not (zs and old.dual[cut] > 0):
            continue
        for at in range(old.start[2 * cut], old.start[2 * cut + 1]):
            t = new_z[old.term[at]]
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
        start[2 * count + 2], duals[count] = end, old.dual[cut]
        count += 1
    return Cuts(start[: 2 * count + 1], term[:end], weight[:end], duals[:count])


@kernel(allocates=True)
def restricted(lp: Relaxation, keep_x: Bools, keep_z: Bools) -> Relaxation:
    """Return a copy of `lp` with at most the marked `x` and `z`. Both masks are overwritten."""
    fixed = _find_fixed(lp, keep_x)
    absorbed, members = np.zeros(len(keep_x), np.float64), np.zeros(len(lp.y), np.uint32)
    new_z = np.empty(len(keep_z), np.int32)
    zs = _absorb_edges(lp, keep_x, keep_z, fixed, absorbed, members, new_z)
    links, used, extra = (
        np.empty(4 * zs, np.uint32),
        np.zeros(len(lp.y), np.bool_),
        np.zeros(len(lp.y), np.float32),
    )
    _merge_links(lp, keep_z, members, links, used, extra)
    new_x, new_link = np.empty(len(keep_x), np.uint32), np.empty(len(used), np.uint32)
    xs, link_count = _renumber(keep_x, new_x), _renumber(used, new_link)
    cuts = _restricted_cuts(lp.cuts, keep_x, new_x, new_z, zs)
    new = allocate(len(lp.row_dual) - 1, len(lp.column_dual), xs, link_count, zs, cuts)
    _copy_pairs(lp, keep_x, fixed, absorbed, new)
    for link in range(VOID_LINKS, len(used)):
        if used[link]:
            new.owner[new_link[link]], new.y[new_link[link]] = new_x[lp.owner[link]], lp.y[link] + extra[link]
    for at in range(4 * zs):
        new.links[at] = new_link[links[at]]
    to = 0
    for t in range(len(keep_z)):
        if keep_z[t]:
            new.z_gain[to], new.z[to] = lp.z_gain[t], lp.z[t]
            to += 1
    return new
