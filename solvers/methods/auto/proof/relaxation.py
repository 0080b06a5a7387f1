"""Builds the oriented linear program (FORI; D'Ascenzo, Meffert, Mutzel and Rossi, 2025).

Rows are the nodes of the smaller graph, plus one dummy row that takes the columns left over. `x` picks a
perfect matching. Where no node gain is negative, some best map matches every row; otherwise each row also
gets a column of its own, which deletes it. Forbidden pairs have no variables.

`z[ij, kl]` maps edge `ij` onto arc `k -> l`. Each of its two ends is in two linking constraints ("links"):

    sum over l of z[ij, kl] <= x[i, k]        sum over j of z[ij, kl] <= x[i, k]

Invariant: a relaxation holds every map that obeys its branch's decisions and reaches the cutoff.
"""

from typing import NamedTuple

import numpy as np

from solvers.kernels.arcs import reverse_arcs
from solvers.kernels.arrays import Bools, Floats, Indices, IntMatrix, Singles, signed
from solvers.kernels.jit import inner, kernel
from solvers.model.problem import Problem, degree

# The first links bind nothing and stand in for implied ones. Writes to several can overlap in the processor.
VOID_LINKS = 16


class Cuts(NamedTuple):
    """Holds inequalities that every map obeys: a weighted sum of `z` and `x` is at most 0."""

    start: Indices  # two for each cut: of its `z`, whose weights are 1, and of its `x`
    term: Indices
    weight: Singles
    dual: Singles  # the dual value


class Relaxation(NamedTuple):
    """Holds the variables that are still free, with the iterate that the next steps start from."""

    row_start: Indices  # `x` is sorted by row
    row: Indices
    column: Indices
    real: Bools  # whether the `x` matches two nodes, and so is no deletion or insertion
    x_gain: Floats
    lift: Floats  # see `lattice`
    x: Singles
    owner: Indices  # by link: the `x` on its right side
    y: Singles  # by link: its dual value
    links: Indices  # four links for each `z`, two at each end; only the second of an end can be void
    z_gain: Floats
    z: Singles
    row_dual: Floats
    column_dual: Floats
    cuts: Cuts


def size_in_bytes(lp: Relaxation) -> int:
    """Return the memory that the arrays of `lp` and of its cuts take."""
    return sum(field.nbytes for field in (*lp, *lp.cuts) if isinstance(field, np.ndarray))


@kernel
def count_variables(problem: Problem, limit: int) -> tuple[int, int, int]:
    """Count the real `x`, the links and the `z` of the root. Counting ends once they add up to `limit`."""
    source, target, (n, m) = problem.source, problem.target, problem.node_gain.shape
    pairs = links = 0
    for i in range(n):
        for k in range(m):
            if problem.node_gain[i, k] > problem.forbidden:
                pairs += 1
                links += degree(source, i) + degree(target, k)
        if pairs + links >= limit:
            return pairs, links, 0
    if pairs == n * m:
        return pairs, links, len(source.kind) * len(target.kind) // 2
    zs = 0
    for i in range(n):
        for k in range(m):
            if problem.node_gain[i, k] > problem.forbidden and pairs + links + zs < limit:
                for arc in range(source.start[i], source.start[i + 1]):
                    j = source.neighbor[arc]
                    for other in range(target.start[k], target.start[k + 1]):
                        zs += i < j and problem.node_gain[j, target.neighbor[other]] > problem.forbidden
    return pairs, links, zs


@inner(allocates=True)
def allocate(rows: int, columns: int, xs: int, links: int, zs: int, cuts: Cuts) -> Relaxation:
    """Return a relaxation of these sizes for the caller to fill. `rows` leaves out the dummy row."""
    return Relaxation(
        np.zeros(rows + 2, np.uint32),
        np.empty(xs, np.uint32),
        np.empty(xs, np.uint32),
        np.empty(xs, np.bool_),
        np.empty(xs, np.float64),
        np.empty(xs, np.float64),
        np.empty(xs, np.float32),
        np.zeros(links, np.uint32),
        np.zeros(links, np.float32),
        np.empty(4 * zs, np.uint32),
        np.empty(zs, np.float64),
        np.zeros(zs, np.float32),
        np.zeros(rows + 1, np.float64),
        np.zeros(columns, np.float64),
        cuts,
    )


@inner
def _fill_pairs(problem: Problem, pair_at: IntMatrix, lp: Relaxation) -> None:
    """Fill in the `x`, uniform in each row. `pair_at` gets the `x` of each pair of nodes, or -1."""
    (n, m), columns, t = problem.node_gain.shape, len(lp.column_dual), 0
    for i in range(n + 1):
        for k in range(columns):
            real = i < n and k < m and problem.node_gain[i, k] > problem.forbidden
            if i < n and k < m:
                pair_at[i, k] = t if real else -1
            if real or k == m + i or (i == n and columns > n):
                lp.row[t], lp.column[t], lp.real[t] = i, k, real
                lp.x_gain[t], lp.lift[t] = problem.node_gain[i, k] if real else 0.0, 0.0
                t += 1
        lp.row_start[i + 1] = t
        for pair in range(lp.row_start[i], t):
            lp.x[pair] = (columns - n if i == n else 1) / (t - signed(lp.row_start[i]))


@inner(allocates=True)
def _fill_edges(problem: Problem, pair_at: IntMatrix, lp: Relaxation) -> None:
    """Fill in the links and the `z`.

    A pair has one link for each arc at its source node, and then one for each arc at its target node.
    """
    source, target = problem.source, problem.target
    source_reverse = reverse_arcs(source.start, source.neighbor)
    target_reverse = reverse_arcs(target.start, target.neighbor)
    first_link, link, t = np.empty(len(lp.x), np.uint32), VOID_LINKS, 0
    for pair in range(len(lp.x)):
        first_link[pair] = link
        if lp.real[pair]:
            for _ in range(degree(source, lp.row[pair]) + degree(target, lp.column[pair])):
                lp.owner[link] = pair
                link += 1
    for pair in range(len(lp.x)):
        if not lp.real[pair]:
            continue
        i, k = signed(lp.row[pair]), signed(lp.column[pair])
        for a in range(degree(source, i)):
            arc = source.start[i] + a
            j = source.neighbor[arc]
            if j < i:
                continue
            for b in range(degree(target, k)):
                other = target.start[k] + b
                l = target.neighbor[other]
                far = pair_at[j, l]
                if far >= 0:
                    far_a = source_reverse[arc] - source.start[j]
                    far_b = target_reverse[other] - target.start[l]
                    lp.links[4 * t] = first_link[pair] + a
                    lp.links[4 * t + 1] = first_link[pair] + degree(source, i) + b
                    lp.links[4 * t + 2] = first_link[far] + far_a
                    lp.links[4 * t + 3] = first_link[far] + degree(source, j) + far_b
                    lp.z_gain[t] = problem.edge_gain[source.kind[arc], target.kind[other]]
                    t += 1


@kernel(allocates=True)
def full_relaxation(problem: Problem, pairs: int, links: int, zs: int, may_delete: bool) -> Relaxation:
    """Return the relaxation with all that `count_variables` counted. The source must be the smaller graph."""
    n, m = problem.node_gain.shape
    deletions = n if may_delete else 0
    columns = m + deletions
    in_dummy_row = columns if columns > n else 0
    cuts = Cuts(
        np.zeros(1, np.uint32), np.empty(0, np.uint32), np.empty(0, np.float32), np.empty(0, np.float32)
    )
    lp = allocate(n, columns, pairs + deletions + in_dummy_row, VOID_LINKS + links, zs, cuts)
    pair_at = np.empty((n, m), np.int32)
    _fill_pairs(problem, pair_at, lp)
    _fill_edges(problem, pair_at, lp)
    return lp
