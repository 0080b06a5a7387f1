"""Turns the iterate of a large relaxation into a true bound, and says where a map falls short of that bound.

`proof.bounding` does this by an exact matching, which is too slow here. It also picks extreme dual values,
where column generation and the regions need ones with slack to spare. The relaxation must let rows be
deleted. The gain of the `x` that leaves a node unmatched is the least dual value of that node.

Invariant: whatever the iterate, no dual value is below its least or below 0, the links' cover the gain of
every `z`, and those of a row and a column cover the profit of their pair. See docs/large-bound.md.
"""

from typing import NamedTuple

import numpy as np

from solvers.kernels.arrays import Floats, Ints
from solvers.kernels.jit import kernel
from solvers.methods.auto.proof.certificate import repair_duals
from solvers.methods.auto.proof.pdhg import take_steps
from solvers.methods.auto.proof.relaxation import Relaxation
from solvers.search.incumbent import Incumbent


class Duals(NamedTuple):
    """Holds a solution of the dual program. The sum of `row` and `column` bounds the gain of every map."""

    link: Floats
    profit: Floats  # by `x`: its gain plus the dual values of its links
    row: Floats
    column: Floats
    claimant: Ints  # by column: a row whose pair needs all of the column's dual value, or -1 if none does


@kernel(allocates=True)
def feasible_duals(lp: Relaxation, unit: float) -> Duals:
    """Return a solution of the dual program that is close to the iterate."""
    n, m = len(lp.row_dual) - 1, len(lp.column_dual) - len(lp.row_dual) + 1
    link, profit = np.empty(len(lp.y)), np.empty(len(lp.x))
    repair_duals(lp, False, unit, link, np.empty(len(lp.z)), profit)
    row, column, claimant = np.zeros(n), np.zeros(m), np.empty(m, np.int32)
    for t in range(len(profit)):
        if not lp.real[t] and lp.row[t] < n:
            row[lp.row[t]] = max(0.0, profit[t])
        elif not lp.real[t] and lp.column[t] < m:
            column[lp.column[t]] = max(0.0, profit[t])
    # The iterate suggests the columns' values, and the rows make up the rest of each profit.
    for t in range(len(profit)):
        if lp.real[t]:
            suggested = max(column[lp.column[t]], lp.column_dual[lp.column[t]] + lp.row_dual[n])
            row[lp.row[t]] = max(row[lp.row[t]], profit[t] - suggested)
    # Then each column gets the least value that is feasible with those rows. The proof rests on this pass.
    for k in range(m):
        claimant[k] = -1
    for t in range(len(profit)):
        if lp.real[t] and profit[t] - row[lp.row[t]] > column[lp.column[t]]:
            column[lp.column[t]], claimant[lp.column[t]] = profit[t] - row[lp.row[t]], lp.row[t]
    return Duals(link, profit, row, column, claimant)


@kernel(allocates=True)
def duals_after_steps(lp: Relaxation, incumbent: Incumbent, unit: float, steps: int) -> Duals:
    """Take steps of PDHG on all of `lp`, and return `feasible_duals`."""
    take_steps(lp, incumbent, False, unit, steps)
    return feasible_duals(lp, unit)


@kernel(allocates=True)
def local_gaps(lp: Relaxation, duals: Duals, matched: Ints) -> Floats:
    """Divide the gap between the bound and a map among the rows. `matched` has each row's column, or -1.

    Each term is a violation of complementary slackness, so none is negative, and most are 0.
    """
    gap, is_taken = np.empty(len(matched)), np.zeros(len(duals.column), np.bool_)
    is_used = np.zeros(len(lp.x), np.bool_)
    for i in range(len(gap)):
        gap[i] = duals.row[i]
    for t in range(len(is_used)):
        if lp.real[t] and matched[lp.row[t]] == lp.column[t]:
            is_used[t] = is_taken[lp.column[t]] = True
            gap[lp.row[t]] += duals.column[lp.column[t]] - lp.x_gain[t]
    for k in range(len(is_taken)):
        if duals.claimant[k] >= 0 and not is_taken[k]:
            gap[duals.claimant[k]] += duals.column[k]
    links, y = lp.links, duals.link
    for t in range(len(lp.z)):
        a, b = lp.owner[links[4 * t]], lp.owner[links[4 * t + 2]]
        if is_used[a] and is_used[b]:
            at_a, at_b = y[links[4 * t]] + y[links[4 * t + 1]], y[links[4 * t + 2]] + y[links[4 * t + 3]]
            gap[lp.row[a]] -= (lp.z_gain[t] + at_a - at_b) / 2
            gap[lp.row[b]] -= (lp.z_gain[t] + at_b - at_a) / 2
    return gap
