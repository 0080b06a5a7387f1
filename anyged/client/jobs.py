"""Handles on jobs that the service holds."""

import math
import time
from collections.abc import Iterator
from typing import Any, ClassVar, Self
from urllib.parse import quote

from anyged.client.answers import BatchResult, Bound, Progress, Result, Status
from anyged.client.connection import Connection, ServiceError

_LONG_POLL_SECONDS = 30.0
_ROW_FIELDS = ("names", "distances", "lower_bounds", "optimal", "neighbors", "exact", "undecided")
_PAIR_FIELDS = (*_ROW_FIELDS, "pairs", "target_names", "within_threshold")


class _Handle:
    route: ClassVar[str]

    def __init__(self, connection: Connection, id: str) -> None:
        self.id = id
        self._connection = connection
        self._path = f"{self.route}/{quote(id, safe='')}"
        self._last_event: str | None = None

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.id!r})"

    def status(self) -> Status:
        status: Status = self._read()["status"]
        return status

    def delete(self) -> None:
        """Stop the job and have the service forget it."""
        self._connection.send("DELETE", self._path)

    def _read(self, wait: float = 0) -> dict[str, Any]:
        return self._connection.document("GET", self._path, params={"wait": wait})

    def _final_result(self, timeout: float | None) -> dict[str, Any]:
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
        for event in self._connection.events(f"{self._path}/events", self._last_event):
            self._last_event = event.id
            if event.name == name:
                yield event.data
            elif event.name == "result" and event.data["status"] == "failed":
                raise ServiceError.from_problem(event.data["error"])


class Job(_Handle):
    """The search for the distance between two graphs."""

    route = "/ged"

    def wait(self, timeout: float | None = None) -> Result:
        """The final result. After `timeout` seconds, raises TimeoutError and leaves the job running."""
        return Result.from_json(self._final_result(timeout))

    def best(self) -> Result | None:
        """The best result so far, or None before there is any path."""
        result = self._read()["result"]
        return Result.from_json(result) if result else None

    def bounds(self) -> Iterator[Bound]:
        """Each improvement that this handle has not yet given, until the job ends."""
        return map(Bound.from_json, self._events("bound"))

    def stop(self) -> Result:
        """End the search now, and keep the best path."""
        self._stop()
        return self.wait()

    def resume(self, time_limit: float = 10) -> Self:
        """Go on with an unproved job for this many more seconds."""
        self._connection.send("POST", f"{self._path}/resume", json={"time_limit": time_limit})
        return self


class Batch(_Handle):
    """A distance matrix, a search for neighbours, or listed pairs."""

    route = "/batches"

    def wait(self, timeout: float | None = None) -> BatchResult:
        """The whole result. After `timeout` seconds, raises TimeoutError and leaves the batch running."""
        result = self._final_result(timeout)
        while (offset := result["next_offset"]) is not None:
            page = self._connection.document("GET", f"{self._path}/results", params={"offset": offset})
            for name in result.keys() & (_PAIR_FIELDS if "pairs" in result else _ROW_FIELDS):
                result[name] += page[name]
            result["next_offset"] = page["next_offset"]
        return BatchResult.from_json(result)

    def progress(self) -> Iterator[Progress]:
        """Each step that this handle has not yet given, until the batch ends."""
        return map(Progress.from_json, self._events("progress"))

    def stop(self) -> BatchResult:
        """End the batch now, and keep the pairs that are done."""
        self._stop()
        return self.wait()

    def csv(self) -> str:
        return self._connection.send("GET", f"{self._path}/results.csv").text

    def pair(self, row: int, column: int) -> Job:
        """A job that holds the edit path of one pair."""
        return Job(
            self._connection, self._connection.document("GET", f"{self._path}/pairs/{row}/{column}")["id"]
        )
