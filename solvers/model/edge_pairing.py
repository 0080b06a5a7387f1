"""Finds the best pairing of two groups of parallel edges, for both back ends."""

import math
from collections.abc import Sequence

import numpy as np

from solvers.kernels.arrays import FloatMatrix, Ints
from solvers.kernels.assignment import Assignment, assign
from solvers.kernels.jit import inner, kernel
from solvers.kernels.transport import CAPACITY, UNLIMITED, WAITING, Transport, augment

# A pairing of `a` distinct labels with `b` takes up to `a * b * min(a, b)` steps of about this time, after a
# fixed time to start.
SECONDS_PER_STEP = 1e-9
_SECONDS_PER_PAIRING = 5e-7
# Up to this many pairs of edges, an assignment is quicker than grouping equal labels first.
_MAX_ASSIGNED_PAIRS = 1024


def pairing_seconds(groups: Sequence[Sequence[int]], others: Sequence[Sequence[int]]) -> float:
    """Estimate the time to pair each of the source's groups of labels with each of the target's.

    `min(a, b)` is at most `sqrt(a * b)`, which makes the sum over all pairs a product of two sums.
    """
    steps = math.prod(sum(len(set(labels)) ** 1.5 for labels in each) for each in (groups, others))
    return float(SECONDS_PER_STEP * steps + _SECONDS_PER_PAIRING * len(groups) * len(others))


@inner(allocates=True)
def _pair_by_assignment(gain: FloatMatrix, labels: Ints, others: Ints, partners: Ints) -> float:
    """Pair the edges as an assignment problem, with a row or a column for each edge."""
    rows, columns = len(labels), len(others)
    profit = np.empty((rows, columns))
    for a in range(rows):
        for b in range(columns):
            profit[a, b] = gain[labels[a], others[b]]
    ints, floats = np.empty((3, columns), np.int32), np.empty((3, max(rows, columns)))
    work = Assignment(partners, ints[0], floats[0], floats[1], floats[2], ints[1], ints[2])
    return assign(profit, rows, columns, work)


@inner
def _find_runs(labels: Ints, starts: Ints) -> int:
    """Write where each run of equal labels starts, and then where the last ends. Return their number."""
    count = 0
    for at in range(len(labels)):
        if at == 0 or labels[at] != labels[at - 1]:
            starts[count] = at
            count += 1
    starts[count] = len(labels)
    return count


@inner(allocates=True)
def _pair_by_transport(gain: FloatMatrix, labels: Ints, others: Ints, partners: Ints) -> float:
    """Pair the edges as a transportation problem between their distinct labels."""
    row_start, column_start = np.empty(len(labels) + 1, np.int32), np.empty(len(others) + 1, np.int32)
    rows, columns = _find_runs(labels, row_start), _find_runs(others, column_start)
    size = max(rows, columns + 1)
    transport = Transport(
        np.zeros((columns + 1, rows), np.int32), np.zeros((5, size), np.int32), np.zeros((2, size))
    )
    profit = np.zeros((rows, columns + 1))  # the last column takes the edges that stay unpaired
    for b in range(columns):
        transport.links[CAPACITY, b] = column_start[b + 1] - column_start[b]
        for a in range(rows):
            profit[a, b] = gain[labels[row_start[a]], others[column_start[b]]]
    transport.links[CAPACITY, columns] = UNLIMITED
    for a in range(rows):
        transport.links[WAITING, a] = row_start[a + 1] - row_start[a]
        while transport.links[WAITING, a] > 0:
            augment(profit, transport, a)
    total = 0.0
    for a in range(rows):
        edge = row_start[a]
        for b in range(columns + 1):
            total += transport.flow[b, a] * profit[a, b]
            for _ in range(transport.flow[b, a]):
                partners[edge] = column_start[b] if b < columns else -1
                column_start[b] += 1
                edge += 1
    return total


@kernel(allocates=True)
def pair_groups(gain: FloatMatrix, labels: Ints, others: Ints, partners: Ints) -> float:
    """Return the greatest gain of pairing edges with these labels, and write each one's partner or -1.

    `gain` goes by labels and is never negative. Equal labels should stand next to each other, because large
    groups then take a time that depends on their distinct labels alone.
    """
    if len(labels) * len(others) <= _MAX_ASSIGNED_PAIRS:
        return _pair_by_assignment(gain, labels, others, partners)
    return _pair_by_transport(gain, labels, others, partners)


@kernel(allocates=True)
def fill_group_gains(
    label_gain: FloatMatrix,
    row_start: Ints,
    row_labels: Ints,
    column_start: Ints,
    column_labels: Ints,
    gain: FloatMatrix,
) -> None:
    """Fill in the gain of pairing each of the source's group types with each of the target's.

    Type 0 is the empty group, whose gains stay 0.
    """
    partners = np.empty(len(row_labels), np.int32)
    for s in range(1, len(row_start) - 1):
        labels = row_labels[row_start[s] : row_start[s + 1]]
        for t in range(1, len(column_start) - 1):
            if len(labels) == 1 and column_start[t + 1] - column_start[t] == 1:
                gain[s, t] = label_gain[labels[0], column_labels[column_start[t]]]
            else:
                others = column_labels[column_start[t] : column_start[t + 1]]
                gain[s, t] = pair_groups(label_gain, labels, others, partners)
