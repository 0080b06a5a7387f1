"""Jobs in the broker. This is the record of what must be done; RQ only carries tickets to workers."""

import hashlib
import secrets
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NamedTuple, cast

from redis.exceptions import OutOfMemoryError, ResponseError

from workers.broker.connection import Broker
from workers.broker.disk import flush_log, room_in
from workers.store.encoding import dumps, loads
from workers.store.errors import LIMITS, Full, KeyReused, LostCollection, NeverFits, NewerFormat
from workers.store.queues import FencingToken, Queues
from workers.store.script import OTHER_COMMANDS, script_text

# The latest that this version reads. A job is stored in the earliest that can hold it.
FORMAT = 2
NOTIFICATIONS = "anyged:doorbell"

Fields = Mapping[str, bytes | str | int | float]
NewEvents = Sequence[tuple[str, Any]]

_HEAD_FIELDS = ("kind", "format", "status", "sequence")
_RECORD_FIELDS = (*_HEAD_FIELDS, "result", "error")
# What a job takes in the broker beside its request, its result and its maps.
_JOB_BYTES = 8192


@dataclass(frozen=True)
class Policy:
    """What the API asks of the store for the jobs that it accepts."""

    job_ttl: float
    max_attempts: int
    max_queue: int
    max_stored_bytes: int


class Budget(NamedTuple):
    """The memory that jobs may take together, of all the workers that give the same `machine`."""

    machine: str
    size: int
    batch_threads: int = 1  # those that a worker can keep busy while all the others are busy too
    max_threads: int = 1  # those that it may use while they are idle
    cores: int = 1


class Claim(NamedTuple):
    """The `verdict` is `go` or `stop` with a lease, `never_fits` with one to fail it, `parked` or `lost`."""

    verdict: str
    memory: int = 0
    largest_budget: int = 0
    spent: float = 0.0
    grace: float = 0.0  # the seconds for which a job of this size may silence its worker
    format: int = FORMAT
    batch_threads: int = 1


class Readiness(NamedTuple):
    full: Full | None  # why a small job would be refused
    workers: int
    activity: str  # of workers that are starting


class JobRecord(NamedTuple):
    """What a client may see of a job. `sequence` is the id of its last event."""

    id: str
    status: str
    sequence: int
    result: bytes | None
    error: bytes | None

    @property
    def ended(self) -> bool:
        return self.status in ("finished", "failed")


class StoredEvent(NamedTuple):
    sequence: int
    name: str
    data: bytes


def new_job_id() -> str:
    return secrets.token_hex(16)


def job_key(job_id: str) -> str:
    return f"anyged:job:{job_id}"


class Store:
    """Thread-safe. Every method raises `RedisError` while the broker is away."""

    def __init__(self, redis: Broker, data_dir: Path | None = None) -> None:
        """`data_dir` is the embedded broker's folder."""
        self.redis = redis
        self.data_dir = data_dir
        self.queues = Queues(redis)
        self._script = redis.register_script(script_text(past_maxmemory=True))
        self._admitting_script = redis.register_script(script_text(past_maxmemory=False))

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
        job_id: str | None = None,
    ) -> str:
        """Stores and queues a job, and returns its id: the earlier one's, if the key was seen before.

        The `fields` include those of `workers.store.estimates`. The `collections` among them are pinned.
        """
        header: Fields = {"kind": kind, "parts": parts, "max_attempts": policy.max_attempts}
        stored = {"format": 1, **fields, **header, "ttl": round(policy.job_ttl * 1000), "request": request}
        verdict, word = self.admit(
            "create",
            stored,
            policy,
            job=job_id or new_job_id(),
            kind=kind,
            at_front=at_front,
            bytes=_JOB_BYTES + len(request) + int(fields.get("growth", 0)),
            memory=fields.get("memory", 0),
            **({"collections": fields["collections"]} if "collections" in fields else {}),
            **idempotency(kind, idempotency_key, request),
        )
        if verdict == "mismatch":
            raise KeyReused
        if verdict == "lost_collection":
            raise LostCollection(word)
        return word

    def earlier(self, kind: str, request: bytes, idempotency_key: str) -> str | None:
        """The id of the job that this request has already led to."""
        found = self.run("find_earlier", **idempotency(kind, idempotency_key, request))
        return found[1] if found[:1] == ["repeat"] else None

    def read(self, kind: str, job_id: str) -> JobRecord | None:
        return _record(kind, job_id, self.fields(job_id, *_RECORD_FIELDS))

    def fields(self, job_id: str, *names: str) -> list[Any]:
        """The named fields of a job, each as bytes or None."""
        return cast(list[Any], self.redis.hmget(job_key(job_id), list(names)))

    def events(self, kind: str, job_id: str, after: int) -> tuple[list[StoredEvent], JobRecord | None]:
        """The events after an id, and the job as of the last of them, with no result until it ends."""
        events, job = self._events(kind, job_id, after, _HEAD_FIELDS)
        return self._events(kind, job_id, after, _RECORD_FIELDS) if job and job.ended else (events, job)

    def stop(self, job_id: str, *, withdraw: bool) -> None:
        """Tells the job's workers to stop. Parts that wait are withdrawn, or else jump the queue."""
        self.run("stop", job=job_id, withdraw=withdraw)

    def resume(self, job: JobRecord, fields: Fields, policy: Policy) -> bool:
        """Queues an ended job again. False if it has changed since it was read."""
        return self.admit("resume", fields, policy, job=job.id, sequence=job.sequence) == ["done"]

    def delete(self, kind: str, job_id: str) -> bool:
        return self.run("delete", job=job_id, kind=kind) == ["done"]

    def claim(self, token: FencingToken, worker: str, lease: float, budget: Budget) -> Claim:
        verdict, *numbers = self.run(
            "claim", token=str(token), worker=worker, lease=lease, budget=budget._asdict()
        )
        return Claim(verdict, *map(loads, numbers))

    def recover(self, token: str, cause: str, *, to_blame: bool) -> None:
        """Takes a ticket from a dead worker at once. If the job may be to blame, it uses up an attempt."""
        self.run("recover", token=token, cause=cause, to_blame=to_blame)

    def sweep(self, budget: Budget) -> list[str]:
        """Queues again, and returns, the tickets of parts whose lease ran out or whose delivery was lost.

        Also queues those that were waiting for memory, and now fit the budget.
        """
        return self.run("sweep", budget=budget._asdict())

    def check(self, policy: Policy) -> Readiness:
        """Raises what a job would meet on its way, a missing permission included."""
        verdict, workers, activity = self._run_admitting(
            "check", {}, policy, bytes=2 * _JOB_BYTES, commands=OTHER_COMMANDS
        )
        return Readiness(Full(verdict) if verdict in LIMITS else None, int(workers), activity)

    def admit(self, operation: str, fields: Fields, policy: Policy, **args: Any) -> list[str]:
        """Runs an operation that asks `lack_of_room` before it stores. What it stored is then on disk."""
        verdict, *rest = self._run_admitting(operation, fields, policy, **args)
        if verdict == "never_fits":
            raise NeverFits(*map(int, rest))
        if verdict in LIMITS:
            raise Full(verdict)
        self.require_on_disk()
        return [verdict, *rest]

    def run(
        self, operation: str, fields: Fields | None = None, events: NewEvents = (), **args: Any
    ) -> list[str]:
        """Runs one operation of the script."""
        args["events"] = [(name, dumps(data).decode()) for name, data in events]
        return _call(self._script, operation, fields or {}, args)

    def require_on_disk(self) -> None:
        # Unless it flushes `always`, a broker answers even if its log took nothing. It then refuses a ping.
        self.redis.ping()
        if self.data_dir:
            try:
                flush_log(self.data_dir)
            except OSError as error:
                raise ResponseError(f"its log cannot be flushed to disk: {error.strerror}") from error

    def _run_admitting(self, operation: str, fields: Fields, policy: Policy, **args: Any) -> list[str]:
        args |= {**vars(policy), "is_admission": True} | (
            {"disk_room": room_in(self.data_dir)} if self.data_dir else {}
        )
        try:
            return _call(self._admitting_script, operation, fields, args)
        except OutOfMemoryError:
            # A repeat needs no room, and still gets its answer.
            return self.run(operation, out_of_memory=True, **args)

    def _events(
        self, kind: str, job_id: str, after: int, names: Sequence[str]
    ) -> tuple[list[StoredEvent], JobRecord | None]:
        with self.redis.pipeline() as pipeline:
            pipeline.xrange(f"anyged:events:{job_id}", min=f"{after + 1}-0")
            pipeline.hmget(job_key(job_id), list(names))
            entries, values = pipeline.execute()
        events = [
            StoredEvent(int(entry_id.partition(b"-")[0]), name.decode(), data)
            for entry_id, entry in entries
            for name, data in entry.items()
        ]
        return events, _record(kind, job_id, values)


def _call(script: Any, operation: str, fields: Fields, args: dict[str, Any]) -> list[str]:
    date = f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%S.%fZ}"  # as RQ writes it
    pairs = [item for pair in fields.items() for item in pair]
    return [word.decode() for word in script(args=[operation, dumps(args | {"date": date}), *pairs])]


def idempotency(kind: str, key: str | None, request: bytes) -> dict[str, Any]:
    """The arguments by which the script knows a repeat."""
    if not key:
        return {}
    name = hashlib.sha256(key.encode()).hexdigest()
    return {"idempotency": f"anyged:idempotency:{kind}:{name}", "digest": hashlib.sha256(request).hexdigest()}


def _record(kind: str, job_id: str, values: list[Any]) -> JobRecord | None:
    stored_kind, stored_format, status, sequence, result, error, *_ = *values, None, None
    if stored_kind != kind.encode():
        return None
    if int(stored_format) > FORMAT:
        raise NewerFormat(int(stored_format), FORMAT)
    return JobRecord(job_id, status.decode(), int(sequence), result, error)
