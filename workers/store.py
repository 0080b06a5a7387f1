"""Jobs in the broker. This is the record of what must be done; RQ only carries tickets to workers."""

import hashlib
import secrets
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from importlib.resources import files
from typing import Any, NamedTuple, cast

from redis import Redis, RedisError

from workers.encoding import dumps
from workers.queues import Queues

FORMAT = 1
DOORBELL = "anyged:doorbell"
BROKER_TIMEOUT = 4.0

Fields = Mapping[str, bytes | str | int | float]
NewEvents = Sequence[tuple[str, Any]]

_SCRIPT = files("workers").joinpath("store.lua").read_text()
_RECORD_FIELDS = ("kind", "format", "status", "sequence", "result", "error")


class Full(Exception):
    """The broker takes no more jobs. The argument names the limit."""


class KeyReused(Exception):
    """An idempotency key came with another request than its first."""


class NewerFormat(Exception):
    def __init__(self, found: int) -> None:
        super().__init__(
            f"The job is stored in format {found}, and this version reads up to {FORMAT}: upgrade."
        )


@dataclass(frozen=True)
class Policy:
    """What the API asks of the store for the jobs that it accepts."""

    job_ttl: float
    max_attempts: int
    max_queue: int
    max_stored_bytes: int


class Record(NamedTuple):
    """What a client may see of a job. `sequence` is the id of its last event."""

    id: str
    status: str
    sequence: int
    result: bytes | None
    error: bytes | None

    @property
    def ended(self) -> bool:
        return self.status in ("finished", "failed")


class Event(NamedTuple):
    sequence: int
    name: str
    data: bytes


def connect(url: str) -> Redis:
    return Redis.from_url(url, socket_timeout=BROKER_TIMEOUT, socket_connect_timeout=BROKER_TIMEOUT)


def job_key(job_id: str) -> str:
    return f"anyged:job:{job_id}"


class Store:
    """Thread-safe. Every method raises `RedisError` while the broker is away."""

    def __init__(self, redis: Redis) -> None:
        self.redis = redis
        self.queues = Queues(redis)
        self._script = redis.register_script(_SCRIPT)

    def create(
        self,
        kind: str,
        request: bytes,
        fields: Fields,
        policy: Policy,
        *,
        parts: int = 1,
        at_front: bool = False,
        idempotency_key: str | None = None,
    ) -> str:
        """Stores and queues a job, and returns its id: the earlier one's, if the key was seen before."""
        job_id = secrets.token_hex(16)
        header: Fields = {"format": FORMAT, "kind": kind, "parts": parts, "max_attempts": policy.max_attempts}
        stored = {**fields, **header, "ttl": round(policy.job_ttl * 1000), "request": request}
        repeat = _idempotency(kind, idempotency_key, request) if idempotency_key else {}
        verdict, *rest = self.run("create", stored, job=job_id, kind=kind, **repeat, **vars(policy))
        if verdict == "repeat":
            return rest[0]
        if verdict == "mismatch":
            raise KeyReused
        self._admit(verdict, rest, at_front)
        return job_id

    def read(self, kind: str, job_id: str) -> Record | None:
        return _record(kind, job_id, self.fields(job_id, *_RECORD_FIELDS))

    def fields(self, job_id: str, *names: str) -> list[Any]:
        """The named fields of a job, each as bytes or None."""
        return cast(list[Any], self.redis.hmget(job_key(job_id), list(names)))

    def events(self, kind: str, job_id: str, after: int) -> tuple[list[Event], Record | None]:
        """The events after an id, and the job as it was at the last of them."""
        with self.redis.pipeline() as pipeline:
            pipeline.xrange(f"anyged:events:{job_id}", min=f"{after + 1}-0")
            pipeline.hmget(job_key(job_id), list(_RECORD_FIELDS))
            entries, values = pipeline.execute()
        events = [
            Event(int(entry_id.partition(b"-")[0]), name.decode(), data)
            for entry_id, entry in entries
            for name, data in entry.items()
        ]
        return events, _record(kind, job_id, values)

    def stop(self, job_id: str, *, withdraw: bool) -> None:
        """Tells the job's workers to stop. Parts that wait are withdrawn, or else jump the queue."""
        self.queues.deliver(self.run("stop", job=job_id, withdraw=withdraw)[1:], stopped=True)

    def resume(self, job: Record, fields: Fields, policy: Policy) -> bool:
        """Queues an ended job again. False if it has changed since it was read."""
        verdict, *tickets = self.run("resume", fields, job=job.id, sequence=job.sequence, **vars(policy))
        if verdict == "changed":
            return False
        self._admit(verdict, tickets)
        return True

    def delete(self, kind: str, job_id: str) -> bool:
        return self.run("delete", job=job_id, kind=kind) == ["done"]

    def recover(self, ticket: str, cause: str, *, to_blame: bool) -> None:
        """Takes a ticket from a dead worker at once. If the job may be to blame, it uses up an attempt."""
        tickets = self.run("recover", ticket=ticket, cause=cause, to_blame=to_blame)[1:]
        self.queues.deliver(tickets, at_front=True)

    def sweep(self) -> list[str]:
        """Queues again, and returns, the tickets of parts whose lease ran out or whose delivery was lost."""
        queues = {kind: queue.key for kind, queue in self.queues.by_kind.items()}
        tickets = self.run("sweep", queues=queues)[1:]
        self.queues.deliver(reversed(tickets), at_front=True)
        return tickets

    def run(
        self, operation: str, fields: Fields | None = None, events: NewEvents = (), **args: Any
    ) -> list[str]:
        """Runs one operation of `store.lua`."""
        args["events"] = [(name, dumps(data).decode()) for name, data in events]
        pairs = [item for pair in (fields or {}).items() for item in pair]
        return [word.decode() for word in self._script(args=[operation, dumps(args), *pairs])]

    def _admit(self, verdict: str, tickets: list[str], at_front: bool = False) -> None:
        if verdict != "done":
            raise Full(verdict)
        # The job is safe by now: a sweep makes up for a delivery that fails.
        with suppress(RedisError):
            self.queues.deliver(reversed(tickets) if at_front else tickets, at_front=at_front)


def _idempotency(kind: str, key: str, request: bytes) -> dict[str, Any]:
    name = hashlib.sha256(key.encode()).hexdigest()
    return {"idempotency": f"anyged:idempotency:{kind}:{name}", "digest": hashlib.sha256(request).hexdigest()}


def _record(kind: str, job_id: str, values: list[Any]) -> Record | None:
    stored_kind, stored_format, status, sequence, result, error = values
    if stored_kind != kind.encode():
        return None
    if int(stored_format) > FORMAT:
        raise NewerFormat(int(stored_format))
    return Record(job_id, status.decode(), int(sequence), result, error)
