"""Defines `Search`, which gives a method the shared incumbent, its threads and its seed."""

import math
from collections.abc import Callable
from functools import partial
from threading import Lock, Thread
from typing import Any

import numpy as np

from solvers.kernels.arrays import Ints
from solvers.kernels.clock import python_now
from solvers.model import tolerance
from solvers.model.problem import Problem, Removal
from solvers.search import incumbent as state
from solvers.search.incumbent import Incumbent
from solvers.search.stopping import StoppingRules


class Search:
    """Holds one run of one method. It starts from the empty map and the lower bound 0.

    The properties read the `Incumbent` from Python, as the functions of `search.incumbent` do from kernels.
    """

    is_sparse = False

    def __init__(
        self,
        problem: Problem,
        removal: Callable[[], Removal],
        rules: StoppingRules,
        threads: int = 1,
        seed: int = 0,
    ) -> None:
        self.problem = problem
        self.removal = removal
        self.rules = rules
        self.threads = threads
        self.seed = seed
        self.stats: dict[str, Any] = {}
        # Open subtrees, as JSON of the method's own making: those to resume from, and those it leaves.
        self.resumed_frontier: Any = None
        self.frontier: Any = None
        self.open_subtrees: Any = None  # the method's live frontier, if other workers may borrow from it
        self.quick_start_state: Any = None  # what a method's `quick_start` leaves for its `run`
        self.excluded_seconds = 0.0
        self.incumbent = new_incumbent(problem, rules, self.shape[0])
        self.offer_bound(problem.base_cost)

    def offer_map(self, image: Ints) -> float:
        """Keep `image` if it is the best map so far, and return its gain."""
        return state.offer_map(self.problem, self.incumbent, image)

    def offer_bound(self, gain: float) -> None:
        """Record that no map gains more than `gain`."""
        state.offer_bound(self.incumbent, gain)

    def offer_lower_bound(self, distance: float) -> None:
        """Record that no path costs less than `distance`."""
        self.offer_bound(tolerance.gain_at(self.problem, distance))

    def best_image(self) -> Ints:
        image = np.empty_like(self.incumbent.image)
        state.copy_best(self.incumbent, image)
        return image

    @property
    def shape(self) -> tuple[int, ...]:
        """Return the numbers of nodes to be matched, in the source and in the target."""
        return self.problem.node_gain.shape

    @property
    def best_gain(self) -> float:
        return self.incumbent.values.item(state.BEST)

    @property
    def bound(self) -> float:
        return self.incumbent.values.item(state.BOUND)

    @property
    def gain_cutoff(self) -> float:
        return self.incumbent.values.item(state.GAIN_CUTOFF)

    @property
    def pruned_below(self) -> float:
        """Return the gain below which subtrees were dropped, and so are missing from `frontier`."""
        return self.gain_cutoff

    @property
    def maps_found(self) -> int:
        return self.incumbent.flags.item(state.MAPS_FOUND)

    @property
    def lower_bound(self) -> float:
        """Return the bound as a distance."""
        return tolerance.lower_bound(self.problem, self.bound)

    @property
    def seconds_left(self) -> float:
        """Return the time until the time limit."""
        return self.incumbent.values.item(state.TIME_LIMIT) - python_now()

    @property
    def past_deadline(self) -> bool:
        """Return whether the time limit or the stall limit has passed."""
        return python_now() >= self.incumbent.values.item(state.DEADLINE)

    @property
    def should_stop(self) -> bool:
        if self.past_deadline:
            self.stop()
        return bool(self.incumbent.flags.item(state.STOP))

    def exclude_time(self, seconds: float) -> None:
        """Move the limits back by time that was not the search's own. No method may be running."""
        self.excluded_seconds += seconds
        self.incumbent.values[[state.TIME_LIMIT, state.DEADLINE]] += seconds

    def resume(self, frontier: Any, pruned_below: float) -> None:
        """Go on from the open subtrees of an earlier search, which dropped those below `pruned_below`."""
        # Subtrees that were pruned for a threshold are missing, and matter again once that is lifted.
        if pruned_below <= self.gain_cutoff + self.problem.rounding_error:
            # A run that ends before it reaches the subtrees hands them on.
            self.resumed_frontier = self.frontier = frontier

    def stop(self) -> None:
        self.incumbent.flags[state.STOP] = 1

    def in_parallel(self, work: Callable[[int], None], threads: int | None = None) -> None:
        """Run `work(0)`, `work(1)`, ... at once and wait for all. An error in one stops the search."""
        others: list[SearchThread] = []
        try:
            for number in range(1, threads or self.threads):
                others.append(SearchThread(self, partial(work, number)))
            work(0)
        except BaseException:
            self.stop()
            raise
        finally:
            for thread in others:
                thread.join()
        for thread in others:
            thread.raise_error()


class SearchThread(Thread):
    """Runs `work` on a thread that starts at once, and stops the search if it fails.

    This is lighter than a thread pool, which matters for searches of under a millisecond.
    """

    def __init__(self, search: Search, work: Callable[[], None]) -> None:
        super().__init__(name="anyged-search")
        self._search, self._work = search, work
        self._error: BaseException | None = None
        # Ctrl-C inside `join` would leave the thread marked as ended while it runs.
        self._done = Lock()
        self._done.acquire()
        try:
            self.start()
        except KeyboardInterrupt:
            search.stop()  # the thread may run already, and no caller holds it yet
            raise

    def run(self) -> None:
        try:
            self._work()
        except BaseException as error:
            self._error = error
            self._search.stop()
        finally:
            self._done.release()

    def wait(self, seconds: float) -> bool:
        """Wait up to `seconds`, and return whether the work has ended. It returns True only once."""
        return self._done.acquire(timeout=seconds)

    def raise_error(self) -> None:
        if self._error:
            raise self._error


def new_incumbent(scale: tolerance.CostScale, rules: StoppingRules, rows: int) -> Incumbent:
    """Return the incumbent of a search that starts now, with the stopping rules turned into gains."""
    started = python_now()
    values = [0.0] * len(state.VALUES)
    values[state.BOUND] = math.inf
    values[state.TIME_LIMIT] = started + rules.seconds
    values[state.DEADLINE] = started + min(rules.seconds, rules.stall_limit)
    values[state.STALL_LIMIT] = rules.stall_limit
    values[state.GAP] = rules.gap
    values[state.TARGET_GAIN] = tolerance.target_gain(scale, rules.target_distance)
    values[state.THRESHOLD_GAIN] = tolerance.threshold_gain(scale, rules.cutoff)
    values[state.BASE_COST] = scale.base_cost
    values[state.FIXED_COST] = scale.fixed_cost
    values[state.COST_GRANULARITY] = scale.cost_granularity
    values[state.GAIN_GRANULARITY] = scale.gain_granularity
    values[state.ROUNDING_ERROR] = scale.rounding_error
    values[state.LEAST_IMPROVEMENT] = tolerance.least_improvement(scale)
    values[state.TOLERANCE] = tolerance.search_tolerance(scale)
    image = np.empty(rows, np.int32)
    image.fill(-1)
    return Incumbent(np.zeros(len(state.FLAGS), np.int64), np.array(values), image)
