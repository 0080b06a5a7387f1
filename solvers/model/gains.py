"""Turns tables of costs into tables of gains."""

import numpy as np

from solvers.kernels.arrays import FloatMatrix, Floats, Ints, U
from solvers.kernels.assignment import Assignment, assign
from solvers.kernels.jit import inner, kernel

_EPSILON = 2.0**-52


@kernel
def fill_label_gains(delete: Floats, insert: Floats, substitute: FloatMatrix, gain: FloatMatrix) -> None:
    """What substituting an edge saves, by labels counted from 1. Row and column 0 are left at zero."""
    for a in range(len(delete)):
        for b in range(len(insert)):
            gain[a + 1, b + 1] = max(0.0, delete[a] + insert[b] - substitute[a, b])


@kernel
def fill_node_gains(
    delete: Floats, insert: Floats, substitute: FloatMatrix, rows: Ints, columns: Ints, gain: FloatMatrix
) -> None:
    """What substituting a node saves, given the label of each row and of each column."""
    for i in range(len(rows)):
        a = U(rows[i])
        for k in range(len(columns)):
            b = U(columns[k])
            gain[i, k] = delete[a] + insert[b] - substitute[a, b]


@kernel
def fill_strand_gains(
    label_gain: FloatMatrix,
    row_start: Ints,
    row_labels: Ints,
    column_start: Ints,
    column_labels: Ints,
    profit: FloatMatrix,
    work: Assignment,
    gain: FloatMatrix,
) -> None:
    """The best pairing of the edges of each source strand with those of each target strand."""
    for s in range(1, len(row_start) - 1):
        rows = row_start[s + 1] - row_start[s]
        for t in range(1, len(column_start) - 1):
            columns = column_start[t + 1] - column_start[t]
            for a in range(rows):
                for b in range(columns):
                    label, other = row_labels[row_start[s] + a], column_labels[column_start[t] + b]
                    profit[a, b] = label_gain[label + 1, other + 1]
            gain[s, t] = profit[0, 0] if rows * columns == 1 else assign(profit, rows, columns, work)


@kernel
def removal_total(cost: Floats, labels: Ints) -> float:
    """The cost of removing all of these, summed with compensation for rounding."""
    total = lost = 0.0
    for label in labels:
        term = cost[label] - lost
        lost = (total + term) - total - term
        total += term
    return total


@inner
def _common_divisor(gains: Floats, floor: float, scale: float, slack: float, divisor: int) -> int:
    """The greatest divisor of `divisor` and the scaled gains above `floor`, or -1 if one is not whole."""
    last = before = 0.0
    for gain in gains:
        if gain in (last, before) or gain <= floor:
            continue
        last, before = gain, last
        whole = np.rint(abs(gain) * scale)
        if abs(abs(gain) * scale - whole) > slack * scale:
            return -1
        rest = int(whole)
        while rest:
            divisor, rest = rest, divisor % rest
    return divisor


@kernel
def quantum_of(first: Floats, second: Floats, floor: float, slack: float) -> float:
    """The largest decimal step, or third or seventh of one, within `slack` of dividing all gains; or 0."""
    scale = 1.0
    while slack * scale < 1e-3 and scale < 1e30:
        divisor = _common_divisor(first, floor, scale, slack, 0)
        if divisor >= 0:
            divisor = _common_divisor(second, floor, scale, slack, divisor)
        if divisor >= 0:
            return divisor / scale
        scale *= 1000.0 if scale > 1 else 21000.0
    return 0.0


@kernel
def settle_gains(
    node_gain: Floats, edge_gain: Floats, start: Ints, other_start: Ints, base_cost: float
) -> tuple[float, float, float]:
    """Raise hopeless node gains to one finite floor. Returns the floor, the quantum and the noise."""
    top_edge, top_degree = 0.0, 0
    for gain in edge_gain:
        top_edge = max(top_edge, gain)
    for i in range(len(start) - 1):
        top_degree = max(top_degree, start[i + 1] - start[i])
    floor = -2 * top_edge * (top_degree + 1) if top_edge > 0 else -base_cost - 1e-300
    for at in range(len(node_gain)):
        node_gain[at] = max(node_gain[at], floor)
    terms = min(len(start) + start[-1] // 2, len(other_start) + other_start[-1] // 2)
    # No partial sum of a map worth having is far from `base_cost` in size, so each term adds this error.
    slack = 2 * _EPSILON * base_cost
    noise = 2 * slack * (terms + 4)
    quantum = quantum_of(edge_gain, node_gain, floor, slack)
    return floor, quantum if quantum > max(8 * noise, 1e-5 * top_edge) else 0.0, noise
