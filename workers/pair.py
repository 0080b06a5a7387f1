"""What a worker does with the job of one pair of graphs."""

import math
import time
from typing import Any

from solvers.graphs.limits import Limits
from solvers.library.solve import solve_checked
from solvers.model.tolerance import with_slack
from solvers.requests.checking import CheckedRequest, check_request
from solvers.runtime.garbage import without_collecting
from solvers.search.result import Result
from workers.attempt import Attempt
from workers.store.encoding import dumps, loads
from workers.store.estimates import is_slow_to_read
from workers.store.jobs import Fields, NewEvents

# Even with no time left, a run is needed to turn the stored map into a final result.
_LEAST_SECONDS = 0.001
# A large pair's search ends early enough to store and send a result as long as its request.
_ANSWERED_BYTES_PER_SECOND = 40e6


def solve_pair(attempt: Attempt) -> None:
    request, limits, time_limit, waived, checkpoint, earlier = attempt.read(
        "request", "limits", "time_limit", "waived", "checkpoint", "result"
    )
    time_left = max(float(time_limit) - attempt.spent_before, _LEAST_SECONDS)
    attempt.deadline = attempt.started + time_left
    checked = _prepare(request, limits, waived)
    if is_slow_to_read(checked):
        # Half of the time stays for the search: better late than with a path that deletes everything.
        least = time.monotonic() - attempt.started + (time_left if checkpoint else float(time_limit)) / 2
        time_left = max(time_left - len(request) / _ANSWERED_BYTES_PER_SECOND, least)
        attempt.deadline = attempt.started + time_left
    journal = ResultWriter(attempt, loads(earlier) if earlier else {})
    result = solve_checked(
        checked,
        threads=attempt.context.threads,
        time_limit=time_left,
        spent=time.monotonic() - attempt.started,
        on_progress=journal.save,
        should_stop=attempt.should_stop,
        checkpoint=loads(checkpoint) if checkpoint else None,
    )
    attempt.deadline = time.monotonic()
    journal.close(result)


@without_collecting
def _prepare(request: bytes, limits: bytes, waived: bytes | None) -> CheckedRequest:
    data = loads(request)
    for rule in loads(waived or "[]"):
        data.pop(rule, None)
    return check_request(data, Limits(**loads(limits)))


class ResultWriter:
    """Stores each result that improves on the stored one, so that events are monotone across attempts."""

    def __init__(self, attempt: Attempt, earlier: dict[str, Any]) -> None:
        self._attempt = attempt
        self._upper = earlier.get("distance", math.inf)
        self._lower = earlier.get("lower_bound", 0.0)
        self._within_threshold = earlier.get("within_threshold")

    def save(self, result: Result) -> None:
        if result.optimal or time.monotonic() >= self._attempt.deadline:
            return  # `close` is about to store it.
        events = self._events(result)
        if events and result.distance <= with_slack(self._upper):
            bound = events[0][1]
            if self._attempt.save(self._fields(result, None), events):
                self._upper, self._lower = bound["upper_bound"], bound["lower_bound"]

    def close(self, result: Result) -> None:
        attempt, reason = self._attempt, str(result.stop_reason)
        if reason == "stopped" and not attempt.stop_requested and not attempt.lost:
            attempt.release(self._fields(result, None), self._events(result))
        else:
            attempt.complete(self._fields(result, reason), self._events(result), outcome=reason)

    def _events(self, result: Result) -> NewEvents:
        if result.distance >= self._upper and result.lower_bound <= self._lower:
            return []
        bound = {
            "upper_bound": min(result.distance, self._upper),
            "lower_bound": max(result.lower_bound, self._lower),
            "elapsed": self._attempt.spent_before + result.elapsed,
            "method": result.method,
        }
        if result.distance < self._upper:
            bound["node_map"] = result.node_map
        return [("bound", bound)]

    def _fields(self, result: Result, stop_reason: str | None) -> Fields:
        document = result.to_json()
        document["stop_reason"] = stop_reason
        document["elapsed"] += self._attempt.spent_before
        document["lower_bound"] = min(max(result.lower_bound, self._lower), result.distance)
        if self._within_threshold is not None:
            document["within_threshold"] = self._within_threshold
        checkpoint = b"" if stop_reason == "optimal" else dumps(result.checkpoint())
        return {"result": dumps(document), "checkpoint": checkpoint}
