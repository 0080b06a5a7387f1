"""Solves the assignment problem with edition, as a partial matching of the greatest profit.

Against deleting every row and inserting every column, pairing `i` with `k` saves `profit[i, k] = delete(i) +
insert(k) - substitute(i, k)`, so the best matching is the cheapest edition.

This is the general solver, for a dense table of floats. Unlike SciPy's, compiled code can call it, it
allocates nothing, and it returns the dual values. Three others are each made for the data of one hot loop:
`methods.bounds.transport`, `methods.auto.proof.matching` and `batches.filter_verify.matching`.
"""

from typing import NamedTuple

import numpy as np

from solvers.kernels.arrays import FloatMatrix, Floats, Ints, U
from solvers.kernels.jit import inner, kernel


class Assignment(NamedTuple):
    """Holds a matching, the dual values that prove it optimal, and the workspace of the search.

    Dual values are not negative. Those of a row and a column add up to at least their profit, and to exactly
    that where the two are matched.
    """

    image: Ints  # row -> column, or -1
    preimage: Ints
    row_dual: Floats
    column_dual: Floats
    distance: Floats
    reached_from: Ints
    order: Ints


def new_assignment(rows: int, columns: int) -> Assignment:
    """Return a workspace for any problem up to this size."""
    return Assignment(
        np.empty(rows, np.int32),
        np.empty(columns, np.int32),
        np.empty(rows),
        np.empty(columns),
        np.empty(columns),
        np.empty(columns, np.int32),
        np.empty(columns, np.int32),
    )


@inner(inline=True)
def clear_assignment(rows: int, columns: int, work: Assignment) -> None:
    """Empty the matching, so that rows can be added."""
    for i in range(rows):
        work.image[i] = -1
    for k in range(columns):
        work.preimage[k] = -1
        work.column_dual[k] = 0.0


@inner
def add_row(profit: FloatMatrix, root: int, columns: int, work: Assignment) -> None:
    """Keep the matching optimal as row `root` joins it, by one shortest augmenting path.

    The path ends at a free column, or at a row that gives up its column because its dual value has fallen to
    0.
    """
    image, preimage, row_dual, column_dual, distance, reached_from, order = work
    for column in range(columns):
        distance[column] = np.inf
        order[column] = column
    row_dual[root] = 0.0
    row, unscanned, reach, sink = root, columns, 0.0, -1
    dropped, drop_at = root, 0.0
    while True:
        nearest, place, base = np.inf, -1, reach + row_dual[row]
        for at in range(unscanned):
            k = U(order[U(at)])
            length = base + column_dual[k] - profit[U(row), k]
            if length < distance[k]:
                distance[k] = length
                reached_from[k] = row
            if distance[k] < nearest or (distance[k] == nearest and preimage[k] < 0):
                nearest, place = distance[k], at
        if nearest > drop_at or place < 0:
            reach = drop_at
            break
        column, reach = order[place], nearest
        if preimage[column] < 0:
            sink = column
            break
        if nearest == drop_at:
            break
        unscanned -= 1
        order[place], order[unscanned] = order[unscanned], column
        row = preimage[column]
        if reach + row_dual[row] < drop_at:
            dropped, drop_at = row, reach + row_dual[row]
    row_dual[root] = -reach
    for at in range(unscanned, columns):
        column = order[at]
        column_dual[column] += reach - distance[column]
        row_dual[preimage[column]] -= reach - distance[column]
    if sink < 0:
        sink, image[dropped] = image[dropped], -1
    while sink >= 0:
        row = reached_from[sink]
        preimage[sink] = row
        sink, image[row] = image[row], sink


@kernel
def assign(profit: FloatMatrix, rows: int, columns: int, work: Assignment) -> float:
    """Return the greatest total profit in the top left corner of `profit`. `work` gets the matching."""
    clear_assignment(rows, columns, work)
    for i in range(rows):
        add_row(profit, i, columns, work)
    total = 0.0
    for i in range(rows):
        if work.image[i] >= 0:
            total += profit[i, work.image[i]]
    return total
