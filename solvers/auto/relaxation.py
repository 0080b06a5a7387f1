"""The oriented linear program (FORI; D'Ascenzo, Meffert, Mutzel and Rossi, 2025).

Rows are the nodes of the smaller graph, plus one spare row that takes the columns left over. `x` picks a
perfect matching. A cell whose node gain is negative also has an idle `x`, which leaves both nodes unmatched.
`z[ij, kl]` lays edge `ij` on arc `k -> l`, and each of its two ends sits in two slots:

    sum over l of z[ij, kl] <= x[i, k]        sum over j of z[ij, kl] <= x[i, k]

Invariant: a relaxation holds every map that obeys its branch's decisions and gains what is needed.
"""

from typing import NamedTuple

import numpy as np

from solvers.kernels.arrays import Bools, FloatMatrix, Floats, Indices, Singles
from solvers.kernels.jit import inner, kernel
from solvers.problem import Problem, Side

# The first slots bind nothing and stand in for implied ones; several, so that writes to them can overlap.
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
def allocate(rows: int, columns: int, xs: int, slots: int, zs: int) -> Relaxation:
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
    lp = allocate(n, m, cells, by_target_arc + n * others, arcs * others // 2)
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
