"""Turns tables of costs into tables of gains."""

from solvers.kernels.arrays import FloatMatrix, Floats, Ints, U
from solvers.kernels.jit import kernel
from solvers.kernels.summation import add_compensated


@kernel
def fill_label_gains(delete: Floats, insert: Floats, substitute: FloatMatrix, gain: FloatMatrix) -> None:
    """Fill in what substituting an edge saves, by labels counted from 1. Row and column 0 stay zero."""
    for a in range(len(delete)):
        for b in range(len(insert)):
            gain[a + 1, b + 1] = max(0.0, delete[a] + insert[b] - substitute[a, b])


@kernel
def fill_node_gains(
    delete: Floats, insert: Floats, substitute: FloatMatrix, rows: Ints, columns: Ints, gain: FloatMatrix
) -> None:
    """Fill in what substituting a node saves, given the label of each row and of each column."""
    for i in range(len(rows)):
        a = U(rows[i])
        for k in range(len(columns)):
            b = U(columns[k])
            gain[i, k] = delete[a] + insert[b] - substitute[a, b]


@kernel
def removal_total(cost: Floats, labels: Ints) -> float:
    """Return the cost of removing elements with these labels, summed with compensation for rounding."""
    total = lost = 0.0
    for label in labels:
        total, lost = add_compensated(total, lost, cost[label])
    return total


@kernel
def mark_forbidden_gains(node_gain: Floats, edge_gain: Floats, start: Ints, full_cost: float) -> float:
    """Raise all node gains to one finite value that marks a forbidden pair, and return that value.

    It is so low that no edges can make up for it, so every method can do without infinities.
    """
    top_edge, top_degree = 0.0, 0
    for gain in edge_gain:
        top_edge = max(top_edge, gain)
    for i in range(len(start) - 1):
        top_degree = max(top_degree, start[i + 1] - start[i])
    forbidden = -2 * top_edge * (top_degree + 1) if top_edge > 0 else -full_cost - 1e-300
    for at in range(len(node_gain)):
        node_gain[at] = max(node_gain[at], forbidden)
    return forbidden


@kernel
def largest(costs: Floats) -> float:
    """Return the largest of the costs, or 0 if there are none."""
    top = 0.0
    for cost in costs:
        top = max(top, cost)
    return top
