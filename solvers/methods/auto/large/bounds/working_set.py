"""Builds the relaxation of the working pairs of nodes, while all other pairs keep their split.

The working pairs are the candidates of `proof.building`. A pair of edges that leads out of them is a `z` with
only the two links at its working end, and gains only that end's part. See docs/large-bound.md.
"""

from typing import NamedTuple

import numpy as np

from solvers.kernels.arrays import Bools, Floats, IntMatrix, Ints, Longs, SingleMatrix, U, signed
from solvers.kernels.binary_search import bisect_left
from solvers.kernels.jit import inner, kernel
from solvers.methods.auto.large.bounds.lagrangian_split import WORKING, WORKING_LEVEL, fraction_against
from solvers.methods.auto.proof.building import (
    COLUMN_ARC,
    FAR,
    NEAR,
    ROW_ARC,
    ArcLists,
    Candidates,
    relaxation_of,
)
from solvers.methods.auto.proof.relaxation import VOID_LINKS, Relaxation
from solvers.model.sparse.problem import SparseProblem, degree, edge_gain, node_gain


class WorkingSet(NamedTuple):
    """Holds the working pairs of nodes and their relaxation."""

    lp: Relaxation
    keys: Longs  # by working pair, sorted; the next three are by working pair too
    x_index: Ints
    first_link: Ints
    first_z: Ints  # a `z` between two working pairs belongs to the one with the lower row
    edge_pairs: IntMatrix  # by `z`; those of a pair are sorted by their arcs


def unmatched_variables(lp: Relaxation) -> Longs:
    """Return, for each source node and then each target node, the `x` that leaves it unmatched.

    In the dual program, the gain of that `x` is a lower limit on the node's dual value.
    """
    rows = len(lp.row_dual) - 1
    return np.append(lp.row_start[1:-1] - 1, np.arange(lp.row_start[rows], len(lp.x) - rows))


def leads_out(lp: Relaxation) -> Bools:
    """Return, for each `z`, whether its far end is outside the working set."""
    return lp.links[2::4] < VOID_LINKS


@kernel
def _list_edge_pairs(
    problem: SparseProblem,
    state: SingleMatrix,
    keys: Longs,
    candidates: Candidates,
    first_z: Ints,
    edge_pairs: IntMatrix,
    z_gain: Floats,
) -> None:
    """Write the gains of the candidates, and the pairs of edges at them that gain anything."""
    source, target, m, t = problem.source, problem.target, state.shape[1], 0
    for at in range(len(keys)):
        i, k = keys[at] // m, keys[at] % m
        candidates.gain[at] = node_gain(problem, i, k)
        for arc in range(source.start[i], source.start[i + 1]):
            j = signed(source.neighbor[arc])
            for other in range(target.start[k], target.start[k + 1]):
                l, far = signed(target.neighbor[other]), -1
                gain, far_state = edge_gain(problem, source.kind[arc], target.kind[other]), state[U(j), U(l)]
                if far_state != WORKING:
                    gain *= fraction_against(WORKING_LEVEL, np.float64(far_state))
                elif j < i:
                    continue
                else:
                    far = bisect_left(
                        keys, j * m + l, signed(candidates.start[j]), signed(candidates.start[j + 1])
                    )
                if gain > 0:
                    edge_pairs[t, NEAR], edge_pairs[t, FAR], z_gain[t] = at, far, gain
                    edge_pairs[t, ROW_ARC], edge_pairs[t, COLUMN_ARC] = arc, other
                    t += 1
        first_z[at + 1] = t


@kernel
def _cover_edges(problem: SparseProblem, lp: Relaxation, unit: float) -> None:
    """Raise the links' dual values until each end of a `z` covers its part, at the node with fewer arcs."""
    for t in range(len(lp.z)):
        ends = 2 if lp.links[4 * t + 2] >= VOID_LINKS else 1
        for first in range(4 * t, 4 * t + 2 * ends, 2):
            pair = lp.owner[lp.links[first]]
            at_column = degree(problem.source, lp.row[pair]) > degree(problem.target, lp.column[pair])
            link = lp.links[first + at_column]
            lp.y[link] = max(lp.y[link], lp.z_gain[t] / ends / unit)


@inner(inline=True)
def _arcs_key(working: WorkingSet, t: int) -> int:
    """Return a number that orders the `z` of a pair by their arcs."""
    return signed(working.edge_pairs[t, ROW_ARC]) << 32 | signed(working.edge_pairs[t, COLUMN_ARC])


@kernel
def _copy_iterate(old: WorkingSet, new: WorkingSet) -> None:
    """Copy each old pair's `x`, the dual values of its links, and those of its `z` that both sets have."""
    at = 0
    for old_at in range(len(old.keys)):
        while new.keys[at] < old.keys[old_at]:
            at += 1
        new.lp.x[new.x_index[at]] = old.lp.x[old.x_index[old_at]]
        for link in range(new.first_link[at + 1] - new.first_link[at]):
            new.lp.y[new.first_link[at] + link] = old.lp.y[old.first_link[old_at] + link]
        old_t, old_end = old.first_z[old_at], old.first_z[old_at + 1]
        for t in range(new.first_z[at], new.first_z[at + 1]):
            while old_t < old_end and _arcs_key(old, old_t) < _arcs_key(new, t):
                old_t += 1
            if old_t < old_end and _arcs_key(old, old_t) == _arcs_key(new, t):
                new.lp.z[t] = old.lp.z[old_t]


def new_working_set(
    problem: SparseProblem, state: SingleMatrix, unit: float, keys: Longs, old: WorkingSet | None = None
) -> WorkingSet:
    """Return the working set of these pairs, which must hold those of `old` and all whose state is `WORKING`.

    It goes on from the iterate of `old`. The links of the other pairs start high enough to cover their parts
    of the edge gains, in multiples of `unit`.
    """
    source, target, (n, m) = problem.source, problem.target, state.shape
    rows, columns = np.divmod(keys, m)
    row_degrees, column_degrees = np.diff(source.start)[rows], np.diff(target.start)[columns]
    candidates = Candidates(
        ArcLists(source.start, source.neighbor),
        ArcLists(target.start, target.neighbor),
        rows.searchsorted(np.arange(n + 1)).astype(np.int32),
        columns.astype(np.int32),
        np.empty(len(keys)),
    )
    most = int(np.dot(row_degrees.astype(float), column_degrees))
    first_z = np.zeros(len(keys) + 1, np.int32)
    edge_pairs, gain = np.empty((most, 4), np.int32), np.empty(most)
    _list_edge_pairs(problem, state, keys, candidates, first_z, edge_pairs, gain)
    edge_pairs = edge_pairs[: first_z[-1]]
    lp = relaxation_of(candidates, edge_pairs, gain, True)
    lp.x[:] = 0
    _cover_edges(problem, lp, unit)
    first_link = VOID_LINKS + np.append(0, (row_degrees + column_degrees).cumsum())
    x_index = np.flatnonzero(lp.real).astype(np.int32)
    new = WorkingSet(lp, keys, x_index, first_link.astype(np.int32), first_z, edge_pairs)
    if old:
        _copy_iterate(old, new)
        lp.x[~lp.real] = old.lp.x[~old.lp.real]
        lp.row_dual[:], lp.column_dual[:] = old.lp.row_dual, old.lp.column_dual
    return new
