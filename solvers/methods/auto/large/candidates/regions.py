"""Chooses the regions in which the best map falls short of the dual bound, solves them, and widens them.

The gap of a large pair is the sum of many small local ones. So reduced-cost fixing against the whole gap
fixes nothing, and one tree over all of them would multiply their sizes. A region is fixed against its own
gap, and has its own tree. Where its best map differs from the incumbent and cannot be made part of it, the
region has profited from its border, and grows there. Nothing here bears on whether the bound is true.
"""

import math
from typing import NamedTuple

import numpy as np

from solvers.kernels.arrays import Bools, Ints
from solvers.methods.auto.large.bounds.duals import Duals, local_gaps
from solvers.methods.auto.large.candidates.decomposition import OUTSIDE, Region, decompose, neighbourhoods
from solvers.methods.auto.large.candidates.partition import Couplings
from solvers.methods.auto.large.candidates.program import CandidateProgram
from solvers.methods.auto.large.candidates.region_search import RegionResult, search_region
from solvers.methods.auto.large.maps.crossover import partition_crossover
from solvers.search.sparse_backend import SparseSearch

# The shares of the search's tolerance for the rows outside the regions, and for the regions. The rest is a
# margin for the rounding error.
_TOLERANCE_OUTSIDE, _TOLERANCE_INSIDE = 0.5, 0.4
# Before the steps have converged, nearly all rows have a small gap. So the rows that hold all but
# `_GAP_OUTSIDE` of the gap are counted. At most `_MORE_FOR_PROOF` times as many are taken, plus `_FEW_ROWS`.
_GAP_OUTSIDE, _MORE_FOR_PROOF, _FEW_ROWS = 0.01, 2, 100
_GAP_INSIDE_IF_CUT = 0.01  # regions that are cut lose more than this share of the gap at their borders anyway
_UNSOLVED_SHARE = 0.3  # of the gap; where unsolved regions leave less, the cuts are the greater loss
_HOPS = 2  # by which a region grows; fewer take more passes, and more make it harder than it need be
_CONFLICT_WEIGHT = 0.1  # of a coupling that a region's map has shown; an `x` of 0.5 gives 0.25
_NEIGHBOURHOOD_SIZE = 1.2  # times the limit of rows: with no proof to find, a search can move more at once
# Such a search finds its best map long before it has proved it. It needs more subtrees where the relaxation
# is a poor guide, which shows in a gap of over `_POOR_GAP_PER_ROW`, in the program's units.
_NEIGHBOURHOOD_SUBTREES, _SUBTREES_IF_POOR, _POOR_GAP_PER_ROW = 5, 25, 0.003


class RegionLimits(NamedTuple):
    """Holds the most rows of a region and the most subtrees of its search."""

    rows: int
    subtrees: float


def offer_better_parts(search: SparseSearch, image: Ints) -> None:
    """Offer the map, with the parts of the best one that are better."""
    partition_crossover(search.problem, search.best_image(), image)
    search.offer_map(image)


class Regions:
    """Holds the regions for one solution of the dual program. `seed` varies where large ones are cut."""

    def __init__(
        self, search: SparseSearch, program: CandidateProgram, duals: Duals, limits: RegionLimits, seed: int
    ) -> None:
        self._search, self._program, self._duals = search, program, duals
        self._limits, self._seed = limits, seed
        self._results: dict[bytes, RegionResult] = {}
        matched = self._matched()
        self._couplings = Couplings(program, duals.claimant, matched)
        self._couplings.choose(self._has_gap(matched), 1)
        # `was_cut` and `was_unsolved` say whether the last pass met the limit of rows, or that of subtrees.
        self._region, self.was_cut = self._couplings.regions(limits.rows, seed)
        self.was_unsolved = False
        self.bound = math.inf  # the best of any pass
        self.has_grown = bool(self._couplings.is_chosen.any())  # since the last pass

    def solve(self, threads: int) -> float:
        """Search all regions, offer their maps and their bound, and widen them. Return the work."""
        search, program = self._search, self._program
        self._seed += 2  # so that the next pass cuts elsewhere
        regions, rest = decompose(program.lp, self._duals, self._region)
        # The dual values are the same throughout, so the rows and the gains of their pairs fix a region.
        by_key = {region.rows.tobytes() + region.gain.tobytes(): region for region in regions}
        new = {key: region for key, region in by_key.items() if key not in self._results}
        found = self._search_all(list(new.values()), len(regions), self._limits.subtrees, threads)
        known = self._results | dict(zip(new, found, strict=True))
        self._results = {key: known[key] for key in by_key}
        results = list(self._results.values())
        self.bound = min(self.bound, math.fsum([program.constant, rest, *(each.bound for each in results)]))
        search.offer_bound(self.bound)
        self._offer_maps(regions, results)
        unsolved = sum(each.bound - each.gain for each in results if not each.is_solved)
        negligible = _UNSOLVED_SHARE * (self.bound - search.best_gain) if self.was_cut else 0.0
        self.was_unsolved = unsolved > negligible
        if not search.should_stop:
            self._widen(regions, results)
        return sum(result.work for result in found)

    def raise_limits(self, limits: RegionLimits) -> None:
        """Go on under higher limits, with the rows and the couplings that are known."""
        self._limits, self.has_grown = limits, True
        self._results = {key: result for key, result in self._results.items() if result.is_solved}
        self._region, self.was_cut = self._couplings.regions(limits.rows, self._seed)

    def improve_map(self, threads: int) -> float:
        """Search regions with new borders, each while the rest of the best map stays. Return the work."""
        region, _ = self._couplings.regions(int(_NEIGHBOURHOOD_SIZE * self._limits.rows), self._seed + 1)
        regions = neighbourhoods(self._program.lp, self._duals, region, self._matched())
        gap = (self._search.bound - self._search.best_gain) / self._program.unit
        subtrees = _SUBTREES_IF_POOR if gap > _POOR_GAP_PER_ROW * len(region) else _NEIGHBOURHOOD_SUBTREES
        results = self._search_all(regions, len(regions), subtrees, threads)
        self._offer_maps(regions, results)
        return sum(result.work for result in results)

    def _matched(self) -> Ints:
        """Return each row's column in the best map, or -1."""
        return self._program.columns_in(self._search.best_image())

    def _tolerance(self) -> float:
        """Return how far above the best map a bound may be, and still end the search."""
        return self._search.gain_cutoff - self._search.best_gain

    def _has_gap(self, matched: Ints) -> Bools:
        """Mark the rows whose local gaps prevent a proof, or the worst of them if they are many."""
        gaps = local_gaps(self._program.lp, self._duals, matched).clip(0)
        ascending = np.argsort(gaps, kind="stable")
        total, has_gap = gaps[ascending].cumsum(), np.zeros(len(gaps), bool)
        most = _MORE_FOR_PROOF * (total > _GAP_OUTSIDE * total[-1]).sum() + _FEW_ROWS
        has_gap[ascending[total > _TOLERANCE_OUTSIDE * self._tolerance()][-most:]] = True
        return has_gap

    def _search_all(
        self, regions: list[Region], among: int, subtrees: float, threads: int
    ) -> list[RegionResult]:
        """Search these regions on threads. `among` is the number of all that share the tolerance."""
        search, matched, tolerance = self._search, self._matched(), _TOLERANCE_INSIDE * self._tolerance()
        if self.was_cut:
            tolerance = max(tolerance, _GAP_INSIDE_IF_CUT * (search.bound - search.best_gain))
        results: dict[int, RegionResult] = {}
        # The largest come first, so that the threads end together.
        waiting = iter(sorted(range(len(regions)), key=lambda at: -len(regions[at].gain)))

        def work(thread: int) -> None:
            for at in waiting:
                results[at] = search_region(
                    regions[at], matched, self._program.unit, tolerance / among, subtrees, search
                )

        search.in_parallel(work, max(1, min(threads, len(regions))))
        return [results[at] for at in range(len(regions))]

    def _offer_maps(self, regions: list[Region], results: list[RegionResult]) -> None:
        """Offer the best map with the regions' maps in it. Rows that lose their columns are unmatched."""
        matched = self._matched()
        rows = np.concatenate([region.rows for region in regions])
        columns = np.concatenate([result.matched for result in results])
        moved = matched[rows] != columns
        matched[rows[moved]] = columns[moved]
        holder = np.empty(len(self._duals.column) + 1, np.int64)
        holder[matched] = np.arange(len(matched))
        holder[columns[moved]] = rows[moved]
        matched[holder[matched] != np.arange(len(matched))] = -1
        offer_better_parts(self._search, self._program.image_of(matched))

    def _widen(self, regions: list[Region], results: list[RegionResult]) -> None:
        """Widen the regions wherever they, or the columns' multipliers, gain more than the best map."""
        matched, tolerance = self._matched(), _TOLERANCE_INSIDE * self._tolerance() / len(regions)
        wanted, couplings = matched.copy(), self._couplings
        for region, result in zip(regions, results, strict=True):
            if result.gain - region.gain_of(matched) > tolerance:
                wanted[region.rows] = result.matched
        differs = wanted != matched
        taking = np.flatnonzero(differs & (wanted >= 0)).astype(np.int32)
        couplings.add_rivals(taking, wanted[taking], matched, _CONFLICT_WEIGHT)
        couplings.add_rivals(*self._strongest_rivals(wanted), matched, _CONFLICT_WEIGHT)
        couplings.choose(differs, _HOPS)
        couplings.choose(self._has_gap(matched), 1)
        before, (self._region, self.was_cut) = self._region, couplings.regions(self._limits.rows, self._seed)
        self.has_grown = not np.array_equal(before, self._region)

    def _strongest_rivals(self, wanted: Ints) -> tuple[Ints, Ints]:
        """Return the pairs that set the multipliers of the columns which their owners leave unused."""
        duals, lp = self._duals, self._program.lp
        owner = np.append(self._region, OUTSIDE)[duals.claimant]
        owner[wanted[wanted >= 0]] = OUTSIDE
        pairs = np.flatnonzero(lp.real)
        pairs = pairs[owner[lp.column[pairs]] != OUTSIDE]
        row, column = lp.row[pairs].astype(np.int32), lp.column[pairs].astype(np.int32)
        excess = duals.profit[pairs] - duals.row[row]
        apart = np.flatnonzero((self._region[row] != owner[column]) & (excess > 0))
        apart = apart[np.argsort(-excess[apart], kind="stable")]
        highest = apart[np.unique(column[apart], return_index=True)[1]]
        return row[highest], column[highest]
