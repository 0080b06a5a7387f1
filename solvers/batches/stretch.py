"""As many of a query's targets as one set of tables covers, searched in rounds of a growing radius."""

import numpy as np

from solvers.batches.filter_verify.counts import new_profile, sift
from solvers.batches.filter_verify.rounding import bound_of, limit_of
from solvers.batches.filter_verify.tables import Tables
from solvers.batches.lane import SharedBlock
from solvers.kernels.arrays import Floats, Ints

# The work of a round is some times that of the one before, so the last is most of the whole.
_GROWTH = 1.1


class Stretch:
    """A target whose floor is infinite is done with, or in someone's hand."""

    def __init__(self, tables: Tables, row: int, columns: Ints, floors: Floats) -> None:
        self.columns, self.floors = columns, floors
        self.radius = -1.0
        self.block: SharedBlock | None = None
        self._tables, self._row = tables, row
        self._profile = new_profile(tables, row)
        self._is_counted = np.zeros(len(columns), bool)
        self._places = self._room = np.empty(len(columns), np.int32)

    def take_up(self, radius: float, column: int) -> None:
        """Go on with a round that has ruled out the targets before `column`."""
        passed = self.floors[: self.columns.searchsorted(np.int32(column))]
        # Not `limit_of`: the tables that the round began with may have had another step.
        np.maximum(passed, np.nextafter(radius, np.inf), out=passed)
        self.open_round(radius, len(passed))

    def widened(self, cutoff: float, wanted: int) -> float | None:
        """The next radius towards so many more neighbours, or None if no target is left within `cutoff`."""
        tables = self._tables
        is_left = self.floors <= min(limit_of(cutoff, tables.step), np.finfo(float).max)
        if not (left := np.count_nonzero(is_left)):
            return None
        if left <= wanted or not (grain := _grain(tables)):
            return cutoff
        grown = max(self.radius * _GROWTH, self.radius + grain) if self.radius >= 0 else 0.0
        return min(max(grown, bound_of(self.floors.min(), tables.step)), cutoff)

    def open_round(self, radius: float, first: int = 0) -> None:
        """`block` gets the targets, from the place `first`, that pass the filters at this radius."""
        tables, limit = self._tables, min(limit_of(radius, self._tables.step), np.finfo(float).max)
        count = sift(
            tables, self._row, self._profile, self.columns, self.floors, self._is_counted, limit, self._room
        )
        self.radius, self._places = radius, self._room[self._room[:count].searchsorted(first) : count]
        rows = np.full(len(self._places), self._row, np.int32)
        self.block = SharedBlock(tables, rows, self.columns[self._places], self.floors[self._places])

    def close_round(self) -> None:
        """Once no thread is in the loop."""
        if self.block:
            self.floors[self._places], self.block = self.block.pairs.floors, None


def _grain(tables: Tables) -> float:
    """The least that a radius grows by: a share of an edit, or 0 if removing costs nothing."""
    kinds = (elements for side in (tables.sources, tables.targets) for elements in (side.nodes, side.edges))
    typical = min((each.typical for each in kinds if each.typical), default=0.0)
    return max(typical / 4, tables.step)
