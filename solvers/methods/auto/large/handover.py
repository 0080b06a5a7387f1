"""Hands a window to the dense search, and passes maps and bounds between the two while it runs."""

import math
from collections.abc import Callable

from solvers.methods.auto import strategy
from solvers.methods.auto.large.subproblem import Subproblem
from solvers.requests.options import Options
from solvers.search.sparse_backend import SparseSearch
from solvers.search.state import Search, SearchThread

_RELAY_SECONDS = 0.004


class SubproblemSearch(Search):
    """`before(thread, self)` runs on each thread but the first, which joins this search once that returns."""

    def __init__(
        self, outer: SparseSearch, subproblem: Subproblem, before: Callable[[int, Search], None]
    ) -> None:
        rules = outer.rules._replace(seconds=outer.seconds_left, stall_limit=math.inf)
        super().__init__(subproblem.problem, lambda: subproblem.removal, rules, outer.threads, outer.seed)
        self._before = before

    def in_parallel(self, work: Callable[[int], None], threads: int | None = None) -> None:
        def joining(thread: int) -> None:
            if thread:
                self._before(thread, self)
            work(thread)

        super().in_parallel(joining, threads)


def search_subproblem(
    outer: SparseSearch, subproblem: Subproblem, before: Callable[[int, Search], None]
) -> None:
    """The window fixes the anchors alone, so its bounds and its saved subtrees are the whole problem's."""
    inner = SubproblemSearch(outer, subproblem, before)

    def relay() -> None:
        if inner.best_gain + subproblem.offset > outer.best_gain + outer.problem.rounding_error:
            outer.offer_map(subproblem.lifted(inner.best_image()))
        outer.offer_bound(inner.bound + subproblem.offset)
        if outer.best_gain > inner.best_gain + subproblem.offset + outer.problem.rounding_error:
            inner.offer_map(subproblem.restricted(outer.best_image(), outer.shape[1]))
        if outer.should_stop:
            inner.stop()

    def work() -> None:
        if not min(inner.shape):
            inner.offer_bound(0.0)
        elif not inner.should_stop:
            strategy.run(subproblem.problem, inner, Options())

    inner.offer_bound(outer.bound - subproblem.offset)
    relay()
    inner.resume(outer.frontier, outer.pruned_below)
    helper = SearchThread(inner, work)
    try:
        while not helper.wait(_RELAY_SECONDS):
            relay()
    finally:
        inner.stop()
        helper.join()
    helper.raise_error()
    relay()
    # Widened by the noise once more, a bound that closed the window may fall just short of closing the rest.
    if inner.bound <= inner.gain_cutoff + inner.problem.rounding_error:
        outer.stop()
    outer.stats |= inner.stats
    outer.resume(inner.frontier, inner.gain_cutoff)
