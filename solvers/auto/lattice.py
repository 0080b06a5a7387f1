"""A coarser step between gains than the problem's quantum.

With node gains of 5.5 and edge gains of 0.825 the quantum is 0.275, yet nearly all good maps match the same
labels and lie 0.825 apart. So each cell's gain is lifted to the next value that is congruent, modulo the
edges' step, to its row's price plus its column's. Lifted gains are never lower, and every perfect
matching's lifted gain is `offset` plus a multiple of `step`: a bound on them can be rounded down to that.
"""

from typing import NamedTuple

import numpy as np

from solvers.kernels.arrays import FloatMatrix, Floats
from solvers.kernels.assignment import Assignment
from solvers.kernels.jit import kernel
from solvers.problem import Problem


class Lattice(NamedTuple):
    step: float  # 0 if there is none
    offset: float

    def level_below(self, gain: float) -> float:
        return self.offset + (gain - self.offset) // self.step * self.step

    def level_above(self, gain: float) -> float:
        return self.level_below(gain) + self.step


@kernel
def find_lattice(
    problem: Problem, work: Assignment, row_price: Floats, lift: FloatMatrix, idle_lift: FloatMatrix
) -> tuple[float, float]:
    """The step and the offset. Also fills in the lifts and the rows' prices. `work` matches nodes alone."""
    (n, m), quantum = problem.node_gain.shape, problem.quantum
    for i in range(n):
        row_price[i] = work.row_price[i]
    row_price[n] = 0.0
    if quantum == 0:
        return 0.0, 0.0
    period = 0
    for a in range(len(problem.edge_gain)):
        for gain in problem.edge_gain[a]:
            rest = int(np.rint(gain / quantum))
            while rest:
                period, rest = rest, period % rest
    if period <= 1:
        return 0.0, 0.0
    offset = 0
    for k in range(m):
        offset += int(np.rint(work.column_price[k] / quantum))
    for i in range(n + 1):
        in_row = int(np.rint(row_price[i] / quantum))
        offset += in_row
        for k in range(m):
            price = in_row + int(np.rint(work.column_price[k] / quantum))
            idle_lift[i, k] = price % period * quantum
            if i < n:
                lift[i, k] = (price - int(np.rint(problem.node_gain[i, k] / quantum))) % period * quantum
    return period * quantum, offset * quantum
