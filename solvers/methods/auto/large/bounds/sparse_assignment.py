"""Finds the dual values of the best matching among listed pairs of nodes, by shortest augmenting paths.

It exists beside `kernels.assignment`, which needs a table of all pairs, and `proof.matching`, which scans all
the columns that a search has reached at each step and takes a relaxation. Any node may stay unmatched.
"""

from typing import NamedTuple

import numpy as np

from solvers.kernels.arrays import Floats, Ints, Longs, U, signed
from solvers.kernels.heap import SIZE, TOP, Heap, new_heap, pop, push
from solvers.kernels.jit import inner, kernel
from solvers.search.incumbent import Incumbent, should_stop


class SparseGains(NamedTuple):
    """Holds pairs of a row and a column with their gains. Row `i` has `start[i]` up to `start[i + 1]`."""

    start: Longs
    column: Ints
    gain: Floats


class _Paths(NamedTuple):
    """Holds the matching, and the workspace of Dijkstra's search. Distances are infinite between runs."""

    column_of: Ints  # by row, or -1
    row_of: Ints  # by column, as are the next two
    distance: Floats
    reached_from: Ints
    reached: Ints
    heap: Heap  # of columns, by their negated distance


@inner
def _augment(pairs: SparseGains, row_dual: Floats, column_dual: Floats, paths: _Paths, root: int) -> None:
    """Add the row `root` along the shortest path to a free column, or to a row that is left unmatched."""
    column_of, row_of, distance, reached_from, reached, heap = paths
    # The shortest path so far is `length` long. It leaves `last_row` for `last_column`, which may be -1.
    length, last_row, last_column = np.inf, root, -1
    row, reach, count, heap.items[SIZE] = root, 0.0, 0, 0
    while row >= 0:
        if reach + row_dual[row] < length:
            length, last_row, last_column = reach + row_dual[row], row, -1
        for at in range(pairs.start[row], pairs.start[row + 1]):
            k = U(pairs.column[at])
            # Never below `reach`, or rounding could reopen a settled column.
            through = reach + max(0.0, row_dual[row] + column_dual[k] - pairs.gain[at])
            if through < length and row_of[k] < 0:
                length, last_row, last_column = through, row, signed(k)
            elif through < min(length, distance[k]):
                if distance[k] == np.inf:
                    reached[count] = k
                    count += 1
                distance[k], reached_from[k] = through, row
                push(heap, -through, k)
        row = -1
        while row < 0 and heap.items[SIZE] and -heap.keys[TOP] < length:
            reach, column = -heap.keys[TOP], pop(heap)
            if reach == distance[column]:  # else the column was reached again by a shorter path
                row = signed(row_of[column])
    row_dual[root] -= length
    for column in reached[:count]:
        rise, distance[column] = max(0.0, length - distance[column]), np.inf
        column_dual[column] += rise
        row_dual[row_of[column]] -= rise
    while True:
        left, column_of[last_row] = signed(column_of[last_row]), last_column
        if last_column >= 0:
            row_of[last_column] = last_row
        if last_row == root:
            return
        last_row, last_column = signed(reached_from[left]), left


@kernel(allocates=True)
def fill_duals(pairs: SparseGains, incumbent: Incumbent, row_dual: Floats, column_dual: Floats) -> None:
    """Fill in dual values of the least sum that cover the listed gains, unless the search stops.

    Both vectors must hold zeros. Among all such values, the columns' come out as low as they can be.
    """
    n, m = len(row_dual), len(column_dual)
    paths = _Paths(
        np.empty(n, np.int32),
        np.empty(m, np.int32),
        np.empty(m, np.float64),
        np.empty(m, np.int32),
        np.empty(m, np.int32),
        new_heap(len(pairs.column)),
    )
    for k in range(m):
        paths.row_of[k], paths.distance[k] = -1, np.inf
    for root in range(n):
        if should_stop(incumbent):
            return
        paths.column_of[root] = -1
        for at in range(pairs.start[root], pairs.start[root + 1]):
            row_dual[root] = max(row_dual[root], pairs.gain[at] - column_dual[pairs.column[at]])
        _augment(pairs, row_dual, column_dual, paths, root)
