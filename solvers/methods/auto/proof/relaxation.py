"""Defines the oriented linear program (FORI; D'Ascenzo, Meffert, Mutzel and Rossi, 2025).

Rows are the nodes of the smaller graph, plus one dummy row that takes the columns left over. `x` picks a
perfect matching. Where no node gain is negative, some best map matches every row; otherwise each row also
gets a column of its own, which deletes it. Forbidden pairs have no variables.

`z[ij, kl]` maps edge `ij` onto arc `k -> l`. Each of its two ends is in two linking constraints ("links"):

    sum over l of z[ij, kl] <= x[i, k]        sum over j of z[ij, kl] <= x[i, k]

`building` makes one from any list of candidate pairs of nodes.

Invariant: a relaxation holds every map that obeys its branch's decisions and reaches the cutoff.
"""

from typing import NamedTuple

import numpy as np

from solvers.kernels.arrays import Bools, Floats, Indices, Singles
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
    links: Indices  # four links for each `z`, two at each end; the second can be void, or both of a far end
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
