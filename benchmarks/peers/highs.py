"""Runs HiGHS on the oriented program of D'Ascenzo, Meffert, Mutzel and Rossi (PVLDB 2025)."""

import math
import time

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from benchmarks.pairs import Pair
from benchmarks.peers.numeric import Numeric, gains, numeric
from benchmarks.runs import Run


def solve(pair: Pair, time_limit: float) -> Run:
    started = time.perf_counter()
    arrays = numeric(pair)
    node_costs, edge_costs = arrays.nodes.costs_by_element(), arrays.edges.costs_by_element()
    nothing_kept = sum(costs[-1].sum() + costs[:, -1].sum() for costs in (node_costs, edge_costs))
    saved = np.concatenate([gains(node_costs).ravel(), np.tile(gains(edge_costs), 2).ravel()])
    found = milp(
        -saved,
        integrality=1,
        bounds=Bounds(0, 1),
        constraints=_constraints(arrays),
        # The default gap is relative to the savings, which can dwarf the distance.
        options={"time_limit": time_limit, "mip_rel_gap": 0},
    )
    seconds = time.perf_counter() - started
    if found.x is None:
        return Run(pair, seconds)
    distance = nothing_kept - saved @ found.x.round()
    lower_bound = nothing_kept + found.mip_dual_bound if math.isfinite(found.mip_dual_bound) else 0.0
    return Run(pair, seconds, distance, lower_bound, found.success)


def _constraints(arrays: Numeric) -> LinearConstraint:
    """Return the constraints on x[i,k], which matches nodes, and z[e,a], which puts edge e on arc a."""
    n, m = len(arrays.nodes.source), len(arrays.nodes.target)
    arcs = np.vstack([arrays.target_ends, arrays.target_ends[:, ::-1]])
    first, second = (_incidence(column, n) for column in arrays.source_ends.T)
    tail, head = (_incidence(column, m) for column in arcs.T)
    reverse = _incidence(np.roll(np.arange(len(arcs)), len(arcs) // 2), len(arcs))
    kron, eye = sparse.kron, sparse.eye_array
    rows = sparse.block_array(
        [
            [kron(eye(n), np.ones((1, m))), None],
            [kron(np.ones((1, n)), eye(m)), None],
            [-kron(first.T, eye(m)), kron(eye(len(arrays.source_ends)), tail)],
            [-kron(second.T, eye(m)), kron(eye(len(arrays.source_ends)), head)],
            [-kron(eye(n), tail.T), kron(first, eye(len(arcs))) + kron(second, reverse)],
        ],
        format="csr",
    )
    rows.eliminate_zeros()
    return LinearConstraint(rows, ub=(np.arange(rows.shape[0]) < n + m).astype(float))


def _incidence(owners: np.ndarray, count: int) -> sparse.coo_array:
    """Return the matrix with a one in row `owners[c]` of each column c."""
    return sparse.coo_array((np.ones(len(owners)), (owners, np.arange(len(owners)))), (count, len(owners)))
