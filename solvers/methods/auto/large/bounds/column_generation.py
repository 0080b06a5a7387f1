"""Bounds the gain by column generation on the relaxation, far past the size at which that fits in memory.

Each round gives every node a *least dual*: its dual value, or a little less where the last round's limit was
binding. The `lagrangian_split` moves until the least duals cover the profits of the pairs outside the working
set, and the pairs that it cannot cover enter that set. Then the `working_set` is solved a little further,
with no dual value below its least.

Invariant: after each complete round, the dual values are not negative and cover the profit of every pair of
nodes, so their sum bounds the gain of every map. For that, every pair whose state is `WORKING` must be in the
working set. See docs/large-bound.md.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import TypeVar

import numpy as np

from solvers.kernels.arrays import Floats, Ints, Longs
from solvers.kernels.assignment import new_assignment
from solvers.methods.auto.large.bounds.duals import duals_after_steps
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
    leads_out,
    new_working_set,
    unmatched_variables,
)
from solvers.methods.auto.proof.building import COLUMN_ARC, ROW_ARC
from solvers.search.incumbent import Incumbent
from solvers.search.sparse_backend import SparseSearch

T = TypeVar("T")

# These trade the time of a round against what it achieves. None bears on whether the bound is true.
_STEPS = 300  # of PDHG at a time; a large working set gets fewer, down to a quarter
_WORK_PER_ROUND = 150_000_000  # variables and linking constraints, times steps
_MAX_TRIES = 4  # of rebalancing in a round, and of runs of steps
# These limit memory: the `z` and linking constraints, the keys from one rebalancing, and its stack.
_MAX_WORKING_SIZE, _MAX_ENTERING_PER_ROW, _STACK_SIZE = 5_000_000, 40, 2**16
_IN_USE = 0.02  # a variable of the iterate that is below this counts as 0

# The next four are in typical edge gains. A dual value may fall by this much in a round. Left free, the dual
# values of so small a program swing, and the bound never settles.
_FALL = 0.2
# A least dual stays where it is until its dual value is this far above, or the steps' noise would push it up.
_DEAD_BAND = 0.1
_SLACK_TOLERANCE = 1e-7  # a pair that lacks less is not worth moving; it still counts in the shortfalls
_MIN_WEIGHT = 1e-3  # of a node in dividing a shortfall, so that two weights never add up to 0
_MAX_FALLING = 0.25  # if more than this fraction of the dual values may fall, each falls less

_WARM_UP_ROUNDS = 2  # in which the bound may rise, while the working set fills
_MIN_PROGRESS = 0.03  # the fraction of the gap that the last rounds must close for more to be worthwhile


class ColumnGeneration:
    """Tightens the bound of the stars, one round at a time.

    Vectors by node have the source's nodes and then the target's. `threads` may change between rounds.
    `unit` is a typical edge gain.
    """

    def __init__(self, search: SparseSearch, stars: Stars, unit: float) -> None:
        self._search, self._problem, self._unit = search, search.problem, unit
        source, target, n = stars.source, stars.target, search.shape[0]
        self._duals: Floats = np.concatenate([source.dual[source.of_node], target.dual[target.of_node]])
        self._least_duals = self._duals.copy()  # updated in place, since `_split` holds views of it
        self._allowed_falls: Floats = np.zeros(len(self._duals))
        self._split = LagrangianSplit(
            state=np.ones(search.shape, np.float32),
            star=stars.gain,
            half=stars.half,
            row_class=source.of_node,
            column_class=target.of_node,
            row_dual=self._least_duals[:n],
            column_dual=self._least_duals[n:],
        )
        self._row_degrees = np.diff(self._problem.source.start)
        self._column_degrees = np.diff(self._problem.target.start)
        self._working = self._first_working_set(search.pair.full_image(search.best_image()))
        self.bounds: list[float] = []  # after each round
        self.threads = 1
        self.is_full = False  # whether the working set has outgrown its memory

    def tighten(self) -> None:
        """Run one round, and offer its bound.

        A round that is stopped or runs out of memory offers none. It leaves working pairs outside the working
        set, so no round may follow it.
        """
        falls = self._lower_least_duals()
        keys, shortfalls = self._cover_outside_pairs(falls)
        if self._search.should_stop:  # `shortfalls` may then be incomplete
            return
        if self._size_of(keys) > _MAX_WORKING_SIZE:
            self.is_full = True
            return
        self._working = new_working_set(self._problem, self._split.state, self._unit, keys, self._working)
        if self._search.should_stop:  # a callback may then have given too low a gain
            return
        lower_limits = (self._least_duals + shortfalls).clip(0)
        self._solve_working_set(lower_limits, min(self.bounds, default=math.inf) + shortfalls.sum())
        self.bounds.append(math.fsum(self._duals))
        self._search.offer_bound(self.bounds[-1])
        self._allow_falls(lower_limits)

    def rounded(self) -> Ints:
        """Return the partial map of the pairs whose `x` is above a half."""
        (n, m), working = self._search.shape, self._working
        rows, columns = np.divmod(working.keys[working.lp.x[working.x_index] > 0.5], m)
        columns, first = np.unique(columns, return_index=True)  # the iterate need not be a matching yet
        image = np.full(n, -1, np.int32)
        image[rows[first]] = columns
        return image

    def has_stalled(self, rounds: int) -> bool:
        """Return whether the last `rounds` closed next to nothing of the gap, or the working set is full."""
        if self.is_full:
            return True
        if len(self.bounds) <= rounds + _WARM_UP_ROUNDS:
            return False
        before = min(self.bounds[:-rounds])
        return before - min(self.bounds[-rounds:]) < _MIN_PROGRESS * (before - self._search.gain_cutoff)

    def _lower_least_duals(self) -> Floats:
        """Set this round's least duals, and return how far each is below its dual value."""
        kept_distance = (self._duals - self._least_duals).clip(0, _DEAD_BAND * self._unit)
        falls: Floats = np.minimum(np.maximum(self._allowed_falls, kept_distance), self._duals)
        self._least_duals[:] = self._duals - falls
        return falls

    def _cover_outside_pairs(self, falls: Floats) -> tuple[Longs, Floats]:
        """Move the split. Return the working pairs' keys, and what the least duals lack for the others."""
        wanted = self._wanted_pairs()
        mark_working(self._problem, self._split.state, self._new_workspace().stack, wanted)
        self._by_rows(partial(refresh_simple, self._split, _SLACK_TOLERANCE * self._unit))
        keys = np.union1d(self._working.keys, wanted)
        for _ in range(_MAX_TRIES):
            keys = np.unique(np.concatenate([keys, *self._by_rows(self._rebalance)]))
            # No state may change after this check. A shortfall goes mostly to the node whose value fell.
            shortfalls = self._shortfalls(weights=falls + _MIN_WEIGHT * self._unit)
            if shortfalls.sum() < self._unit or self._search.should_stop:
                break
        return keys, shortfalls

    def _solve_working_set(self, lower_limits: Floats, expected_bound: float) -> None:
        """Set the dual values to ones that cover the working pairs, and are at least `lower_limits`.

        Solved to the end, the relaxation would reach `expected_bound`. Dual values that are worse would
        mislead the next round, so they get more steps.
        """
        search, lp = self._search, self._working.lp
        lp.x_gain[unmatched_variables(lp)] = lower_limits
        steps = max(_STEPS // 4, min(_STEPS, _WORK_PER_ROUND // (len(lp.x) + len(lp.y) + len(lp.z))))
        for _ in range(_MAX_TRIES):
            duals = duals_after_steps(lp, search.incumbent, self._unit, steps)
            self._duals = np.append(duals.row, duals.column)
            if self._duals.sum() <= expected_bound or search.should_stop:
                break

    def _allow_falls(self, lower_limits: Floats) -> None:
        """Let a dual value fall in the next round if its limit was binding, as its node is left unmatched."""
        lp = self._working.lp
        is_binding = (lp.x[unmatched_variables(lp)] > _IN_USE) & (lower_limits > 0)
        fall = _FALL * self._unit * min(1, _MAX_FALLING * len(is_binding) / max(1, is_binding.sum()))
        self._allowed_falls = np.where(is_binding, fall, 0.0)

    def _first_working_set(self, image: Ints) -> WorkingSet:
        """Return the working set of a map's pairs, whose iterate is that map and the stars' duals."""
        (n, m), rows = self._search.shape, np.flatnonzero(image >= 0)
        keys = rows * m + image[rows]
        mark_working(self._problem, self._split.state, self._new_workspace().stack, keys)
        working = new_working_set(self._problem, self._split.state, self._unit, keys)
        lp = working.lp
        lp.x[working.x_index] = 1
        lp.z[~leads_out(lp)] = 1
        lp.x[unmatched_variables(lp)] = np.append(image < 0, np.bincount(image[rows], minlength=m) == 0)
        lp.x[len(lp.x) - n :] = image >= 0  # the last row takes the own column of each matched row
        lp.row_dual[:n], lp.column_dual[:m] = self._duals[:n], self._duals[n:]
        return working

    def _size_of(self, keys: Longs) -> float:
        """Return the most variables and linking constraints that these pairs can have."""
        rows, columns = np.divmod(keys, self._search.shape[1])
        return float(np.sum((self._row_degrees[rows] + 1.0) * (self._column_degrees[columns] + 1)))

    def _wanted_pairs(self) -> Longs:
        """Return the keys of the pairs outside the working set to which the iterate lays edges."""
        source, target, working = self._problem.source, self._problem.target, self._working
        used = np.flatnonzero((working.lp.z > _IN_USE) & leads_out(working.lp))
        arcs, others = working.edge_pairs[used, ROW_ARC], working.edge_pairs[used, COLUMN_ARC]
        return np.unique(source.neighbor[arcs].astype(np.int64) * len(target.label) + target.neighbor[others])

    def _rebalance(self, first: int, end: int, incumbent: Incumbent) -> Longs:
        """Rebalance these rows, and return the keys of the pairs that became working."""
        entering = np.empty(_MAX_ENTERING_PER_ROW * (end - first), np.int64)
        work, tolerance = self._new_workspace(), _SLACK_TOLERANCE * self._unit
        count = rebalance(self._problem, self._split, work, tolerance, entering, first, end, incumbent)
        return entering[:count]

    def _shortfalls(self, weights: Floats) -> Floats:
        """Return how far each least dual must rise to cover all pairs outside the working set."""
        n = self._search.shape[0]

        def check_rows(first: int, end: int, incumbent: Incumbent) -> Floats:
            lacking = np.zeros(len(weights))
            short = Shortfalls(lacking[:n], lacking[n:], weights[:n], weights[n:])
            find_shortfalls(self._problem, self._split, self._new_workspace(), short, first, end, incumbent)
            return lacking

        return np.asarray(np.max(self._by_rows(check_rows), axis=0))

    def _new_workspace(self) -> SplitWorkspace:
        rows, columns = int(self._row_degrees.max()), int(self._column_degrees.max())
        stack = np.zeros(_STACK_SIZE, np.int64)
        return SplitWorkspace(np.empty((rows + 1, columns)), new_assignment(rows, columns), stack)

    def _by_rows(self, work: Callable[[int, int, Incumbent], T]) -> list[T]:
        """Call `work(first, end, incumbent)` for a range of rows on each thread, and return the results."""
        search = self._search
        ends = np.linspace(0, search.shape[0], self.threads + 1).astype(int).tolist()
        results: list[T] = []

        def run(thread: int) -> None:
            results.append(work(ends[thread], ends[thread + 1], search.incumbent))

        search.in_parallel(run, self.threads)
        return results
