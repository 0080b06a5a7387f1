"""Provides handles on the jobs and batches that a service holds."""

import math
import time
from collections.abc import Iterator
from typing import Any, ClassVar, Self
from urllib.parse import quote

from anyged.client.answers import BatchResult, Bound, Progress, Status
from anyged.client.connection import Connection, ServiceError
from anyged.client.on_demand import BatchThumbnails, JobGraphs
from solvers.search.result import Result

# One request waits this long for a job to end, which is well within the connection's read timeout.
_LONG_POLL_SECONDS = 30.0
# The lists of a batch's result that go on from page to page: of a matrix or a search, and of listed pairs.
_ROW_FIELDS = (
    "names",
    "distances",
    "lower_bounds",
    "optimal",
    "normalized",
    "neighbors",
    "exact",
    "undecided",
)
_PAIR_FIELDS = (*_ROW_FIELDS, "pairs", "target_names", "within_threshold")


class _Handle:
    """Refers to a job or a batch by its `id`, and has what the two have in common."""

    route: ClassVar[str]

    def __init__(self, connection: Connection, id: str) -> None:
        self.id = id
        self._connection = connection
        self._path = f"{self.route}/{quote(id, safe='')}"
        self._last_event: str | None = None

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.id!r})"

    def status(self) -> Status:
        """Ask the service for the status: "queued", "running", "finished" or "failed"."""
        status: Status = self._read()["status"]
        return status

    def delete(self) -> None:
        """Stop the job and have the service forget it."""
        self._connection.send("DELETE", self._path)

    def _read(self, wait: float = 0) -> dict[str, Any]:
        """Return the job's JSON, after waiting up to `wait` seconds for the job to end."""
        return self._connection.document("GET", self._path, params={"wait": wait})

    def _final_result(self, timeout: float | None) -> dict[str, Any]:
        """Wait for the job to end, and return its `result`. Raise `ServiceError` if it failed."""
        deadline = time.monotonic() + (math.inf if timeout is None else timeout)
        while True:
            job = self._read(max(0, min(deadline - time.monotonic(), _LONG_POLL_SECONDS)))
            if job["status"] == "failed":
                raise ServiceError.from_problem(job["error"])
            if job["status"] == "finished":
                result: dict[str, Any] = job["result"]
                return result
            if time.monotonic() >= deadline:
                raise TimeoutError(f"Job {self.id} is still {job['status']} after {timeout} s.")

    def _stop(self) -> None:
        self._connection.send("POST", f"{self._path}/stop")

    def _events(self, name: str) -> Iterator[dict[str, Any]]:
        """Yield the data of each new event called `name`. Raise `ServiceError` if the job fails."""
        for event in self._connection.events(f"{self._path}/events", self._last_event):
            self._last_event = event.id
            if event.name == name:
                yield event.data
            elif event.name == "result" and event.data["status"] == "failed":
                raise ServiceError.from_problem(event.data["error"])


class Job(_Handle):
    """Refers to the service's search for the distance between two graphs, by its `id`."""

    route = "/ged"

    def __init__(self, connection: Connection, id: str, request: str | None = None) -> None:
        super().__init__(connection, id)
        self._graphs = JobGraphs(connection, self._path, request)

    def wait(self, timeout: float | None = None) -> Result:
        """Wait for the job to end, and return its result.

        After `timeout` seconds, if given, raise `TimeoutError` and leave the job running.
        """
        return self._result(self._final_result(timeout))

    def best(self) -> Result | None:
        """Return the best result so far, or None before there is any path."""
        result = self._read()["result"]
        return self._result(result) if result else None

    def bounds(self) -> Iterator[Bound]:
        """Yield each improvement of a bound until the job ends. A second call goes on after the first."""
        return map(Bound.from_json, self._events("bound"))

    def stop(self) -> Result:
        """End the search now, and return its best result."""
        self._stop()
        return self.wait()

    def resume(self, time_limit: float = 10) -> Self:
        """Go on with an unproved job for `time_limit` more seconds. Return this handle without waiting."""
        self._connection.send("POST", f"{self._path}/resume", json={"time_limit": time_limit})
        return self

    def _result(self, document: dict[str, Any]) -> Result:
        result = Result.from_json(document)
        result._graphs = self._graphs
        return result


class Batch(_Handle):
    """Refers to a distance matrix, a search for neighbours or listed pairs in the service, by its `id`."""

    route = "/batches"

    def wait(self, timeout: float | None = None) -> BatchResult:
        """Wait for the batch to end, and return its result with all pages joined.

        After `timeout` seconds, if given, raise `TimeoutError` and leave the batch running.
        """
        result = self._final_result(timeout)
        paged_fields = result.keys() & (_PAIR_FIELDS if "pairs" in result else _ROW_FIELDS)
        while (offset := result["next_offset"]) is not None:
            page = self._connection.document("GET", f"{self._path}/results", params={"offset": offset})
            for name in paged_fields:
                result[name] += page[name]
            result["next_offset"] = page["next_offset"]
        joined = BatchResult.from_json(result)
        # The result is frozen, but this is none of its fields.
        object.__setattr__(joined, "_thumbnails", BatchThumbnails(self._connection, self._path))
        return joined

    def progress(self) -> Iterator[Progress]:
        """Yield each report of progress until the batch ends. A second call goes on after the first."""
        return map(Progress.from_json, self._events("progress"))

    def stop(self) -> BatchResult:
        """End the batch now, and return its result for the pairs that are done."""
        self._stop()
        return self.wait()

    def csv(self) -> str:
        """Return the result so far as CSV."""
        return self._connection.send("GET", f"{self._path}/results.csv").text

    def pair(self, row: int, column: int) -> Job:
        """Return a job that gives the edit path from the graph at `row` to the target at `column`."""
        job = self._connection.document("GET", f"{self._path}/pairs/{row}/{column}")
        return Job(self._connection, job["id"])
