"""Which pair of nodes to decide on next, and what a decision rules out."""

import numpy as np

from solvers.kernels.arrays import Bools, signed
from solvers.kernels.jit import inner, kernel
from solvers.methods.auto.proof.relaxation import Relaxation
from solvers.model.problem import Problem, Side, degree

_SPREADS = 4


@inner
def _inner_degree(side: Side, node: int) -> int:
    """The number of neighbours that are not leaves."""
    count = 0
    for arc in range(side.start[node], side.start[node + 1]):
        count += degree(side, side.neighbor[arc]) > 1
    return count


@kernel(allocates=True)
def choose_pair(oriented: Problem, lp: Relaxation) -> tuple[int, int]:
    """The row and column of a fractional `x` at the heart of a fractional fragment; -1 if all are decided.

    Each `x` starts from how fractional and how well connected it is, and collects its neighbours' scores
    along the `z` that they share, because deciding it decides them too.
    """
    xs = len(lp.x)
    share, score, spread = np.empty(xs, np.float64), np.empty(xs, np.float64), np.zeros(xs, np.float64)
    for t in range(xs):
        share[t], score[t] = min(lp.x[t], 1.0) if lp.x[t] > 0 else 0.0, 0.0
        if lp.real[t] and share[t] > 0:
            links = min(
                _inner_degree(oriented.source, lp.row[t]), _inner_degree(oriented.target, lp.column[t])
            )
            score[t] = share[t] * (1 - share[t]) * (links + 0.3) ** 2
    for _ in range(_SPREADS):
        for t in range(len(lp.z)):
            if lp.z[t] > 1e-3:
                a, b = lp.owner[lp.slots[4 * t]], lp.owner[lp.slots[4 * t + 2]]
                tie = min(1.0, lp.z[t] / (max(share[a], share[b]) + 1e-6)) / 2
                spread[a] += tie * score[b]
                spread[b] += tie * score[a]
        for t in range(xs):
            score[t], spread[t] = score[t] + spread[t], 0.0
    best, choice = -1.0, (-1, -1)
    for t in range(xs):
        i, k = signed(lp.row[t]), signed(lp.column[t])
        if lp.real[t] and lp.row_start[i + 1] - lp.row_start[i] > 1:
            merit = score[t] * np.sqrt(share[t] * (1 - share[t])) + 1e-12 * share[t]
            if merit > best:
                best, choice = merit, (i, k)
    return choice


@kernel
def apply_decision(lp: Relaxation, matched: bool, rows: Bools, columns: Bools, keep: Bools) -> None:
    for t in range(len(keep)):
        in_rows, in_columns = rows[lp.row[t]], columns[lp.column[t]]
        chosen = in_rows and in_columns and lp.real[t]
        keep[t] &= chosen or not (in_rows or in_columns) if matched else not chosen
