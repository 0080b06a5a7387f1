"""As many of a query's targets as one set of tables covers, searched in rounds of a growing radius."""

import numpy as np

from solvers.batches.filter_verify.counts import filter_by_counts, new_profile
from solvers.batches.filter_verify.rounding import bound_of, limit_of
from solvers.batches.filter_verify.tables import Tables
from solvers.batches.shared_block import SharedBlock
from solvers.kernels.arrays import Floats, Ints

# The work of a round is some times that of the one before, so the last is most of the whole.
_GROWTH = 1.1


class CandidateChunk:
    """A target whose floor is infinite is done with, or in someone's hand."""

    def __init__(self, tables: Tables, row: int, columns: Ints, lower_bounds: Floats) -> None:
        self.columns, self.lower_bounds = columns, lower_bounds
        self.radius = -1.0
        self.block: SharedBlock | None = None
        self._tables, self._row = tables, row
        self._profile = new_profile(tables, row)
        self._is_counted = np.zeros(len(columns), bool)
        self._places = self._place_buffer = np.empty(len(columns), np.int32)

    def resume_round(self, radius: float, column: int) -> None:
        """Go on with a round that has ruled out the targets before `column`."""
        passed = self.lower_bounds[: self.columns.searchsorted(np.int32(column))]
        # Not `limit_of`: the tables that the round began with may have had another step.
        np.maximum(passed, np.nextafter(radius, np.inf), out=passed)
        self.open_round(radius, len(passed))

    def next_radius(self, cutoff: float, wanted: int) -> float | None:
        """The next radius towards so many more neighbours, or None if no target is left within `cutoff`."""
        tables = self._tables
        is_left = self.lower_bounds <= min(limit_of(cutoff, tables.cost_granularity), np.finfo(float).max)
        if not (left := np.count_nonzero(is_left)):
            return None
        if left <= wanted or not (min_growth := _min_growth(tables)):
            return cutoff
        grown = max(self.radius * _GROWTH, self.radius + min_growth) if self.radius >= 0 else 0.0
        return min(max(grown, bound_of(self.lower_bounds.min(), tables.cost_granularity)), cutoff)

    def open_round(self, radius: float, first: int = 0) -> None:
        """`block` gets the targets, from the place `first`, that pass the filters at this radius."""
        tables, limit = (
            self._tables,
            min(limit_of(radius, self._tables.cost_granularity), np.finfo(float).max),
        )
        count = filter_by_counts(
            tables,
            self._row,
            self._profile,
            self.columns,
            self.lower_bounds,
            self._is_counted,
            limit,
            self._place_buffer,
        )
        self.radius, self._places = (
            radius,
            self._place_buffer[self._place_buffer[:count].searchsorted(first) : count],
        )
        rows = np.full(len(self._places), self._row, np.int32)
        self.block = SharedBlock(tables, rows, self.columns[self._places], self.lower_bounds[self._places])

    def close_round(self) -> None:
        """Once no thread is in the loop."""
        if self.block:
            self.lower_bounds[self._places], self.block = self.block.pairs.lower_bounds, None


def _min_growth(tables: Tables) -> float:
    """The least that a radius grows by: a share of an edit, or 0 if removing costs nothing."""
    kinds = (elements for side in (tables.sources, tables.targets) for elements in (side.nodes, side.edges))
    typical = min((each.typical for each in kinds if each.typical), default=0.0)
    return max(typical / 4, tables.cost_granularity)
