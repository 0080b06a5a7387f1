"""Finds the best few target nodes for each source node, by going through all pairs in blocks.

A pair's *value* is its node gain, plus half of what its arcs can gain, less the target node's dual value.
Without the last two, the best partners are those with the nearest labels.
"""

from typing import NamedTuple

import numpy as np

from solvers.kernels.arrays import FloatMatrix, Floats, IntMatrix, Ints, U
from solvers.kernels.jit import inner, kernel
from solvers.model.sparse.bulk_costs import BulkCosts
from solvers.model.sparse.costs_on_demand import gain_of_classes
from solvers.model.sparse.problem import SparseProblem
from solvers.search.incumbent import Incumbent, should_stop
from solvers.search.sparse_backend import SparseSearch

# Each row starts at another column, so that among equal values the rows do not all choose the same ones.
_START_STRIDE = 7919


class HalfGains(NamedTuple):
    """Bounds half of what the arcs of two nodes gain: by `table`, or without one by the lesser `most`."""

    table: FloatMatrix  # by shapes; may be empty
    row_shape: Ints
    column_shape: Ints
    row_most: Floats
    column_most: Floats


class Partners(NamedTuple):
    """Holds the best partners of some source nodes, the best first. A row that has too few ends in -1."""

    rows: Ints
    columns: IntMatrix
    value: FloatMatrix  # beside -1, the least that was asked for


@inner(inline=True)
def _insert(columns: Ints, values: Floats, column: int, value: float) -> None:
    """Put a partner in its place in a sorted row, and drop the last."""
    at = len(values) - 1
    while at and values[at - 1] < value:
        columns[at], values[at] = columns[at - 1], values[at - 1]
        at -= 1
    columns[at], values[at] = column, value


@inner
def _fill_rest(halves: HalfGains, i: int, column_dual: Floats, rest: Floats) -> None:
    """Fill `rest` with the value of each pair in row `i`, less its node gain."""
    if len(halves.table):
        by_shape, shape = halves.table[halves.row_shape[i]], halves.column_shape
        for k in range(len(rest)):
            rest[k] = by_shape[U(shape[k])] - column_dual[k]
    else:
        most, column_most = halves.row_most[i], halves.column_most
        for k in range(len(rest)):
            rest[k] = min(most, column_most[k]) - column_dual[k]


@kernel(allocates=True)
def _fill_partners(
    problem: SparseProblem,
    halves: HalfGains,
    row_removal: Floats,
    column_removal: Floats,
    column_dual: Floats,
    least_cost: FloatMatrix,
    incumbent: Incumbent,
    partners: Partners,
) -> None:
    """Fill `partners` with those that beat the values in it, unless the search stops.

    A pair's gain is computed only if its removals less its `least_cost` would give it a place in the list.
    A cost that needs a callback counts as 0.
    """
    source, target, m = problem.source, problem.target, len(column_dual)
    rest = np.empty(m, np.float64)
    for row in range(len(partners.rows)):
        if should_stop(incumbent):
            return
        i, columns, values = partners.rows[row], partners.columns[row], partners.value[row]
        _fill_rest(halves, i, column_dual, rest)
        costs, removal, last, middle = least_cost[row], row_removal[i], values[-1], i * _START_STRIDE % m
        for first, end in ((middle, m), (0, middle)):
            for k in range(U(first), U(end)):
                if removal + column_removal[k] - costs[k] + rest[k] > last:
                    a, b = source.first_label + source.label[i], target.first_label + target.label[k]
                    value = gain_of_classes(problem.on_demand, a, b, False) + rest[k]
                    if value > last:
                        _insert(columns, values, k, value)
                        last = values[-1]


def greatest_edge_gains(search: SparseSearch) -> tuple[Floats, Floats]:
    """Return, by the source's kinds and by the target's, at least what such an arc gains on any other."""
    problem, removals = search.problem, search.pair.removals
    if problem.edge_table.size:
        return problem.edge_table.max(axis=1), problem.edge_table.max(axis=0)
    # A substitution saves at most a deletion and an insertion.
    delete, insert = np.split(removals, [problem.source.first_kind, problem.target.first_kind])[1:]
    return delete + insert.max(initial=0), insert + delete.max(initial=0)


def no_half_gains(n: int, m: int) -> HalfGains:
    """Return the half gains of graphs without arcs."""
    return HalfGains(np.empty((0, 0)), np.zeros(n, np.int32), np.zeros(m, np.int32), np.zeros(n), np.zeros(m))


class PartnerFinder:
    """Finds the best partners of the source nodes in one of its `blocks` at a time, on any thread."""

    def __init__(self, search: SparseSearch) -> None:
        self._search, self._costs = search, BulkCosts(search.pair)
        self.blocks = range(len(self._costs.blocks))
        self.row_removal, self.column_removal = (
            search.pair.removals[graph.first_label + graph.label]
            for graph in (search.problem.source, search.problem.target)
        )
        # An anchored pair gains 0 whatever it costs, so its row must pass the screen.
        self._screened_removal = self.row_removal.copy()
        self._screened_removal[[i for i, _ in search.pair.anchors]] = np.inf

    def find(
        self, block: int, count: int, halves: HalfGains, column_dual: Floats, least_value: Floats
    ) -> Partners | None:
        """Return the block's `count` best partners above each row's `least_value`, or None if stopped."""
        search, rows = self._search, self._costs.blocks[block]
        if search.should_stop:
            return None
        values = least_value[rows, None].repeat(count, axis=1)
        partners = Partners(rows, np.full(values.shape, -1, np.int32), values)
        removals, least_cost = (self._screened_removal, self.column_removal), self._costs.lower_bounds(block)
        _fill_partners(search.problem, halves, *removals, column_dual, least_cost, search.incumbent, partners)
        return None if search.should_stop else partners
