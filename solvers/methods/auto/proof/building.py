"""Builds the `relaxation` of any list of candidate pairs of nodes. All allowed pairs are a special case.

For `n` rows and `m` columns, the `x` are in this order:

    row i < n:  its candidates, and then, if rows may be deleted, its own column `m + i`
    row n:      every column, unless the other rows must take them all

A candidate has one link for each arc at its row, and then one for each arc at its column.
"""

from typing import NamedTuple

import numpy as np

from solvers.kernels.arcs import reverse_arcs
from solvers.kernels.arrays import Floats, IntMatrix, Ints, U, signed
from solvers.kernels.jit import inner, kernel
from solvers.methods.auto.proof.relaxation import VOID_LINKS, Cuts, Relaxation, allocate
from solvers.model.problem import Problem

# The columns of a table of edge pairs: the candidates at the two ends, and the arcs from the near one to the
# far one in each graph. A far end of -1 stands for a pair that is no candidate, and has void links.
NEAR, FAR, ROW_ARC, COLUMN_ARC = range(4)


class ArcLists(NamedTuple):
    """Holds one graph's arcs without their kinds, which the dense and the sparse back end both have."""

    start: Ints
    neighbor: Ints


class Candidates(NamedTuple):
    """Holds the pairs of nodes that get a variable, sorted by row, and the two graphs that they are from."""

    rows: ArcLists
    columns: ArcLists
    start: Ints  # by row, with one more: where its candidates start
    column: Ints
    gain: Floats


@kernel(allocates=True)
def list_edge_pairs(candidates: Candidates, edge_pairs: IntMatrix) -> int:
    """Count the ways to lay an edge on an edge between two candidates, and write as many as fit."""
    rows, columns, start = candidates.rows, candidates.columns, candidates.start
    candidate_at, count = np.zeros(len(columns.start), np.int32), 0  # plus 1, by column of the far row
    for i in range(len(start) - 1):
        for arc in range(rows.start[i], rows.start[i + 1]):
            j = rows.neighbor[arc]
            if j < i:
                continue
            for far in range(U(start[j]), U(start[j + 1])):
                candidate_at[U(candidates.column[far])] = far + 1
            for near in range(U(start[i]), U(start[i + 1])):
                k = U(candidates.column[near])
                for other in range(U(columns.start[k]), U(columns.start[U(k + 1)])):
                    found = candidate_at[U(columns.neighbor[other])] - 1
                    if found >= 0 and count < len(edge_pairs):
                        edge_pairs[count, NEAR], edge_pairs[count, FAR] = near, found
                        edge_pairs[count, ROW_ARC], edge_pairs[count, COLUMN_ARC] = arc, other
                    count += found >= 0
            for far in range(U(start[j]), U(start[j + 1])):
                candidate_at[U(candidates.column[far])] = 0
    return count


@inner
def _fill_pairs(candidates: Candidates, may_delete: bool, lp: Relaxation) -> None:
    """Fill in the `x`, uniform in each row."""
    n, m, columns, t = len(candidates.start) - 1, len(candidates.columns.start) - 1, len(lp.column_dual), 0
    for i in range(n + 1):
        listed = candidates.start[i + 1] - candidates.start[i] if i < n else 0
        count = listed + may_delete if i < n else len(lp.x) - t
        for at in range(count):
            lp.row[t], lp.real[t], lp.lift[t] = i, at < listed, 0.0
            lp.x[t] = (columns - n if i == n else 1) / count
            if at < listed:
                candidate = candidates.start[i] + at
                lp.column[t], lp.x_gain[t] = candidates.column[candidate], candidates.gain[candidate]
            else:
                lp.column[t], lp.x_gain[t] = at if i == n else m + i, 0.0
            t += 1
        lp.row_start[i + 1] = t


@kernel(allocates=True)
def relaxation_of(
    candidates: Candidates, edge_pairs: IntMatrix, edge_gain: Floats, may_delete: bool
) -> Relaxation:
    """Return the relaxation with an `x` for each candidate, and a `z` with its gain for each edge pair.

    Unless `may_delete`, the rows must be no more than the columns.
    """
    rows, columns, count = candidates.rows, candidates.columns, len(candidates.column)
    n, m = len(rows.start) - 1, len(columns.start) - 1
    # By candidate: the link of an arc at its row or its column is this offset plus the arc's number.
    offset, first_link = np.empty((count, 2), np.int32), np.empty(count + 1, np.int32)
    first_link[0] = VOID_LINKS
    for i in range(n):
        for at in range(candidates.start[i], candidates.start[i + 1]):
            k, middle = candidates.column[at], first_link[at] + rows.start[i + 1] - rows.start[i]
            offset[at, 0], offset[at, 1] = first_link[at] - rows.start[i], middle - columns.start[k]
            first_link[at + 1] = middle + columns.start[k + 1] - columns.start[k]
    deletions = n if may_delete else 0
    xs = count + deletions + (m + deletions if m + deletions > n else 0)
    cuts = Cuts(
        np.zeros(1, np.uint32), np.empty(0, np.uint32), np.empty(0, np.float32), np.empty(0, np.float32)
    )
    lp = allocate(n, m + deletions, xs, signed(first_link[count]), len(edge_pairs), cuts)
    _fill_pairs(candidates, may_delete, lp)
    for i in range(n):
        for at in range(candidates.start[i], candidates.start[i + 1]):
            for link in range(first_link[at], first_link[at + 1]):
                lp.owner[link] = at + i if may_delete else at  # each earlier row has an `x` for its deletion
    row_reverse = reverse_arcs(rows.start, rows.neighbor)
    column_reverse = reverse_arcs(columns.start, columns.neighbor)
    for t in range(len(edge_pairs)):
        near, far = edge_pairs[t, NEAR], edge_pairs[t, FAR]
        arc, other = edge_pairs[t, ROW_ARC], edge_pairs[t, COLUMN_ARC]
        lp.z_gain[t] = edge_gain[t]
        lp.links[4 * t], lp.links[4 * t + 1] = offset[near, 0] + arc, offset[near, 1] + other
        lp.links[4 * t + 2] = offset[far, 0] + row_reverse[arc] if far >= 0 else t % VOID_LINKS
        lp.links[4 * t + 3] = offset[far, 1] + column_reverse[other] if far >= 0 else t % VOID_LINKS
    return lp


@kernel(allocates=True)
def full_relaxation(problem: Problem, pairs: int, zs: int, may_delete: bool) -> Relaxation:
    """Return the relaxation of all allowed pairs, given the counts of `count_variables`."""
    source, target, (n, m) = problem.source, problem.target, problem.node_gain.shape
    start, column, gain = np.zeros(n + 1, np.int32), np.empty(pairs, np.int32), np.empty(pairs, np.float64)
    for i in range(n):
        at = start[i]
        for k in range(m):
            if problem.node_gain[i, k] > problem.forbidden:
                column[at], gain[at] = k, problem.node_gain[i, k]
                at += 1
        start[i + 1] = at
    rows, columns = ArcLists(source.start, source.neighbor), ArcLists(target.start, target.neighbor)
    candidates = Candidates(rows, columns, start, column, gain)
    edge_pairs, edge_gain = np.empty((zs, 4), np.int32), np.empty(zs, np.float64)
    list_edge_pairs(candidates, edge_pairs)
    for t in range(zs):
        kind, other_kind = source.kind[edge_pairs[t, ROW_ARC]], target.kind[edge_pairs[t, COLUMN_ARC]]
        edge_gain[t] = problem.edge_gain[kind, other_kind]
    return relaxation_of(candidates, edge_pairs, edge_gain, may_delete)
