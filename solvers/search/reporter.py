"""Reads a search's state into results, in the user's terms."""

import time

from solvers.kernels.arrays import Ints
from solvers.model.edit_path import EditPath
from solvers.model.normalization import cost_threshold, denominator_of, normalized
from solvers.model.tolerance import meets_gap, shortest_decimal, verdict, within
from solvers.requests.checking import CheckedRequest
from solvers.runtime.garbage import without_collecting
from solvers.search.backend import Backend
from solvers.search.result import Result
from solvers.search.shared_ids import path_keeping_ids
from solvers.search.state import Search
from solvers.search.stopping import StopReason


class Reporter:
    """Turns the state of one search into results, whose bounds never get worse.

    `known_bound` is a lower bound that an earlier search of the same request proved. `same_id` is the map
    that `start_from_ids` returned.
    """

    def __init__(
        self,
        checked: CheckedRequest,
        backend: Backend,
        search: Search,
        started: float,
        known_bound: float,
        same_id: Ints | None = None,
    ) -> None:
        self._checked, self._level, self._search, self._started = checked, backend, search, started
        self._threshold = cost_threshold(checked)
        is_total = checked.request.normalize in (None, "total")
        self._denominator = shortest_decimal(
            backend.folded.full_cost if is_total else denominator_of(checked)
        )
        self._same_id, self._maps_seen = same_id, -1
        self._lower, self._optimal = known_bound, False
        self._reported: tuple[float, float] | None = None

    @without_collecting
    def _refresh(self) -> None:
        """Write the best map's path if there is a new one, and work out the bound to report beside it."""
        search = self._search
        if self._maps_seen != search.maps_found:
            first = self._maps_seen < 0
            self._maps_seen = search.maps_found
            if self._same_id is None:
                path = self._level.path(search.best_image())
            else:
                path = path_keeping_ids(self._level, search, self._same_id)
            if first or (path.cost < self._path.cost and self._lower < self._path.cost):
                self._path: EditPath = path
                self._node_map, self._edits = path.node_map(), path.edits()
        bound = max(self._lower, search.lower_bound)
        self._lower, self._optimal = verdict(search.problem, self._path.cost, bound)

    def progress(self) -> Result | None:
        """Return the best result so far if a bound has moved since the last call, and else None."""
        self._refresh()
        if self._reported == (self._lower, self._path.cost):
            return None
        self._reported = self._lower, self._path.cost
        return self._result()

    def final(self, was_stopped: bool) -> Result:
        """Return the result of the search that has ended, with why it ended and how to resume it."""
        self._refresh()
        result = self._result()
        result.stop_reason = self._stop_reason(result, was_stopped)
        result.stats |= self._search.stats
        if not result.optimal:
            result._subtrees = {
                "frontier": self._search.frontier,
                "pruned_below": self._search.pruned_below,
                "base_cost": self._search.problem.base_cost,
            }
        return result

    def _result(self) -> Result:
        checked, distance = self._checked, self._path.cost
        result = Result(
            distance=distance,
            lower_bound=self._lower,
            optimal=self._optimal,
            stop_reason=None,
            within_threshold=within(self._threshold, distance, self._lower),
            normalized=normalized(distance, self._denominator),
            elapsed=time.monotonic() - self._started - self._search.excluded_seconds,
            node_map=self._node_map,
            edit_path=self._edits,
            costs=checked.costs.describe(),
            warnings=list(checked.warnings),
            stats={"threads": self._search.threads, "workers": 1},
            method=checked.method.name,
            _image=self._path.nodes.image,
            _subtrees={},
        )
        result._graphs = checked.source, checked.target
        return result

    def _stop_reason(self, result: Result, was_stopped: bool) -> StopReason:
        gap, search = self._checked.request.gap, self._search
        if result.optimal:
            return "optimal"
        if result.within_threshold is not None:
            return "threshold"
        if gap and meets_gap(gap, result.distance, result.lower_bound):
            return "gap"
        if was_stopped:
            return "stopped"
        if search.seconds_left <= 0:
            return "time_limit"
        return "stalled" if search.past_deadline else "exhausted"
