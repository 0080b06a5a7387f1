"""The oriented relaxation on a few listed cells, while all others keep their `shares`.

An edge from a listed cell to another is a `z` as usual. One that leads out of the list has a single end, and
gains the listed cell's share. Each row has a column of its own that deletes it.
"""

from typing import NamedTuple

import numpy as np

from solvers.kernels.arrays import Bools, Floats, Ints, Longs, SingleMatrix, U, signed
from solvers.kernels.jit import inner, kernel
from solvers.methods.auto.large.bounds.lagrangian_split import WORKING, WORKING_LEVEL, fraction_against
from solvers.methods.auto.proof.pdhg import take_steps
from solvers.methods.auto.proof.relaxation import VOID_SLOTS, Cuts, Relaxation
from solvers.model.sparse.problem import SparseProblem, degree, edge_gain, node_gain
from solvers.search.incumbent import Incumbent


class WorkingSet(NamedTuple):
    lp: Relaxation
    keys: Longs  # by listed cell, sorted: its row times the number of columns, plus its column
    cell: Ints  # its `x`
    first_slot: Ints  # those of the source's arcs, and then those of the target's
    first_z: Ints
    z_keys: Longs  # by `z`: its two arcs


def empty_working_set(problem: SparseProblem, keys: Longs) -> WorkingSet:
    """With room for all `z`, which `fill_working_set` counts."""
    n, m = len(problem.source.label), len(problem.target.label)
    rows, columns = np.divmod(keys, m)
    degrees = np.diff(problem.source.start)[rows], np.diff(problem.target.start)[columns]
    cell, xs, zs = (
        np.arange(len(keys)) + rows,
        len(keys) + 2 * n + m,
        int(np.dot(degrees[0] * 1.0, degrees[1])),
    )
    row_start = np.append(rows.searchsorted(np.arange(n + 1)) + np.arange(n + 1), xs)
    column, real = np.empty(xs, np.uint32), np.zeros(xs, bool)
    column[cell], column[row_start[1:-1] - 1], column[row_start[n] :] = (
        columns,
        m + np.arange(n),
        np.arange(n + m),
    )
    real[cell] = True
    first_slot = VOID_SLOTS + np.append(0, (degrees[0] + degrees[1]).cumsum())
    owner = np.append(np.zeros(VOID_SLOTS, int), cell.repeat(np.diff(first_slot)))
    lp = Relaxation(
        row_start.astype(np.uint32),
        np.arange(n + 1, dtype=np.uint32).repeat(np.diff(row_start)),
        column,
        real,
        np.zeros(xs),
        np.zeros(xs),
        np.zeros(xs, np.float32),
        owner.astype(np.uint32),
        np.zeros(len(owner), np.float32),
        np.empty(4 * zs, np.uint32),
        np.empty(zs),
        np.zeros(zs, np.float32),
        np.zeros(n + 1),
        np.zeros(n + m),
        Cuts(np.zeros(1, np.uint32), np.empty(0, np.uint32), *np.empty((2, 0), np.float32)),
    )
    first_z = np.zeros(len(keys) + 1, np.int32)
    return WorkingSet(
        lp, keys, cell.astype(np.int32), first_slot.astype(np.int32), first_z, np.empty(zs, np.int64)
    )


def unmatched_variables(lp: Relaxation) -> Longs:
    """The `x` that leave each node unmatched. Its gain is a floor under that node's price."""
    rows = len(lp.row_price) - 1
    return np.append(lp.row_start[1:-1] - 1, np.arange(lp.row_start[rows], len(lp.x) - rows))


def leads_out(lp: Relaxation) -> Bools:
    return lp.slots[2::4] < VOID_SLOTS


def trimmed(listed: WorkingSet) -> WorkingSet:
    lp, zs = listed.lp, listed.first_z[-1]
    return listed._replace(lp=lp._replace(slots=lp.slots[: 4 * zs], z_gain=lp.z_gain[:zs], z=lp.z[:zs]))


@inner(inline=True)
def _find(listed: WorkingSet, j: int, key: int) -> int:
    low, high = signed(listed.lp.row_start[j]) - j, signed(listed.lp.row_start[j + 1]) - j - 1
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if listed.keys[middle] < key else (low, middle)
    return low


@inner(inline=True)
def _inherit(new: WorkingSet, at: int, old: WorkingSet, before: int) -> None:
    new.lp.x[new.cell[at]] = old.lp.x[old.cell[before]]
    for slot in range(new.first_slot[at + 1] - new.first_slot[at]):
        new.lp.y[new.first_slot[at] + slot] = old.lp.y[old.first_slot[before] + slot]
    earlier = old.first_z[before]
    for t in range(new.first_z[at], new.first_z[at + 1]):
        while earlier < old.first_z[before + 1] and old.z_keys[earlier] < new.z_keys[t]:
            earlier += 1
        if earlier < old.first_z[before + 1] and old.z_keys[earlier] == new.z_keys[t]:
            new.lp.z[t] = old.lp.z[earlier]


@kernel
def fill_working_set(
    problem: SparseProblem,
    state: SingleMatrix,
    back: Ints,
    other_back: Ints,
    unit: float,
    old: WorkingSet,
    new: WorkingSet,
) -> None:
    """Cells that are in `old` keep their iterate. `back` gives each arc's opposite."""
    source, target, lp, m, t, before = problem.source, problem.target, new.lp, state.shape[1], 0, 0
    for at in range(len(new.keys)):
        i, k = new.keys[at] // m, new.keys[at] % m
        lp.x_gain[new.cell[at]] = node_gain(problem, i, k)
        for arc in range(source.start[i], source.start[i + 1]):
            j, row_slot = signed(source.neighbor[arc]), new.first_slot[at] + arc - source.start[i]
            for other in range(target.start[k], target.start[k + 1]):
                l, gain = (
                    signed(target.neighbor[other]),
                    edge_gain(problem, source.kind[arc], target.kind[other]),
                )
                column_slot = new.first_slot[at] + degree(source, i) + other - target.start[k]
                own = gain * fraction_against(WORKING_LEVEL, np.float64(state[U(j), U(l)]))
                slot = row_slot if degree(source, i) <= degree(target, k) else column_slot
                lp.y[slot] = max(lp.y[slot], own / unit)
                if own <= 0 or (state[U(j), U(l)] == WORKING and j < i):
                    continue
                far_row = far_column = t % VOID_SLOTS
                if state[U(j), U(l)] == WORKING:
                    first, own = new.first_slot[_find(new, j, j * m + l)], gain
                    far_row = first + back[arc] - source.start[j]
                    far_column = first + degree(source, j) + other_back[other] - target.start[l]
                lp.slots[4 * t], lp.slots[4 * t + 1] = row_slot, column_slot
                lp.slots[4 * t + 2], lp.slots[4 * t + 3] = far_row, far_column
                lp.z_gain[t], new.z_keys[t] = own, arc * len(target.kind) + other
                t += 1
        new.first_z[at + 1] = t
        while before < len(old.keys) and old.keys[before] < new.keys[at]:
            before += 1
        if before < len(old.keys) and old.keys[before] == new.keys[at]:
            _inherit(new, at, old, before)


@inner
def _fill_profits(lp: Relaxation, unit: float, y: Floats, profit: Floats) -> None:
    """As `certificate.cover`, but the end that is outside the list can take nothing more."""
    for slot in range(len(y)):
        y[slot] = unit * lp.y[slot] if lp.y[slot] > 0 and slot >= VOID_SLOTS else 0.0
    for t in range(len(lp.z)):
        short, ends = lp.z_gain[t], 4 if lp.slots[4 * t + 2] >= VOID_SLOTS else 2
        for at in range(4 * t, 4 * t + ends):
            short -= y[lp.slots[at]]
        for at in range(4 * t, 4 * t + ends * (short > 0)):
            y[lp.slots[at]] += short / ends
    for t in range(len(profit)):
        profit[t] = lp.x_gain[t]
    for slot in range(VOID_SLOTS, len(y)):
        profit[lp.owner[slot]] += y[slot]


@kernel(allocates=True)
def improve_duals(lp: Relaxation, incumbent: Incumbent, unit: float, steps: int, prices: Floats) -> None:
    """Take steps, and raise `prices`, of the rows and then the columns, until they cover each profit."""
    take_steps(lp, incumbent, False, unit, steps)
    profit = np.empty(len(lp.x), np.float64)
    _fill_profits(lp, unit, np.empty(len(lp.y), np.float64), profit)
    n = len(lp.row_price) - 1
    for node in range(n, len(prices)):
        prices[node] = max(prices[node], lp.column_price[node - n] + lp.row_price[n])
    for t in range(len(profit)):
        if lp.real[t]:
            prices[lp.row[t]] = max(prices[lp.row[t]], profit[t] - prices[n + lp.column[t]])
    # What the rows took on is more than some columns need.
    least = np.zeros(len(prices), np.float64)
    for t in range(len(profit)):
        if lp.real[t] or (lp.row[t] == n and lp.column[t] < len(prices) - n):
            at = n + lp.column[t]
            least[at] = max(least[at], profit[t] - (prices[lp.row[t]] if lp.real[t] else 0.0))
    for node in range(n, len(prices)):
        prices[node] = least[node]
