"""Solves the job of one pair of graphs in a worker."""

import math
import time
from contextlib import closing
from typing import Any

from solvers.library.solve import solve_checked
from solvers.model.tolerance import plus_rounding
from solvers.search.result import Result, StaleCheckpoint
from workers.attempt import Attempt
from workers.coordination import Coordination
from workers.store.encoding import dumps, loads
from workers.store.estimates import is_slow_to_read
from workers.store.job_types import Fields, NewEvents
from workers.stored_request import has_file_text, read_request

# Even with no time left, a run is needed to turn the stored map into a final result.
_MIN_SECONDS = 0.001
# A large pair's search ends early enough to store and send a result as long as its request, at this rate.
_ANSWERED_BYTES_PER_SECOND = 40e6
_STARTED_OVER = (
    "This version reads the files differently from the one that began the job, so the search started over."
    " Earlier bounds do not hold for these graphs."
)


def solve_pair(attempt: Attempt) -> None:
    """Search the attempt's pair from its checkpoint, for the time that is left, and store the results."""
    request, limits, time_limit, waived, checkpoint, earlier, workers, subtrees = attempt.read(
        "request", "limits", "time_limit", "waived", "checkpoint", "result", "workers", "subtrees"
    )
    time_left = max(float(time_limit) - attempt.spent_before, _MIN_SECONDS)
    attempt.deadline = attempt.started + time_left
    checked = read_request(request, limits, waived)
    if is_slow_to_read(checked):
        # Half of the time stays for the search: better late than with a path that deletes everything.
        reading_seconds = time.monotonic() - attempt.started
        min_search_seconds = (time_left if checkpoint else float(time_limit)) / 2
        answering_seconds = len(request) / _ANSWERED_BYTES_PER_SECOND
        time_left = max(time_left - answering_seconds, reading_seconds + min_search_seconds)
        attempt.deadline = attempt.started + time_left
    earlier = loads(earlier) if earlier else {}
    # A checkpoint has subtrees of its own only if its search came to an end.
    checkpoint = loads(subtrees or "{}") | loads(checkpoint) if checkpoint else None
    if checkpoint and earlier and has_file_text(checked.request.source, checked.request.target):
        checkpoint["distance"] = earlier["distance"]

    def search(writer: ResultWriter, checkpoint: dict[str, Any] | None) -> Result:
        return solve_checked(
            checked,
            threads=attempt.context.threads,
            time_limit=time_left,
            spent=time.monotonic() - attempt.started,
            on_start=coordination.start if workers else None,
            on_progress=writer.save,
            should_stop=attempt.should_stop,
            checkpoint=checkpoint,
        )

    with closing(Coordination(attempt)) as coordination:
        try:
            writer = ResultWriter(attempt, earlier)
            result = search(writer, checkpoint)
        except StaleCheckpoint:
            checked.warnings.append(_STARTED_OVER)
            writer = ResultWriter(attempt, {"elapsed": earlier.get("elapsed", 0.0)})
            result = search(writer, None)
    coordination.add_stats(result.stats)
    attempt.deadline = time.monotonic()
    writer.close(result)


class ResultWriter:
    """Stores each result that improves on the stored one, so that events are monotone across attempts."""

    def __init__(self, attempt: Attempt, earlier: dict[str, Any]) -> None:
        self._attempt = attempt
        self._upper = earlier.get("distance", math.inf)
        self._lower = earlier.get("lower_bound", 0.0)
        self._min_elapsed = earlier.get("elapsed", 0.0)
        self._within_threshold = earlier.get("within_threshold")

    def save(self, result: Result) -> None:
        """Store an intermediate result with its event, if it improves a bound."""
        if result.optimal or time.monotonic() >= self._attempt.deadline:
            return  # `close` is about to store it.
        events = self._events(result)
        is_improvement = events and result.distance <= plus_rounding(self._upper)
        if is_improvement and self._attempt.save(self._fields(result, None), events):
            self._upper = min(result.distance, self._upper)
            self._lower = max(result.lower_bound, self._lower)

    def close(self, result: Result) -> None:
        """Store the last result. Requeue the job if it stopped only as the worker yields or exits."""
        attempt = self._attempt
        reason = str(result.stop_reason)
        if reason == "stopped" and not attempt.stop_requested and not attempt.lost:
            attempt.release(self._fields(result, None), self._events(result))
        else:
            attempt.complete(self._fields(result, reason), self._events(result), outcome=reason)

    def _elapsed(self, result: Result) -> float:
        """Return the job's time so far. It never falls, though a first turn is not counted afterwards."""
        return max(self._attempt.spent_before + result.elapsed, self._min_elapsed)

    def _events(self, result: Result) -> NewEvents:
        """Return a `bound` event if the result improves either stored bound, and else none."""
        if result.distance >= self._upper and result.lower_bound <= self._lower:
            return []
        bound = {
            "upper_bound": min(result.distance, self._upper),
            "lower_bound": max(result.lower_bound, self._lower),
            "elapsed": self._elapsed(result),
            "method": result.method,
        }
        if result.distance < self._upper:
            bound["node_map"] = result.node_map
        return [("bound", bound)]

    def _fields(self, result: Result, stop_reason: str | None) -> Fields:
        """Return the job's `result` and `checkpoint`, with the time and bound of earlier attempts."""
        document = result.to_json()
        document["stop_reason"] = stop_reason
        document["elapsed"] = self._elapsed(result)
        document["lower_bound"] = min(max(result.lower_bound, self._lower), result.distance)
        if self._within_threshold is not None:
            document["within_threshold"] = self._within_threshold
        checkpoint = b"" if stop_reason == "optimal" else dumps(result.checkpoint())
        return {"result": dumps(document), "checkpoint": checkpoint}
