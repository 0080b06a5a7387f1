"""Gives the complete searches for small distances their share of the work, on either back end.

They settle at once what relaxations and local search find hardest: copies, near copies and patterns whose
nodes look alike. On other pairs they get nowhere, so they are paid for by a small credit at the start and a
small share of all other work. Work is counted in units of about a nanosecond, and never timed.
"""

import math
from collections.abc import Callable, Iterator
from threading import Lock

from solvers.kernels.arrays import Ints
from solvers.methods.auto.budget.pattern import MAX_PATTERN_NODES, pattern_and_host
from solvers.methods.auto.budget.search import BudgetSearch
from solvers.methods.auto.isomorphism.near_copies import may_be_near_copies, near_copy_steps
from solvers.methods.auto.isomorphism.search import IsomorphismSearch, may_be_isomorphic
from solvers.search.state import Search

# The first credit is about 3% of what a relaxation takes, which grows with the pairs of arcs. It has a limit,
# and takes no more than a share of the time.
_CREDIT_PER_ARC_PAIR, _MAX_FIRST_CREDIT, _MAX_TIME_SHARE = 50, 1e9, 0.5
_CREDIT_PER_REGULAR_ARC_PAIR = 500  # a relaxation of regular graphs proves nothing, and can wait
_WORK_BEFORE_FIRST_MAP = 2e7  # the most that is spent while a search may still have no map to show
_WORK_TO_START_BUDGETS = 1e6  # for their tables and a first attempt
# Budgets that take long look for a good map now and then, at this much work and at its multiples.
_WORK_BEFORE_PARTS, _PART_SPACING = 3e7, 1.5
_GAP_FOR_PARTS = 1  # in typical edge gains; a map this close to the bound is good already
# The credit for each unit of other work: as a rule, and while budgets are close to a proof.
_CREDIT_PER_WORK, _CREDIT_PER_WORK_NEAR_PROOF = 0.05, 2.0
_MAX_LAG = 3  # in typical edge gains; budgets end once their bound trails the best by this
_CLOSE_TO_PROOF = 3  # likewise; they are near a proof if they hold the best bound, with a map this close
_WORK_PER_SECOND = 1e9
_NEAR_COPY_GAP = 8  # in typical edge gains; local search finishes a map that is this close to the bound


class SmallDistances:
    """Runs the searches that suit a problem, in turns, on whichever thread brings credit.

    `unit` is a typical edge's gain. `extend` completes a partial map and offers it.
    """

    def __init__(self, search: Search, unit: float, extend: Callable[[Ints], object]) -> None:
        self._search, self._unit, self._extend = search, unit, extend
        self._credit = self._first_credit(_CREDIT_PER_ARC_PAIR)
        self._budgets: BudgetSearch | None = None
        self._work_done: dict[Iterator[float], float] = {}  # by search that has not ended
        self._lock = Lock()
        if may_be_isomorphic(search):
            self._work_done[self._isomorphism_steps()] = 0.0
        if min(search.shape) <= MAX_PATTERN_NODES:
            self._work_done[self._budget_steps()] = 0.0
        self._awaits_near_copies = True  # until the first `keep_up`, so that a first map may spare them

    def begin(self) -> None:
        """Spend a little of the first credit, before any other search has run."""
        self._spend(_WORK_BEFORE_FIRST_MAP)

    def keep_up(self, work: float = 0.0) -> None:
        """Add the credit that `work` on other searches earns, and spend all, unless another thread does."""
        if self._awaits_near_copies:
            self._begin_near_copies()
        if self._work_done:
            self._credit += work * (
                _CREDIT_PER_WORK_NEAR_PROOF if self._is_close_to_proof() else _CREDIT_PER_WORK
            )
            self._spend(math.inf)

    def _first_credit(self, per_arc_pair: float) -> float:
        search = self._search
        arc_pairs = len(search.problem.source.neighbor) * len(search.problem.target.neighbor)
        return min(
            per_arc_pair * arc_pairs + 1,
            _MAX_FIRST_CREDIT,
            _MAX_TIME_SHARE * search.seconds_left * _WORK_PER_SECOND,
        )

    def _begin_near_copies(self) -> None:
        with self._lock:
            if self._awaits_near_copies and self._gap() > _NEAR_COPY_GAP and may_be_near_copies(self._search):
                self._work_done[self._near_copy_steps()] = 0.0
                self._credit = self._first_credit(_CREDIT_PER_REGULAR_ARC_PAIR)
            self._awaits_near_copies = False

    def _spend(self, max_work: float) -> None:
        """Run the search that has had the least work so far, again and again, while credit is left."""
        if self._credit <= 0 or not self._lock.acquire(blocking=False):
            return
        try:
            while self._work_done and min(self._credit, max_work) > 0 and not self._search.should_stop:
                steps = min(self._work_done, key=self._work_done.__getitem__)
                work = next(steps, None)
                if work is None:
                    del self._work_done[steps]
                else:
                    self._work_done[steps] += work
                    self._credit, max_work = self._credit - work, max_work - work
        finally:
            self._lock.release()

    def _gap(self) -> float:
        """Return the gap between the bound and the best map, in typical edge gains."""
        return (self._search.bound - self._search.best_gain) / self._unit

    def _is_close_to_proof(self) -> bool:
        search, budgets = self._search, self._budgets
        is_leading = budgets is not None and budgets.bound <= search.bound + search.problem.rounding_error
        return is_leading and self._gap() <= _CLOSE_TO_PROOF

    def _isomorphism_steps(self) -> Iterator[float]:
        if not self._search.lower_bound:  # labels or degrees tell most graphs apart
            yield from IsomorphismSearch(self._search).steps()

    def _budget_steps(self) -> Iterator[float]:
        yield _WORK_TO_START_BUDGETS  # paid in advance, so that a pair that is soon over never starts
        search = self._search
        if view := pattern_and_host(search):
            self._budgets = budgets = BudgetSearch(search, *view)
            spent, next_part = 0.0, _WORK_BEFORE_PARTS
            for work in budgets.steps():
                yield work
                spent += work
                if spent > next_part and self._gap() > _GAP_FOR_PARTS:
                    fits = yield from budgets.fit_part(self._extend)
                    if not fits and self._gap() > _CLOSE_TO_PROOF:  # the distance is not small
                        break
                    next_part = _PART_SPACING * spent
                if budgets.bound - search.bound > _MAX_LAG * self._unit:
                    break
            self._budgets = None

    def _near_copy_steps(self) -> Iterator[float]:
        for work in near_copy_steps(self._search, self._extend):
            yield work
            if self._gap() <= _NEAR_COPY_GAP:
                break
        self._credit = min(self._credit, self._first_credit(_CREDIT_PER_ARC_PAIR))
