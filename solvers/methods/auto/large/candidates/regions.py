"""Chooses the regions in which the best map falls short of the dual bound, solves them, and widens them.

The gap of a large pair is the sum of many small local ones. So reduced-cost fixing against the whole gap
fixes nothing, and one tree over all of them would multiply their sizes. A region is fixed against its own
gap, and has its own tree. Where its best map differs from the incumbent and cannot be made part of it, the
region has profited from its border, and grows there. Nothing here bears on whether the bound is true.
"""

import math
from collections.abc import Callable

import numpy as np

from solvers.kernels.arrays import Bools, Ints, Longs
from solvers.kernels.jit import kernel
from solvers.kernels.union_find import find_root
from solvers.methods.auto.large.bounds.duals import Duals, local_gaps
from solvers.methods.auto.large.candidates.decomposition import OUTSIDE, Region, decompose
from solvers.methods.auto.large.candidates.program import CandidateProgram
from solvers.methods.auto.large.candidates.region_search import RegionResult, gain_in, search_region
from solvers.model.numbering import arc_tails
from solvers.search.sparse_backend import SparseSearch

# The shares of the search's tolerance for the rows outside the regions, and for the regions. The rest is a
# margin for the rounding error.
_TOLERANCE_OUTSIDE, _TOLERANCE_INSIDE = 0.5, 0.4
# Before the steps have converged, nearly all rows have a small gap. So the rows that hold all but the first
# share of the gap are counted, and at most the second times as many are taken, plus the third.
_GAP_OUTSIDE, _MORE_FOR_PROOF, _FEW_ROWS = 0.01, 2, 100
_IN_USE = 0.02  # a variable of the iterate that is below this counts as 0
_HOPS = 2  # by which a region grows; fewer take more passes, and more make it harder than it need be
_NEVER = 2**30  # the depth of a row that is in no region


@kernel(allocates=True)
def _join(tails: Ints, heads: Ints, nodes: int, max_size: int) -> Ints:
    """Join the ends of each edge in turn, unless that makes too large a set. Return each node's root."""
    parent, size = np.empty(nodes, np.int32), np.empty(nodes, np.int32)
    for node in range(nodes):
        parent[node], size[node] = node, 1
    for at in range(len(tails)):
        a, b = find_root(parent, tails[at]), find_root(parent, heads[at])
        if a != b and size[a] + size[b] <= max_size:
            parent[b] = a
            size[a] += size[b]
    for node in range(nodes):
        parent[node] = find_root(parent, node)
    return parent


class Regions:
    """Holds the regions for one solution of the dual program. `adopt` offers a map of the problem."""

    def __init__(
        self,
        search: SparseSearch,
        program: CandidateProgram,
        duals: Duals,
        adopt: Callable[[Ints], None],
        max_rows: int,
        max_subtrees: float,
    ) -> None:
        self._search, self._program, self._duals, self._adopt = search, program, duals, adopt
        self._max_rows, self._max_subtrees = max_rows, max_subtrees
        self._results: dict[bytes, RegionResult] = {}
        self._depth = np.full(len(duals.row), _NEVER)  # by row: after how many widenings it joined
        self._widenings = 0
        self._tails, self._heads = arc_tails(program.source.start), program.source.neighbor
        lp, matched = program.lp, self._matched()
        in_use = lp.real & (lp.x > _IN_USE)
        self._couple_rivals(lp.row[in_use].astype(np.int32), lp.column[in_use].astype(np.int32), matched)
        self._depth[self._rows_with_gaps(matched)] = 0
        self._widen(self._depth == 0, 1)
        self.has_grown = True  # since the last pass
        self.was_limited = False  # whether a region was cut for its size, or left unsolved
        self._region = self._numbered()

    def solve(self, threads: int) -> float:
        """Search all regions, offer their maps and their bound, and widen them. Return the work."""
        search, program, self.has_grown = self._search, self._program, False
        if self._depth.min() == _NEVER:
            return 0.0
        regions, rest = decompose(program.lp, self._duals, self._region)
        results, work = self._search_all(regions, threads)
        self.was_limited |= not all(result.is_solved for result in results)
        search.offer_bound(math.fsum([program.constant, rest, *(result.bound for result in results)]))
        self._adopt(program.image_of(self._pasted(regions, results)))
        if not search.should_stop:
            self._widen_open(regions, results)
        return work

    def _matched(self) -> Ints:
        return self._program.columns_in(self._search.best_image())

    def _tolerance(self) -> float:
        """Return how far above the best map a bound may be, and still end the search."""
        return self._search.gain_cutoff - self._search.best_gain

    def _rows_with_gaps(self, matched: Ints) -> Longs:
        """Return the rows whose local gaps bar a proof, or the worst of them if they are many."""
        gaps = local_gaps(self._program.lp, self._duals, matched).clip(0)
        ascending = np.argsort(gaps, kind="stable")
        total = gaps[ascending].cumsum()
        most = _MORE_FOR_PROOF * (total > _GAP_OUTSIDE * total[-1]).sum() + _FEW_ROWS
        return ascending[total > _TOLERANCE_OUTSIDE * self._tolerance()][-most:]

    def _couple_rivals(self, rows: Ints, columns: Ints, matched: Ints) -> None:
        """Couple the row of each pair to its column's holder, its claimant, and the others that want it."""
        holder, wanted_by = self._duals.claimant.copy(), self._duals.claimant.copy()
        holder[matched[matched >= 0]], wanted_by[columns] = np.flatnonzero(matched >= 0), rows
        for rival in (holder[columns], self._duals.claimant[columns], wanted_by[columns]):
            differs = (rival >= 0) & (rival != rows)
            self._tails = np.concatenate([self._tails, rows[differs], rival[differs]])
            self._heads = np.concatenate([self._heads, rival[differs], rows[differs]])

    def _widen(self, around: Bools, hops: int) -> None:
        """Add the rows that are within so many couplings of the marked ones."""
        for _ in range(hops):
            around[self._heads[around[self._tails]]] = True
            self._widenings += 1
            self._depth[around & (self._depth == _NEVER)] = self._widenings

    def _numbered(self) -> Ints:
        """Return each row's region. Sets that are too large are cut where their rows joined last."""
        depth = np.maximum(self._depth[self._tails], self._depth[self._heads])
        inside = np.flatnonzero(depth < _NEVER)
        inside = inside[np.argsort(depth[inside], kind="stable")]
        tails, heads, has_region = self._tails[inside], self._heads[inside], self._depth < _NEVER
        roots = _join(tails, heads, len(has_region), self._max_rows)
        self.was_limited |= bool((roots[tails] != roots[heads]).any())
        region = np.full(len(roots), OUTSIDE, np.int32)
        region[has_region] = np.unique(roots[has_region], return_inverse=True)[1]
        return region

    def _search_all(self, regions: list[Region], threads: int) -> tuple[list[RegionResult], float]:
        """Return a result for each region, and the work. One that is as it was keeps its result."""
        matched, tolerance = self._matched(), _TOLERANCE_INSIDE * self._tolerance() / len(regions)
        # The dual values are the same throughout, so the rows and the gains of their pairs fix a region.
        by_key = {region.rows.tobytes() + region.gain.tobytes(): region for region in regions}
        results = {key: self._results[key] for key in by_key if key in self._results}
        new = sorted((key for key in by_key if key not in results), key=len, reverse=True)
        waiting = iter(new)  # the largest first, so that the threads end together

        def work(thread: int) -> None:
            for key in waiting:
                results[key] = search_region(
                    by_key[key], matched, self._program.unit, tolerance, self._max_subtrees, self._search
                )

        self._search.in_parallel(work, max(1, min(threads, len(new))))
        self._results = results
        return [results[key] for key in by_key], sum(results[key].work for key in new)

    def _pasted(self, regions: list[Region], results: list[RegionResult]) -> Ints:
        """Return the best map with the regions' maps in it. Rows that lose their columns are unmatched."""
        matched = self._matched()
        rows = np.concatenate([region.rows for region in regions])
        columns = np.concatenate([result.matched for result in results])
        moved = matched[rows] != columns
        matched[rows[moved]] = columns[moved]
        holder = np.empty(len(self._duals.column) + 1, np.int64)
        holder[matched] = np.arange(len(matched))
        holder[columns[moved]] = rows[moved]
        matched[holder[matched] != np.arange(len(matched))] = -1
        return matched

    def _widen_open(self, regions: list[Region], results: list[RegionResult]) -> None:
        """Widen the regions wherever they, or the prices, gain more than the best map."""
        matched, tolerance = self._matched(), _TOLERANCE_INSIDE * self._tolerance() / len(regions)
        wanted = matched.copy()
        for region, result in zip(regions, results, strict=True):
            if result.gain - gain_in(region, matched) > tolerance:
                wanted[region.rows] = result.matched
        differs, has_gap = wanted != matched, np.zeros(len(matched), bool)
        has_gap[self._rows_with_gaps(matched)] = True
        taking = np.flatnonzero(differs & (wanted >= 0)).astype(np.int32)
        self._couple_rivals(taking, wanted[taking], matched)
        self._couple_bidders(wanted, matched)
        self._widen(differs, _HOPS)
        self._widen(has_gap, 1)
        before, self._region = self._region, self._numbered()
        self.has_grown = not np.array_equal(before, self._region)

    def _couple_bidders(self, wanted: Ints, matched: Ints) -> None:
        """Couple the rows that set the price of a column which its region leaves unused, to that region."""
        duals, lp = self._duals, self._program.lp
        owner = np.append(self._region, OUTSIDE)[duals.claimant]
        owner[wanted[wanted >= 0]] = OUTSIDE
        bids = np.flatnonzero(lp.real)
        bids = bids[owner[lp.column[bids]] != OUTSIDE]
        bidder, column = lp.row[bids].astype(np.int32), lp.column[bids].astype(np.int32)
        demand = duals.profit[bids] - duals.row[bidder]
        apart = np.flatnonzero((self._region[bidder] != owner[column]) & (demand > 0))
        apart = apart[np.argsort(-demand[apart], kind="stable")]
        highest = apart[np.unique(column[apart], return_index=True)[1]]
        self._couple_rivals(bidder[highest], column[highest], matched)
