"""Builds and solves the relaxation on the working pairs of nodes, while all other pairs keep their split.

A pair of edges between two working pairs is a `z` with four linking constraints, as in `proof.relaxation`.
One that leads out of the working set has only the two at its working end, and gains only that end's part.

For `n` source nodes and `m` target nodes, the `x` are in this order:

    row i < n:  its working pairs, and then the column `m + i`, which leaves `i` unmatched
    row n:      the columns below `m`, each of which leaves a target node unmatched, and then the other `n`

Invariant: `improve_duals` returns dual values that cover the profit of every working pair, and that are no
lower than those it was given, whatever the float32 steps did. See docs/large-bound.md.
"""

from typing import NamedTuple

import numpy as np

from solvers.kernels.arcs import reverse_arcs
from solvers.kernels.arrays import Bools, Floats, Ints, Longs, SingleMatrix, U, signed
from solvers.kernels.binary_search import bisect_left
from solvers.kernels.jit import inner, kernel
from solvers.methods.auto.large.bounds.lagrangian_split import WORKING, WORKING_LEVEL, fraction_against
from solvers.methods.auto.proof.pdhg import take_steps
from solvers.methods.auto.proof.relaxation import VOID_LINKS, Cuts, Relaxation
from solvers.model.sparse.problem import SparseProblem, degree, edge_gain, node_gain
from solvers.search.incumbent import Incumbent


class WorkingSet(NamedTuple):
    """Holds the working pairs of nodes and their relaxation."""

    lp: Relaxation
    keys: Longs  # by working pair, sorted; the next three are by working pair too
    x_index: Ints
    first_link: Ints  # its linking constraints: one for each source arc, then one for each target arc
    first_z: Ints  # a `z` between two working pairs belongs to the one with the lower row
    z_keys: Longs  # by `z`: its source arc times the number of target arcs, plus its target arc


def empty_working_set(problem: SparseProblem, keys: Longs) -> WorkingSet:
    """Lay out the relaxation of these pairs, with no gains yet, and with room for every possible `z`."""
    n, m = len(problem.source.label), len(problem.target.label)
    rows, columns = np.divmod(keys, m)
    row_degrees, column_degrees = np.diff(problem.source.start)[rows], np.diff(problem.target.start)[columns]
    xs, zs = len(keys) + 2 * n + m, int(np.dot(row_degrees.astype(float), column_degrees))
    x_index = np.arange(len(keys)) + rows  # each earlier row has one more `x` than it has pairs
    row_start = np.append(rows.searchsorted(np.arange(n + 1)) + np.arange(n + 1), xs)
    column = np.empty(xs, np.uint32)
    column[x_index] = columns
    column[row_start[1:-1] - 1] = m + np.arange(n)
    column[row_start[n] :] = np.arange(n + m)
    real = np.zeros(xs, bool)
    real[x_index] = True
    first_link = VOID_LINKS + np.append(0, (row_degrees + column_degrees).cumsum())
    owner = np.append(np.zeros(VOID_LINKS, int), x_index.repeat(np.diff(first_link)))
    no_cuts = Cuts(np.zeros(1, np.uint32), np.empty(0, np.uint32), *np.empty((2, 0), np.float32))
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
        no_cuts,
    )
    first_z, z_keys = np.zeros(len(keys) + 1, np.int32), np.empty(zs, np.int64)
    return WorkingSet(lp, keys, x_index.astype(np.int32), first_link.astype(np.int32), first_z, z_keys)


def unmatched_variables(lp: Relaxation) -> Longs:
    """Return, for each source node and then each target node, the `x` that leaves it unmatched.

    In the dual program, the gain of that `x` is a lower limit on the node's dual value.
    """
    rows = len(lp.row_dual) - 1
    return np.append(lp.row_start[1:-1] - 1, np.arange(lp.row_start[rows], len(lp.x) - rows))


def leads_out(lp: Relaxation) -> Bools:
    """Return, for each `z`, whether its far end is outside the working set."""
    return lp.links[2::4] < VOID_LINKS


def trimmed(working: WorkingSet) -> WorkingSet:
    """Return a filled working set without the room for `z` that it did not use."""
    lp, zs = working.lp, working.first_z[-1]
    return working._replace(lp=lp._replace(links=lp.links[: 4 * zs], z_gain=lp.z_gain[:zs], z=lp.z[:zs]))


@inner(inline=True)
def _index_of(working: WorkingSet, row: int, key: int) -> int:
    """Return the index in `keys` of a working pair in this row."""
    first, end = signed(working.lp.row_start[row]) - row, signed(working.lp.row_start[row + 1]) - row - 1
    return bisect_left(working.keys, key, first, end)


@inner(inline=True)
def _copy_iterate(new: WorkingSet, at: int, old: WorkingSet, old_at: int) -> None:
    """Copy a pair's `x`, its multipliers, and those of its `z` that both working sets have."""
    new.lp.x[new.x_index[at]] = old.lp.x[old.x_index[old_at]]
    for link in range(new.first_link[at + 1] - new.first_link[at]):
        new.lp.y[new.first_link[at] + link] = old.lp.y[old.first_link[old_at] + link]
    old_t, old_end = old.first_z[old_at], old.first_z[old_at + 1]
    for t in range(new.first_z[at], new.first_z[at + 1]):
        while old_t < old_end and old.z_keys[old_t] < new.z_keys[t]:
            old_t += 1
        if old_t < old_end and old.z_keys[old_t] == new.z_keys[t]:
            new.lp.z[t] = old.lp.z[old_t]


@kernel(allocates=True)
def fill_working_set(
    problem: SparseProblem, state: SingleMatrix, unit: float, old: WorkingSet, new: WorkingSet
) -> None:
    """Write the gains and the `z` of `new`, which must hold every pair whose state is `WORKING`.

    Pairs that are in `old` keep their iterate. The multipliers of the others start high enough to cover
    their parts of the edge gains, in multiples of `unit`.
    """
    source, target, lp, m = problem.source, problem.target, new.lp, state.shape[1]
    source_reverse = reverse_arcs(source.start, source.neighbor)
    target_reverse = reverse_arcs(target.start, target.neighbor)
    t = old_at = 0
    for at in range(len(new.keys)):
        i, k = new.keys[at] // m, new.keys[at] % m
        lp.x_gain[new.x_index[at]] = node_gain(problem, i, k)
        for arc in range(source.start[i], source.start[i + 1]):
            j, row_link = signed(source.neighbor[arc]), new.first_link[at] + arc - source.start[i]
            for other in range(target.start[k], target.start[k + 1]):
                l = signed(target.neighbor[other])
                column_link = new.first_link[at] + degree(source, i) + other - target.start[k]
                gain, far_state = edge_gain(problem, source.kind[arc], target.kind[other]), state[U(j), U(l)]
                part = gain * fraction_against(WORKING_LEVEL, np.float64(far_state))
                link = row_link if degree(source, i) <= degree(target, k) else column_link
                lp.y[link] = max(lp.y[link], part / unit)
                if part <= 0 or (far_state == WORKING and j < i):
                    continue
                if far_state == WORKING:
                    far_first = new.first_link[_index_of(new, j, j * m + l)]
                    far_row_link = far_first + source_reverse[arc] - source.start[j]
                    far_column_link = far_first + degree(source, j) + target_reverse[other] - target.start[l]
                    lp.z_gain[t] = gain
                else:
                    far_row_link = far_column_link = t % VOID_LINKS
                    lp.z_gain[t] = part
                lp.links[4 * t], lp.links[4 * t + 1] = row_link, column_link
                lp.links[4 * t + 2], lp.links[4 * t + 3] = far_row_link, far_column_link
                new.z_keys[t] = arc * len(target.kind) + other
                t += 1
        new.first_z[at + 1] = t
        while old_at < len(old.keys) and old.keys[old_at] < new.keys[at]:
            old_at += 1
        if old_at < len(old.keys) and old.keys[old_at] == new.keys[at]:
            _copy_iterate(new, at, old, old_at)


@inner
def _fill_profits(lp: Relaxation, unit: float, y: Floats, profit: Floats) -> None:
    """Fill `y` with the iterate's multipliers, raised to cover each `z`, and `profit` with those of the `x`.

    `proof.certificate` does this for a relaxation in which each `z` has two ends. Here an end outside the
    working set can take nothing, since its pair is already covered.
    """
    for link in range(len(y)):
        y[link] = unit * lp.y[link] if lp.y[link] > 0 and link >= VOID_LINKS else 0.0
    for t in range(len(lp.z)):
        links = 4 if lp.links[4 * t + 2] >= VOID_LINKS else 2
        uncovered = lp.z_gain[t]
        for at in range(4 * t, 4 * t + links):
            uncovered -= y[lp.links[at]]
        if uncovered > 0:
            for at in range(4 * t, 4 * t + links):
                y[lp.links[at]] += uncovered / links
    for t in range(len(profit)):
        profit[t] = lp.x_gain[t]
    for link in range(VOID_LINKS, len(y)):
        profit[lp.owner[link]] += y[link]


@kernel(allocates=True)
def improve_duals(lp: Relaxation, incumbent: Incumbent, unit: float, steps: int, duals: Floats) -> None:
    """Take steps of PDHG, and raise `duals` until they cover the profit of each working pair.

    `duals` are those of the rows and then of the columns. They start as the gains of `unmatched_variables`.
    """
    take_steps(lp, incumbent, False, unit, steps)
    profit = np.empty(len(lp.x), np.float64)
    _fill_profits(lp, unit, np.empty(len(lp.y), np.float64), profit)
    n = len(lp.row_dual) - 1
    row_dual, column_dual = duals[:n], duals[n:]
    # The iterate suggests the columns' values, and the rows make up the rest of each profit.
    for k in range(len(column_dual)):
        column_dual[k] = max(column_dual[k], lp.column_dual[k] + lp.row_dual[n])
    for t in range(len(profit)):
        if lp.real[t]:
            row_dual[lp.row[t]] = max(row_dual[lp.row[t]], profit[t] - column_dual[lp.column[t]])
    # Then each column gets the least value that is feasible with those rows. The proof rests on this pass.
    for k in range(len(column_dual)):
        column_dual[k] = 0.0
    for t in range(len(profit)):
        k = lp.column[t]
        if lp.real[t]:
            column_dual[k] = max(column_dual[k], profit[t] - row_dual[lp.row[t]])
        elif lp.row[t] == n and k < len(column_dual):
            column_dual[k] = max(column_dual[k], profit[t])
