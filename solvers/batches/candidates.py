"""Searches a chunk of one query's candidates, in rounds of a growing radius."""

import numpy as np

from solvers.batches.filter_verify.counts import filter_by_counts, new_profile
from solvers.batches.filter_verify.rounding import bound_of, limit_of
from solvers.batches.filter_verify.tables import Tables
from solvers.batches.shared_block import SharedBlock
from solvers.kernels.arrays import Bools, Floats, Ints

# The radius grows by this factor. Work rises so steeply with it that the last round is most of the whole,
# so a greater factor would lose more by overshooting than it saved in rounds.
_GROWTH = 1.1
# A small radius grows by at least this share of a typical edit, or it would take many rounds to get anywhere.
_MIN_GROWTH_IN_EDITS = 0.25


class CandidateChunk:
    """Holds as many of a query's targets as one set of tables covers, with a raw lower bound for each.

    A round takes the targets whose bound is within its radius, and raises the bounds of those that it
    refutes. An infinite bound marks a target that is solved, or was handed to the full search.
    """

    def __init__(
        self, tables: Tables, row: int, columns: Ints, lower_bounds: Floats, untabulated: Bools | None
    ) -> None:
        self.columns, self.lower_bounds = columns, lower_bounds
        self.radius = -1.0  # of the latest round, or -1 before the first
        self.block: SharedBlock | None = None
        self._tables, self._row = tables, row
        self._profile = new_profile(tables, row)
        self._is_counted = np.zeros(len(columns), bool)
        self._places = self._place_buffer = np.empty(len(columns), np.int32)
        self._untabulated = untabulated
        self._round_untabulated_down()

    def _round_untabulated_down(self) -> None:
        """Lower the bounds of the pairs whose costs the tables lack to a multiple of the granularity.

        Bounds are rounded up to that granularity wherever they are compared or reported. It need not divide
        those pairs' distances, so only a bound that the rounding leaves as it is stays true for them.
        """
        granularity, chosen = self._tables.cost_granularity, self._untabulated
        if granularity and chosen is not None:
            self.lower_bounds[chosen] = np.floor(self.lower_bounds[chosen] / granularity) * granularity

    def resume_round(self, radius: float, column: int) -> None:
        """Resume a round that has ruled out the targets before `column`."""
        passed = self.lower_bounds[: self.columns.searchsorted(np.int32(column))]
        # Not `limit_of`: the tables that the round began with may have had another granularity.
        np.maximum(passed, np.nextafter(radius, np.inf), out=passed)
        self._round_untabulated_down()
        self.open_round(radius, len(passed))

    def next_radius(self, cutoff: float, wanted: int) -> float | None:
        """Return the next radius towards `wanted` more neighbours, or None if none is left in `cutoff`."""
        left = np.count_nonzero(self.lower_bounds <= self._finite_limit(cutoff))
        if not left:
            return None
        if left <= wanted:
            return cutoff
        min_growth = _min_growth(self._tables)
        if not min_growth:
            return cutoff
        grown = max(self.radius * _GROWTH, self.radius + min_growth) if self.radius >= 0 else 0.0
        least_bound = bound_of(self.lower_bounds.min(), self._tables.cost_granularity)
        return min(max(grown, least_bound), cutoff)

    def open_round(self, radius: float, first: int = 0) -> None:
        """Set `block` to the targets, from the place `first`, that pass the filters at this radius."""
        tables, limit, places = self._tables, self._finite_limit(radius), self._place_buffer
        count = filter_by_counts(
            tables, self._row, self._profile, self.columns, self.lower_bounds, self._is_counted, limit, places
        )
        self.radius = radius
        self._places = places[places[:count].searchsorted(first) : count]
        rows = np.full(len(self._places), self._row, np.int32)
        self.block = SharedBlock(tables, rows, self.columns[self._places], self.lower_bounds[self._places])

    def close_round(self) -> None:
        """Take over the bounds that the round has raised. No thread may still be in the kernel."""
        if self.block:
            self.lower_bounds[self._places] = self.block.pairs.lower_bounds
            self.block = None

    def _finite_limit(self, cutoff: float) -> float:
        """Return the cutoff's limit, kept finite so that the targets with an infinite bound stay out."""
        return min(limit_of(cutoff, self._tables.cost_granularity), np.finfo(float).max)


def _min_growth(tables: Tables) -> float:
    """Return the least that a radius grows by: a share of an edit, or the granularity. It may be 0."""
    kinds = (elements for side in (tables.sources, tables.targets) for elements in (side.nodes, side.edges))
    typical = min((each.typical for each in kinds if each.typical), default=0.0)
    return max(typical * _MIN_GROWTH_IN_EDITS, tables.cost_granularity)
