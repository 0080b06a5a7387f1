"""Hands a subproblem to the dense search, and passes maps and bounds between the two while it runs."""

import math
from collections.abc import Callable

from solvers.methods.auto import strategy
from solvers.methods.auto.large.subproblem import Subproblem, build_subproblem
from solvers.methods.auto.small_distances import SmallDistances
from solvers.requests.options import Options
from solvers.search.sparse_backend import SparseSearch
from solvers.search.state import Search, SearchThread
from solvers.search.stopping import StoppingRules

_RELAY_SECONDS = 0.004  # how late a map, a bound or a stop may reach the other search
# The shares of the time left for a search without callbacks: in all, and with no better map.
_ROUGH_SHARE, _ROUGH_STALL_SHARE = 0.3, 0.1

# Called with a thread's number and the dense search. It returns once that thread may join.
WaitToJoin = Callable[[int, Search], None]


class SubproblemSearch(Search):
    """A subproblem's search is a dense one that all threads but the first join only once they are free."""

    def __init__(self, outer: SparseSearch, subproblem: Subproblem, wait_to_join: WaitToJoin) -> None:
        rules = outer.rules._replace(seconds=outer.seconds_left, stall_limit=math.inf)
        super().__init__(subproblem.problem, lambda: subproblem.removal, rules, outer.threads, outer.seed)
        self._wait_to_join = wait_to_join

    def in_parallel(self, work: Callable[[int], None], threads: int | None = None) -> None:
        def wait_and_work(thread: int) -> None:
            if thread > 0:
                self._wait_to_join(thread, self)
            work(thread)

        super().in_parallel(wait_and_work, threads)


def search_subproblem(
    outer: SparseSearch,
    subproblem: Subproblem,
    wait_to_join: WaitToJoin,
    small_distances: SmallDistances | None = None,
) -> None:
    """Run the dense search on `subproblem` until either search stops.

    The subproblem must fix the anchors alone, so that its bounds and saved subtrees are the whole problem's.
    """
    inner, fixed_gain = SubproblemSearch(outer, subproblem, wait_to_join), subproblem.fixed_gain

    def relay() -> None:
        if inner.best_gain + fixed_gain > outer.best_gain + outer.problem.rounding_error:
            outer.offer_map(subproblem.extend(inner.best_image()))
        outer.offer_bound(inner.bound + fixed_gain)
        if outer.best_gain > inner.best_gain + fixed_gain + outer.problem.rounding_error:
            inner.offer_map(subproblem.restrict(outer.best_image(), outer.shape[1]))
        if outer.should_stop:
            inner.stop()

    inner.offer_bound(outer.bound - fixed_gain)
    relay()
    inner.resume(outer.frontier, outer.pruned_below)
    _run_dense(inner, relay, small_distances)
    relay()
    # `offer_bound` adds the rounding error bound once more, so a bound that ended the dense search may fall
    # just short of ending this one.
    if inner.bound <= inner.gain_cutoff + inner.problem.rounding_error:
        outer.stop()
    outer.stats |= inner.stats
    outer.resume(inner.frontier, inner.gain_cutoff)


def search_without_callbacks(outer: SparseSearch) -> None:
    """Search a small pair for a while with lower bounds in place of the costs that need a callback.

    Where those are too slow for any search, this gives a map that suits the graphs' structure, for one
    callback an element. Its bound holds for the true costs too.
    """
    subproblem = build_subproblem(outer, outer.pair.problem_image([]), with_callbacks=False)
    if subproblem is None:
        return
    seconds = outer.seconds_left
    rules = StoppingRules(_ROUGH_SHARE * seconds, stall_limit=_ROUGH_STALL_SHARE * seconds)
    inner = Search(subproblem.problem, lambda: subproblem.removal, rules, outer.threads, outer.seed)

    def relay_stop() -> None:
        if outer.should_stop:
            inner.stop()

    _run_dense(inner, relay_stop)
    outer.offer_callback_free_bound(inner.bound + subproblem.fixed_gain)
    outer.offer_map(subproblem.extend(inner.best_image()))


def _run_dense(
    inner: Search, relay: Callable[[], None], small_distances: SmallDistances | None = None
) -> None:
    """Run the dense search on another thread, and call `relay` on this one until it ends."""

    def work() -> None:
        if not min(inner.shape):
            inner.offer_bound(0.0)
        elif not inner.should_stop:
            inner.quick_start_state = strategy.AutoSearch(inner.problem, inner, small_distances)
            strategy.run(inner.problem, inner, Options())

    dense_thread = SearchThread(inner, work)
    try:
        while not dense_thread.wait(_RELAY_SECONDS):
            relay()
    finally:
        inner.stop()
        dense_thread.join()
    dense_thread.raise_error()
