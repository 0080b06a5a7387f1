"""Which pair of nodes to decide on next, and what a decision rules out."""

import numpy as np

from solvers.auto.relaxation import Relaxation
from solvers.kernels.arrays import Bools
from solvers.kernels.jit import kernel
from solvers.problem import Problem, degree


@kernel
def choose_pair(oriented: Problem, lp: Relaxation) -> tuple[int, int]:
    """The row and column of a fractional `x` between nodes of high degree; -1 if all are decided."""
    best, choice = -1.0, (-1, -1)
    for t in range(len(lp.x)):
        i, k = np.int64(lp.row[t]), np.int64(lp.column[t])
        if lp.real[t] and lp.row_start[i + 1] - lp.row_start[i] > 1:
            share = min(lp.x[t], 1.0) if lp.x[t] > 0 else 0.0
            score = (share * (1 - share) + 1e-6 * share + 1e-9) * min(
                degree(oriented.source, i), degree(oriented.target, k)
            ) ** 2
            if score > best:
                best, choice = score, (i, k)
    return choice


@kernel
def apply_decision(lp: Relaxation, matched: bool, rows: Bools, columns: Bools, keep: Bools) -> None:
    for t in range(len(keep)):
        in_rows, in_columns = rows[lp.row[t]], columns[lp.column[t]]
        chosen = in_rows and in_columns and lp.real[t]
        keep[t] &= chosen or not (in_rows or in_columns) if matched else not chosen
