"""Searches a chunk of one query's candidates, in rounds of a growing radius."""

import sys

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

    Radii and cutoffs are scores, and bounds are costs. `denominators` are as in `PairBlock`.
    """

    def __init__(
        self,
        tables: Tables,
        row: int,
        columns: Ints,
        lower_bounds: Floats,
        denominators: Floats,
        untabulated: Bools | None,
    ) -> None:
        self.columns, self.lower_bounds = columns, lower_bounds
        self.radius = -1.0  # of the latest round, or -1 before the first
        self.block: SharedBlock | None = None
        self._tables, self._row, self._denominators = tables, row, denominators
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
        costs = radius * self._denominators[: len(passed)] if len(self._denominators) else radius
        np.maximum(passed, np.nextafter(costs, np.inf), out=passed)
        self._round_untabulated_down()
        self.open_round(radius, len(passed))

    def next_radius(self, cutoff: float, wanted: int) -> float | None:
        """Return the next radius towards `wanted` more neighbours, or None if none is left in `cutoff`."""
        left = np.count_nonzero(self.lower_bounds <= self._finite_limits(cutoff))
        if not left:
            return None
        if left <= wanted:
            return cutoff
        min_growth = _min_growth(self._tables)
        if not min_growth:
            return cutoff
        if len(self._denominators):
            # The step suits the targets that come next, as those of other sizes may be far away.
            nearest = (self.lower_bounds / self._denominators).argmin()
            denominator = self._denominators.item(nearest)
            least_bound = self.lower_bounds.item(nearest) / denominator
            min_growth /= denominator
        else:
            least_bound = bound_of(self.lower_bounds.min(), self._tables.cost_granularity)
        grown = max(self.radius * _GROWTH, self.radius + min_growth) if self.radius >= 0 else 0.0
        return min(max(grown, least_bound), cutoff)

    def open_round(self, radius: float, first: int = 0) -> None:
        """Set `block` to the targets, from the place `first`, that pass the filters at this radius."""
        tables, limits, places = self._tables, self._finite_limits(radius), self._place_buffer
        count = filter_by_counts(
            tables,
            self._row,
            self._profile,
            self.columns,
            self.lower_bounds,
            self._is_counted,
            limits,
            places,
        )
        self.radius = radius
        self._places = places[places[:count].searchsorted(first) : count]
        rows = np.full(len(self._places), self._row, np.int32)
        denominators = self._denominators[self._places] if len(self._denominators) else self._denominators
        self.block = SharedBlock(
            tables, rows, self.columns[self._places], self.lower_bounds[self._places], denominators
        )

    def close_round(self) -> None:
        """Take over the bounds that the round has raised. No thread may still be in the kernel."""
        if self.block:
            self.lower_bounds[self._places] = self.block.pairs.lower_bounds
            self.block = None

    def _finite_limits(self, cutoff: float) -> Floats:
        """Return the cutoff's limit for each target, or one for all.

        The limits are finite, so that the targets with an infinite bound stay out.
        """
        if len(self._denominators):
            return normalized_limits(cutoff, self._denominators)
        return np.array([min(limit_of(cutoff, self._tables.cost_granularity), sys.float_info.max)])


def normalized_limits(cutoff: float, denominators: Floats) -> Floats:
    """Return finite limits for a normalised cutoff. They use no granularity, so they hold for any tables."""
    with np.errstate(over="ignore"):
        return np.minimum(limit_of(cutoff, 0.0) * denominators, sys.float_info.max)


def _min_growth(tables: Tables) -> float:
    """Return the least that a radius grows by: a share of an edit, or the granularity. It may be 0."""
    kinds = (elements for side in (tables.sources, tables.targets) for elements in (side.nodes, side.edges))
    typical = min((each.typical for each in kinds if each.typical), default=0.0)
    return max(typical * _MIN_GROWTH_IN_EDITS, tables.cost_granularity)
