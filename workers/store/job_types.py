"""Defines the values that `workers.store.jobs.Store` takes and returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from workers.store.errors import Full

# The latest format that this version reads. A job is stored in the earliest that can hold it.
FORMAT = 3

Fields = Mapping[str, bytes | str | int | float]
NewEvents = Sequence[tuple[str, Any]]


@dataclass(frozen=True)
class Policy:
    """Holds the API's settings for the jobs that it accepts."""

    job_ttl: float
    max_attempts: int
    max_queue: int
    max_stored_bytes: int


class Budget(NamedTuple):
    """Holds the memory and the cores for jobs. All workers that name the same `machine` share them."""

    machine: str
    size: int  # bytes
    batch_threads: int = 1  # the threads that a worker can keep busy while all the others are busy too
    max_threads: int = 1  # the threads that it may use while they are idle
    cores: int = 1


class Claim(NamedTuple):
    """Holds the store's answer to a worker that claims a token.

    With the verdicts `go`, `stop` (a client has asked for that) and `never_fits` (the job is to be failed),
    the worker has the lease. With `waits_for_memory` and `lost` (the token is not waiting) it has none.
    """

    verdict: str
    memory: int = 0  # the bytes that the part holds, or would
    largest_budget: int = 0
    spent: float = 0.0  # the seconds that earlier attempts put into the part
    grace: float = 0.0  # the seconds for which a job of this size may stop its worker's heartbeat
    format: int = FORMAT
    batch_threads: int = 1


class Readiness(NamedTuple):
    """Tells whether the service could accept and run a small job."""

    full: Full | None  # why it would be refused
    workers: int
    activity: str  # what a pool that is starting is doing


class JobRecord(NamedTuple):
    """Holds what a client may see of a job. `sequence` is the id of its last event.

    Only `Store.peek` gives `result_bytes`: the size of a pair's result, or what a batch's may grow to.
    """

    id: str
    status: str
    sequence: int
    result: bytes | None
    error: bytes | None
    result_bytes: int = 0

    @property
    def ended(self) -> bool:
        return self.status in ("finished", "failed")


class StoredEvent(NamedTuple):
    """Holds one entry of a job's stream. Its `data` is JSON, or empty for the event `result`."""

    sequence: int
    name: str
    data: bytes


def size_of(fields: Fields) -> int:
    """Return the bytes of the fields' values, without those of numbers."""
    return sum(len(value) for value in fields.values() if isinstance(value, bytes | str))
