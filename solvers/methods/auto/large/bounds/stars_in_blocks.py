"""Solves the assignment of stars where nearly all nodes differ, so that no table by classes fits.

This is column generation. Each pass over all pairs takes dual values of the target's nodes, gives each source
node the least one that covers its stars, and lists its best partners. The assignment among the listed pairs
gives the next pass its dual values. Once a pass needs no more than those, the assignment is solved.

Invariant: at any time the dual values are not negative and cover the stars of all pairs, listed or not.
See docs/large-bound.md.
"""

import math
from collections.abc import Callable

import numpy as np

from solvers.kernels.arrays import Floats, Longs
from solvers.methods.auto.large.best_partners import (
    HalfGains,
    PartnerFinder,
    Partners,
    greatest_edge_gains,
    no_half_gains,
)
from solvers.methods.auto.large.bounds.sparse_assignment import SparseGains, fill_duals
from solvers.methods.auto.large.bounds.star_shapes import ShapePairings
from solvers.model.numbering import arc_tails
from solvers.search.sparse_backend import SparseSearch

_PARTNERS_PER_PASS = 16  # for each source node; more make fewer passes, and a slower assignment
# In typical edge gains. A pair that the dual values cover with more to spare is not listed, so that most
# pairs never get their true cost.
_MARGIN = 0.5
_MAX_PASSES = 30  # limits the memory of the list; a few are usual


def half_gains(search: SparseSearch, pairings: ShapePairings | None) -> HalfGains:
    """Return the half gains of the stars. Without `pairings`, each arc counts with the most it can gain."""
    row_most, column_most = (
        np.bincount(arc_tails(graph.start), most[graph.kind], len(graph.label)) / 2
        for graph, most in zip(
            (search.problem.source, search.problem.target), greatest_edge_gains(search), strict=True
        )
    )
    if pairings is None:
        return no_half_gains(*search.shape)._replace(row_most=row_most, column_most=column_most)
    return HalfGains(
        pairings.gain / 2, pairings.source.of_node, pairings.target.of_node, row_most, column_most
    )


class StarsInBlocks:
    """Tightens the bound of the stars one pass at a time. `unit` is a typical edge gain."""

    def __init__(self, search: SparseSearch, finder: PartnerFinder, halves: HalfGains, unit: float) -> None:
        self._margin = _MARGIN * unit
        self._search, self._finder, self._halves = search, finder, halves
        self._keys: Longs = np.empty(0, np.int64)  # of the listed pairs, sorted
        self._gain: Floats = np.empty(0)
        self.bound = math.inf  # the least so far

    def solve(self, after_block: Callable[[int], None] = lambda pairs: None) -> None:
        """Offer better and better bounds, until the assignment is solved or the search stops.

        `after_block` is called with the number of pairs in each block, and may do other work meanwhile.
        """
        search, halves = self._search, self._halves
        # These cover any star, as the lesser of two numbers is at most their mean.
        column_dual = halves.column_most / 2
        row_dual = halves.row_most / 2 + self._finder.row_removal + self._finder.column_removal.max()
        least_value = np.full(len(row_dual), -np.inf)
        for _ in range(_MAX_PASSES):
            found = self._cover(row_dual, column_dual, least_value, after_block)
            if search.should_stop:
                return
            self._add(found, column_dual)
            listed_row_dual, next_dual = self._assign()
            # The assignment among some pairs gains no more than that among all, so no bound can be lower.
            attainable = math.fsum(listed_row_dual) + math.fsum(next_dual)
            if search.should_stop or self.bound <= attainable + search.problem.rounding_error:
                return
            row_dual += (column_dual - next_dual).max(initial=0)
            column_dual, least_value = next_dual, listed_row_dual - self._margin

    def _cover(
        self, row_dual: Floats, column_dual: Floats, least_value: Floats, after_block: Callable[[int], None]
    ) -> list[Partners]:
        """Lower `row_dual` to what `column_dual` leaves of the stars, and return each row's best partners.

        A bound is offered after each block, since a pass over very large graphs may outlast the search.
        """
        found, column_sum = [], math.fsum(column_dual)
        for block in self._finder.blocks:
            partners = self._finder.find(block, _PARTNERS_PER_PASS, self._halves, column_dual, least_value)
            if partners is None:
                break
            found.append(partners)
            row_dual[partners.rows] = partners.value[:, 0].clip(0)
            self.bound = min(self.bound, column_sum + float(row_dual.sum()))
            self._search.offer_callback_free_bound(self.bound)
            after_block(len(partners.rows) * len(column_dual))
        return found

    def _add(self, found: list[Partners], column_dual: Floats) -> None:
        """Add to the list those of the partners whose stars gain something."""
        rows, columns, value = map(np.concatenate, zip(*found, strict=True))
        gain, keys = value + column_dual[columns], rows.astype(np.int64)[:, None] * len(column_dual) + columns
        is_listed = (gain > 0) & (columns >= 0)
        self._keys, first = np.unique(np.append(self._keys, keys[is_listed]), return_index=True)
        self._gain = np.append(self._gain, gain[is_listed])[first]

    def _assign(self) -> tuple[Floats, Floats]:
        """Return the dual values of the rows and of the columns in the assignment among the listed pairs.

        They are the mean of the two extreme solutions, which leaves the fewest other pairs uncovered.
        """
        n, m = self._search.shape
        rows, columns = np.divmod(self._keys, m)
        row_dual, column_dual = self._extreme_duals(rows, columns, n, m)
        other_column_dual, other_row_dual = self._extreme_duals(columns, rows, m, n)
        return (row_dual + other_row_dual) / 2, (column_dual + other_column_dual).clip(0) / 2

    def _extreme_duals(self, rows: Longs, columns: Longs, n: int, m: int) -> tuple[Floats, Floats]:
        """Return the optimal dual values of the rows and of the columns in which the latter are lowest."""
        order, start = np.argsort(rows, kind="stable"), np.append(0, np.bincount(rows, minlength=n).cumsum())
        pairs = SparseGains(start, columns[order].astype(np.int32), self._gain[order])
        duals = np.zeros(n), np.zeros(m)
        fill_duals(pairs, self._search.incumbent, *duals)
        return duals
