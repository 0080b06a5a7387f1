"""Evaluates a map of two small graphs, edge by edge. Either graph may be the source."""

from typing import NamedTuple

import numpy as np

from solvers.batches.filter_verify.small_graph import MAX_SMALL_EDGES, SmallGraph
from solvers.batches.filter_verify.tables import SubstitutionTable, Tables
from solvers.kernels.arrays import FloatMatrix, Ints
from solvers.kernels.assignment import Assignment, assign, new_assignment
from solvers.kernels.jit import inner
from solvers.kernels.simd import WIDTH


class PairingWorkspace(NamedTuple):
    """Holds a map of nodes, the pairing of edges under it, and scratch space for assignments."""

    image: Ints  # by row: a column, or -1
    partner: Ints  # by edge of the rows' graph: an edge of the other, or -1
    is_taken: Ints  # by edge of the other
    profit: FloatMatrix
    work: Assignment


def new_pairing_workspace() -> PairingWorkspace:
    return PairingWorkspace(
        image=np.empty(WIDTH, np.int32),
        partner=np.empty(MAX_SMALL_EDGES, np.int32),
        is_taken=np.empty(MAX_SMALL_EDGES, np.int32),
        profit=np.empty((MAX_SMALL_EDGES, MAX_SMALL_EDGES)),
        work=new_assignment(MAX_SMALL_EDGES, MAX_SMALL_EDGES),
    )


@inner
def pair_parallels(
    edges: SubstitutionTable,
    rows: SmallGraph,
    columns: SmallGraph,
    first: int,
    other_first: int,
    pairing: PairingWorkspace,
) -> int:
    """Pair the parallel edges from `first` with those from `other_first`, and return the integer gain.

    The pairing goes to `pairing.partner`. It is the best by the unrounded gains, so the integer gain of this
    pairing bounds the true gain of any other.
    """
    count, others, edge = 0, 0, first
    while edge >= 0:
        others, other = 0, other_first
        while other >= 0:
            kept = edges.substitute[rows.edge_label[edge] + columns.edge_label[other]]
            pairing.profit[count, others] = max(
                0.0, rows.edge_removal[edge] + columns.edge_removal[other] - kept
            )
            others, other = others + 1, columns.parallel[other]
        count, edge = count + 1, rows.parallel[edge]
    assign(pairing.profit, count, others, pairing.work)
    gain, edge = 0, first
    for at in range(count):
        other = other_first if pairing.work.image[at] >= 0 else -1
        for _ in range(pairing.work.image[at]):
            other = columns.parallel[other]
        if other >= 0:
            gain += edges.gain[rows.edge_label[edge] + columns.edge_label[other]]
        pairing.partner[edge], edge = other, rows.parallel[edge]
    return gain


@inner(inline=True)
def _add(total: float, lost: float, cost: float) -> tuple[float, float]:
    """Add `cost` to `total`, and that sum's floating-point error to `lost` (Knuth's TwoSum).

    Unlike Kahan's sum in `kernels/summation`, this finds the error also where `cost` is the larger number.
    """
    added = total + cost
    part = added - total
    return added, lost + ((total - (added - part)) + (cost - part))


@inner
def _pair_edges(
    edges: SubstitutionTable, rows: SmallGraph, columns: SmallGraph, pairing: PairingWorkspace
) -> None:
    """Fill `pairing.partner` with the edge that each edge lands on under `pairing.image`."""
    for edge in range(rows.edges):
        pairing.partner[edge] = -1
    for edge in range(rows.edges):
        i, j = rows.tail[edge], rows.head[edge]
        k, l = pairing.image[i], pairing.image[j]
        if min(k, l) < 0 or not columns.heads[k] >> l & 1:
            continue
        if not (rows.has_parallels or columns.has_parallels):
            pairing.partner[edge] = columns.edge_at[k, l]
        elif edge == rows.edge_at[i, j]:
            pair_parallels(edges, rows, columns, edge, columns.edge_at[k, l], pairing)


@inner
def cost_of(tables: Tables, rows: SmallGraph, columns: SmallGraph, pairing: PairingWorkspace) -> float:
    """Return the cost of the map `pairing.image`.

    It adds up costs. Subtracting gains would bring in the floating-point error of the much larger full cost.
    """
    total, lost, taken = 0.0, 0.0, 0
    for i in range(rows.nodes):
        k = pairing.image[i]
        cost = rows.node_removal[i] if k < 0 else tables.nodes.substitute[rows.label[i] + columns.label[k]]
        total, lost = _add(total, lost, cost)
        taken |= 0 if k < 0 else 1 << k
    for k in range(columns.nodes):
        total, lost = _add(total, lost, 0.0 if taken >> k & 1 else columns.node_removal[k])
    _pair_edges(tables.edges, rows, columns, pairing)
    for other in range(columns.edges):
        pairing.is_taken[other] = 0
    for edge in range(rows.edges):
        other, cost = pairing.partner[edge], rows.edge_removal[edge]
        if other >= 0:
            at = rows.edge_label[edge] + columns.edge_label[other]
            if not tables.edges.loses[at]:
                cost, pairing.is_taken[other] = tables.edges.substitute[at], 1
        total, lost = _add(total, lost, cost)
    for other in range(columns.edges):
        total, lost = _add(total, lost, 0.0 if pairing.is_taken[other] else columns.edge_removal[other])
    return total + lost
