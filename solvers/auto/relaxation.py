"""The oriented linear program (FORI; D'Ascenzo, Meffert, Mutzel and Rossi, 2025), and how it shrinks.

Rows are the nodes of the smaller graph, plus one spare row that takes the columns left over. `x` picks a
perfect matching. A cell whose node gain is negative also has an idle `x`, which leaves both nodes unmatched.
`z[ij, kl]` lays edge `ij` on arc `k -> l`, and each of its two ends sits in two slots:

    sum over l of z[ij, kl] <= x[i, k]        sum over j of z[ij, kl] <= x[i, k]

Invariant: a relaxation holds every map that obeys its branch's decisions and gains what is needed.
"""

from typing import NamedTuple

import numpy as np

from solvers.kernels.arrays import Bools, FloatMatrix, Floats, Indices, Ints, Singles
from solvers.kernels.jit import inner, kernel
from solvers.problem import Problem, Side

# The first slots bind nothing, and stand in for implied ones. There are several, so that writes to them overlap.
VOID_SLOTS = 16


class Relaxation(NamedTuple):
    """The variables that are still free, with the iterate that the next steps start from."""

    row_start: Indices  # `x` is sorted by row
    row: Indices
    column: Indices
    real: Bools  # not idle, and not in the spare row
    x_gain: Floats
    lift: Floats  # see `lattice`
    x: Singles
    owner: Indices  # slot -> the `x` that caps it
    y: Singles  # slot -> its multiplier
    slots: Indices  # four for each `z`, two at each end; only the second of an end can be void
    z_gain: Floats
    z: Singles
    row_price: Floats
    column_price: Floats


def size_of(problem: Problem) -> int:
    """The number of variables and slots at the root."""
    (n, m), arcs, others = problem.node_gain.shape, len(problem.source.kind), len(problem.target.kind)
    return n * m + arcs * others // 2 + arcs * m + others * n


@inner(allocates=True)
def _allocate(rows: int, columns: int, xs: int, slots: int, zs: int) -> Relaxation:
    return Relaxation(
        np.zeros(rows + 2, np.uint32),
        np.empty(xs, np.uint32),
        np.empty(xs, np.uint32),
        np.empty(xs, np.bool_),
        np.empty(xs, np.float64),
        np.empty(xs, np.float64),
        np.empty(xs, np.float32),
        np.zeros(slots, np.uint32),
        np.zeros(slots, np.float32),
        np.empty(4 * zs, np.uint32),
        np.empty(zs, np.float64),
        np.zeros(zs, np.float32),
        np.empty(rows + 1, np.float64),
        np.empty(columns, np.float64),
    )


@inner
def _reverse_arcs(side: Side, reverse: Indices) -> None:
    for a in range(len(side.start) - 1):
        for arc in range(side.start[a], side.start[a + 1]):
            back = side.start[side.neighbor[arc]]
            while side.neighbor[back] != a:
                back += 1
            reverse[arc] = back


@inner
def _fill_cells(problem: Problem, lift: FloatMatrix, idle_lift: FloatMatrix, lp: Relaxation) -> None:
    n, m = problem.node_gain.shape
    t = 0
    for i in range(n + (m > n)):
        for idle in range(2):
            for k in range(m):
                gain = problem.node_gain[i, k] if i < n else -1.0
                if (idle and gain < 0) or (not idle and i < n):
                    lp.row[t], lp.column[t], lp.real[t] = i, k, not idle
                    lp.x_gain[t] = 0.0 if idle else gain
                    lp.lift[t] = idle_lift[i, k] if idle else lift[i, k]
                    lp.x[t] = (m - n if i == n else 1) / m
                    t += 1
        lp.row_start[i + 1] = t
    lp.row_start[n + 1] = t


@kernel(allocates=True)
def full_relaxation(
    problem: Problem,
    lift: FloatMatrix,
    idle_lift: FloatMatrix,
    row_price: Floats,
    column_price: Floats,
) -> Relaxation:
    """Every variable, for a problem whose source is the smaller graph."""
    source, target, (n, m) = problem.source, problem.target, problem.node_gain.shape
    arcs, others = len(source.kind), len(target.kind)
    cells = n * m + m * (m > n)
    for i in range(n):
        for k in range(m):
            cells += problem.node_gain[i, k] < 0
    by_target_arc = VOID_SLOTS + arcs * m
    lp = _allocate(n, m, cells, by_target_arc + n * others, arcs * others // 2)
    _fill_cells(problem, lift, idle_lift, lp)
    for i in range(n + 1):
        lp.row_price[i] = row_price[i]
    for k in range(m):
        lp.column_price[k] = column_price[k]
    back, other_back = np.empty(arcs, np.uint32), np.empty(others, np.uint32)
    _reverse_arcs(source, back)
    _reverse_arcs(target, other_back)
    t = 0
    for i in range(n):
        for arc in range(source.start[i], source.start[i + 1]):
            j = source.neighbor[arc]
            for k in range(m):
                lp.owner[VOID_SLOTS + arc * m + k] = lp.row_start[i] + k
                for other in range(target.start[k], target.start[k + 1]):
                    lp.owner[by_target_arc + i * others + other] = lp.row_start[i] + k
                    if i < j:
                        lp.slots[4 * t] = VOID_SLOTS + arc * m + k
                        lp.slots[4 * t + 1] = by_target_arc + i * others + other
                        lp.slots[4 * t + 2] = VOID_SLOTS + back[arc] * m + target.neighbor[other]
                        lp.slots[4 * t + 3] = by_target_arc + j * others + other_back[other]
                        lp.z_gain[t] = problem.edge_gain[source.kind[arc], target.kind[other]]
                        t += 1
    return lp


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


@kernel(allocates=True)
def restricted(lp: Relaxation, keep_x: Bools, keep_z: Bools) -> Relaxation:
    """A copy without the variables ruled out. Both masks are overwritten.

    A `z` at a sure `x` equals the `x` at its other end, and becomes part of that one's gain. A slot with a
    single `z` is implied by the other slot at that end, and is merged into it.
    """
    sure = _find_sure(lp, keep_x)
    members, folded = np.zeros(len(lp.y), np.uint32), np.zeros(len(keep_x), np.float64)
    zs = 0
    for t in range(len(keep_z)):
        a, b = lp.owner[lp.slots[4 * t]], lp.owner[lp.slots[4 * t + 2]]
        keep_z[t] &= keep_x[a] & keep_x[b] & (lp.z_gain[t] > 0)
        if keep_z[t] and (sure[a] or sure[b]):
            folded[b if sure[a] else a] += lp.z_gain[t]
            keep_z[t] = False
        if keep_z[t]:
            zs += 1
            for at in range(4 * t, 4 * t + 4):
                members[lp.slots[at]] += 1
    slots = np.empty(4 * zs, np.uint32)
    new_slot, y = np.zeros(len(lp.y), np.uint32), np.zeros(len(lp.y), np.float32)
    at = 0
    for t in range(len(keep_z)):
        for end in range(2 * keep_z[t]):
            first, second = lp.slots[4 * t + 2 * end], lp.slots[4 * t + 2 * end + 1]
            if second >= VOID_SLOTS and members[first] == 1:
                first, second = second, first
            if second < VOID_SLOTS or members[second] == 1:
                y[first] += lp.y[second]
                second = np.uint32(at // 2 % VOID_SLOTS)
            slots[at], slots[at + 1], new_slot[first], new_slot[second] = first, second, 1, 1
            at += 2
    count = xs = 0
    for slot in range(len(new_slot)):
        used = slot < VOID_SLOTS or new_slot[slot] == 1
        members[slot], new_slot[slot] = used, count
        count += used
    new_x = np.empty(len(keep_x), np.uint32)
    for t in range(len(keep_x)):
        new_x[t] = xs
        xs += keep_x[t]
    new = _allocate(len(lp.row_price) - 1, len(lp.column_price), xs, count, zs)
    for t in range(len(keep_x)):
        if keep_x[t]:
            to = new_x[t]
            new.row[to], new.column[to], new.real[to] = lp.row[t], lp.column[t], lp.real[t]
            new.x_gain[to], new.lift[to] = lp.x_gain[t] + folded[t], lp.lift[t]
            new.x[to] = 1.0 if sure[t] else lp.x[t]
            new.row_start[lp.row[t] + 1] += 1
    for slot in range(VOID_SLOTS, len(members)):
        if members[slot]:
            new.owner[new_slot[slot]], new.y[new_slot[slot]] = new_x[lp.owner[slot]], lp.y[slot] + y[slot]
    for at in range(4 * zs):
        new.slots[at] = new_slot[slots[at]]
    zs = 0
    for t in range(len(keep_z)):
        if keep_z[t]:
            new.z_gain[zs], new.z[zs] = lp.z_gain[t], lp.z[t]
            zs += 1
    for i in range(len(lp.row_price)):
        new.row_start[i + 1] += new.row_start[i]
        new.row_price[i] = lp.row_price[i]
    for k in range(len(lp.column_price)):
        new.column_price[k] = lp.column_price[k]
    return new
