"""The relaxation far past the size that fits in memory: steps on a shortlist of cells, and prices for all.

Each round gives every price a floor: a little lower for the nodes that were held at theirs. The `shares`
move until all cells outside the `shortlist` are covered at those floors, and the cells that cannot be join
it. Then the list is solved a little further above the floors. So the prices sum to a bound after any round.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import TypeVar

import numpy as np

from solvers.kernels.arrays import Floats, Ints, Longs
from solvers.kernels.assignment import new_assignment
from solvers.methods.auto.large.bounds.lagrangian_split import (
    LagrangianSplit,
    Shortfalls,
    SplitWorkspace,
    find_shortfalls,
    mark_working,
    rebalance,
    refresh_simple,
)
from solvers.methods.auto.large.bounds.stars import Stars
from solvers.methods.auto.large.bounds.working_set import (
    WorkingSet,
    empty_working_set,
    fill_working_set,
    improve_duals,
    leads_out,
    trimmed,
    unmatched_variables,
)
from solvers.search.incumbent import Incumbent
from solvers.search.sparse_backend import SparseSearch

Part = TypeVar("Part")

_STEPS, _MAX_TRIES = 300, 4
_WORK_PER_ROUND = 150_000_000  # variables and slots times steps, unless that leaves too few steps
_MAX_LISTED_EDGES = 5_000_000
_IN_USE = 0.02  # a variable of the iterate that is below this counts as 0
# In typical edge gains: how far a price may fall in a round, and what counts as no slack at all.
_FALL, _DUST = 0.2, 1e-7
_MAX_FALLING = 0.25  # where more than this share of the prices are held, each falls less
# A floor follows its price only from this far below, or the noise of the steps would ratchet it up.
_PLAY = 0.1


class ColumnGeneration:
    """Prices are those of the source's nodes, and then the target's. `threads` may change between rounds."""

    def __init__(self, search: SparseSearch, stars: Stars, unit: float) -> None:
        self._search, self._problem, self._unit = search, search.problem, unit
        sides, classes = search.problem[:2], (stars.source, stars.target)
        self._prices: Floats = np.concatenate([each.price[each.of_node] for each in classes])
        self._floors = self._prices.copy()
        self._falls: Floats = np.zeros(len(self._prices))
        state, floors = np.ones(search.shape, np.float32), np.split(self._floors, search.shape[:1])
        self._cells = LagrangianSplit(
            state, stars.gain, stars.half, classes[0].of_node, classes[1].of_node, *floors
        )
        self._backs = [side.neighbor.argsort(kind="stable").astype(np.int32) for side in sides]
        self._degrees = [int(np.diff(side.start).max()) for side in sides]
        self._listed = self._first_list(search.pair.full_image(search.best_image()))
        self.bounds: list[float] = []  # after each round
        self.threads = 1
        self.is_full = False  # whether the list has outgrown its memory

    def tighten(self) -> None:
        search, cells, old = self._search, self._cells, self._listed
        below = (self._prices - self._floors).clip(0, _PLAY * self._unit)
        falls = np.minimum(np.maximum(self._falls, below), self._prices)
        self._floors[:] = self._prices - falls
        leaned_on = self._leaned_on(old)
        mark_working(self._problem, cells.state, self._scratch().stack, leaned_on)
        self._by_rows(partial(refresh_simple, cells, _DUST * self._unit))
        keys = np.union1d(old.keys, leaned_on)
        for _ in range(_MAX_TRIES):
            keys = np.unique(np.concatenate([keys, *self._by_rows(self._even_out)]))
            shortfalls = self._shortfalls(falls + 1e-3 * self._unit)
            if shortfalls.sum() < self._unit or search.should_stop:
                break
        if search.should_stop or not (listed := self._relisted(keys, old)):
            self.is_full = not search.should_stop
            return
        self._listed, lp, (n, m) = listed, listed.lp, search.shape
        lp.x_gain[unmatched_variables(lp)] = floors = (self._floors + shortfalls).clip(0)
        steps = max(_STEPS // 4, min(_STEPS, _WORK_PER_ROUND // (len(lp.x) + len(lp.y) + len(lp.z))))
        # Solved to the end, a list does no worse than the last. Worse prices would mislead the next round.
        for _ in range(_MAX_TRIES):
            self._prices = floors.copy()
            improve_duals(lp, search.incumbent, self._unit, steps, self._prices)
            if (
                self._prices.sum() <= min(self.bounds, default=math.inf) + shortfalls.sum()
                or search.should_stop
            ):
                break
        self.bounds.append(math.fsum(self._prices))
        search.offer_bound(self.bounds[-1])
        is_held = (lp.x[unmatched_variables(lp)] > _IN_USE) & (floors > 0)
        fall = _FALL * self._unit * min(1, _MAX_FALLING * (n + m) / max(1, is_held.sum()))
        self._falls = np.where(is_held, fall, 0.0)

    def rounded(self) -> Ints:
        """The pairs that the iterate is sure of."""
        (n, m), listed = self._search.shape, self._listed
        rows, columns = np.divmod(listed.keys[listed.lp.x[listed.cell] > 0.5], m)
        image, (columns, first) = np.full(n, -1, np.int32), np.unique(columns, return_index=True)
        image[rows[first]] = columns
        return image

    def is_spent(self, rounds: int) -> bool:
        """Whether so many rounds have closed next to nothing of the gap."""
        if self.is_full or len(self.bounds) <= rounds + 2:
            return self.is_full
        before = min(self.bounds[:-rounds])
        return before - min(self.bounds[-rounds:]) < 0.03 * (before - self._search.gain_cutoff)

    def _first_list(self, image: Ints) -> WorkingSet:
        """The best map, as the iterate too."""
        (n, m), rows = self._search.shape, np.flatnonzero(image >= 0)
        keys = rows * m + image[rows]
        mark_working(self._problem, self._cells.state, self._scratch().stack, keys)
        listed = self._filled(
            empty_working_set(self._problem, keys), empty_working_set(self._problem, keys[:0])
        )
        lp = listed.lp
        lp.x[listed.cell] = lp.z[~leads_out(lp)] = 1
        lp.x[unmatched_variables(lp)] = np.append(image < 0, np.bincount(image[rows], minlength=m) == 0)
        lp.x[len(lp.x) - n :] = image >= 0
        lp.row_price[:n], lp.column_price[:m] = self._prices[:n], self._prices[n:]
        return listed

    def _relisted(self, keys: Longs, old: WorkingSet) -> WorkingSet | None:
        rows, columns = np.divmod(keys, self._search.shape[1])
        arcs = np.diff(self._problem.source.start)[rows], np.diff(self._problem.target.start)[columns]
        if np.sum((arcs[0] + 1.0) * (arcs[1] + 1)) > _MAX_LISTED_EDGES:
            return None
        return self._filled(empty_working_set(self._problem, keys), old)

    def _filled(self, new: WorkingSet, old: WorkingSet) -> WorkingSet:
        fill_working_set(
            self._problem, self._cells.state, self._backs[0], self._backs[1], self._unit, old, new
        )
        new.lp.x[~new.lp.real] = old.lp.x[~old.lp.real]
        new.lp.row_price[:], new.lp.column_price[:] = old.lp.row_price, old.lp.column_price
        return trimmed(new)

    def _leaned_on(self, listed: WorkingSet) -> Longs:
        """The cells outside the list to which the iterate lays edges."""
        source, target = self._problem[:2]
        used = np.flatnonzero((listed.lp.z > _IN_USE) & leads_out(listed.lp))
        arcs, others = np.divmod(listed.z_keys[used], max(1, len(target.kind)))
        return np.unique(source.neighbor[arcs].astype(np.int64) * len(target.label) + target.neighbor[others])

    def _even_out(self, first: int, end: int, incumbent: Incumbent) -> Longs:
        stuck, setting = np.empty(40 * (end - first), np.int64), (self._problem, self._cells, self._scratch())
        return stuck[: rebalance(*setting, _DUST * self._unit, stuck, first, end, incumbent)]

    def _shortfalls(self, weights: Floats) -> Floats:
        """What each floor still lacks."""
        n = self._search.shape[0]

        def check(first: int, end: int, incumbent: Incumbent) -> Floats:
            lacking = np.zeros(len(weights))
            short = Shortfalls(lacking[:n], lacking[n:], weights[:n], weights[n:])
            find_shortfalls(self._problem, self._cells, self._scratch(), short, first, end, incumbent)
            return lacking

        return np.asarray(np.max(self._by_rows(check), axis=0))

    def _scratch(self) -> SplitWorkspace:
        rows, columns = self._degrees
        return SplitWorkspace(
            np.empty((rows + 1, columns)), new_assignment(rows, columns), np.zeros(2**16, np.int64)
        )

    def _by_rows(self, work: Callable[[int, int, Incumbent], Part]) -> list[Part]:
        """Calls `work` for a range of the rows on each thread."""
        search, parts = self._search, list[Part]()
        ends = np.linspace(0, search.shape[0], self.threads + 1).astype(int).tolist()
        search.in_parallel(
            lambda at: parts.append(work(ends[at], ends[at + 1], search.incumbent)), self.threads
        )
        return parts
