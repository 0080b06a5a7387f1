"""Stores jobs in the broker. This is the record of what must be done; RQ only carries tokens to workers.

A job's hash is a stored format. The API writes `request`, `limits`, `time_limit` and the fields of
`workers.store.estimates`. `Store.create` adds `kind`, `format`, `parts`, `max_attempts` and `ttl`. The script
keeps `status`, `sequence` (the last event's id), `open` (parts), `stop`, `error`, `serial` (of the last
token) and `first_turn` (while it may have one), and for each part `ticket:PART` (its token), `spent:PART` and
`crashes:PART`. A pair's worker writes `result` and `checkpoint`, and a batch has the fields of
`workers.store.batches`. A pair with helpers has `workers`, its coordinator's `subtrees`, and the messages of
`lua/helpers.lua`. The script also notes when a job was `created`, in seconds, which earlier releases did not.
"""

import hashlib
import secrets
from collections.abc import Sequence
from pathlib import Path
from typing import Any, cast

from redis.exceptions import OutOfMemoryError, ResponseError

from workers.broker.connection import Broker
from workers.broker.disk import flush_log, free_bytes_in
from workers.store.encoding import dumps, loads
from workers.store.errors import LIMITS, Full, KeyReused, LostCollection, NeverFits, NewerFormat
from workers.store.job_types import (
    FORMAT,
    Budget,
    Claim,
    Fields,
    JobRecord,
    NewEvents,
    Policy,
    Readiness,
    StoredEvent,
    size_of,
)
from workers.store.keys import events_key, idempotency_record_key, job_key, preemption_key
from workers.store.permissions import OTHER_COMMANDS
from workers.store.queues import PAIR, FencingToken, Queues
from workers.store.script import StoreScript, peek_script_text

_STATUS_FIELDS = ("kind", "format", "status", "sequence")
_RECORD_FIELDS = (*_STATUS_FIELDS, "result", "error")
# What a job takes in the broker beside its request, its result and its maps.
_JOB_OVERHEAD_BYTES = 8192
# A listed pair takes 8 bytes, and its result repeats the names of both graphs, which may have thousands.
_NAME_BYTES_PER_PAIRS_BYTE = 1000


def new_job_id() -> str:
    return secrets.token_hex(16)


class Store:
    """Reads and changes jobs. It is thread-safe, and raises `RedisError` while the broker is away."""

    def __init__(self, redis: Broker, data_dir: Path | None = None) -> None:
        """Use this broker. `data_dir` is the folder of an embedded one, whose disk the store then minds."""
        self.redis = redis
        self.data_dir = data_dir
        self.queues = Queues(redis)
        self._script = StoreScript(redis, past_maxmemory=True)
        self._admitting_script = StoreScript(redis, past_maxmemory=False)
        self._peek_script = redis.register_script(peek_script_text())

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
        """Store and queue a job, and return its id: the earlier job's, if the key was seen before.

        The `fields` include those of `workers.store.estimates`. The `collections` among them are pinned.
        """
        stored = {
            "format": 1,
            **fields,
            "kind": kind,
            "parts": parts,
            "max_attempts": policy.max_attempts,
            "ttl": round(policy.job_ttl * 1000),
            "request": request,
        }
        args = {
            "job": job_id or new_job_id(),
            "kind": kind,
            "at_front": at_front,
            "bytes": _JOB_OVERHEAD_BYTES + size_of(stored) + int(fields.get("growth", 0)),
            "memory": fields.get("memory", 0),
            **idempotency_args(kind, idempotency_key, request),
        }
        if "collections" in fields:
            args["collections"] = fields["collections"]
        verdict, word = self.admit("create", stored, policy, **args)
        if verdict == "mismatch":
            raise KeyReused
        if verdict == "lost_collection":
            raise LostCollection(word)
        return word

    def earlier(self, kind: str, request: bytes, idempotency_key: str) -> str | None:
        """Return the id of the job that this request and key have already created, if any."""
        answer = self.run("find_earlier", **idempotency_args(kind, idempotency_key, request))
        if answer and answer[0] == "repeat":
            return answer[1]
        return None

    def read(self, kind: str, job_id: str) -> JobRecord | None:
        """Return the job, or None if there is none of this kind and id."""
        return _record(kind, job_id, _RECORD_FIELDS, self.fields(job_id, *_RECORD_FIELDS))

    def peek(self, kind: str, job_id: str, max_result_bytes: int) -> JobRecord | None:
        """Return the job as `read` does, but with no `result` if that is larger than `max_result_bytes`."""
        names = (*_STATUS_FIELDS, "error")
        size, heading_size, pairs_size, result, growth, *values = self._peek_script(
            [job_key(job_id)], [max_result_bytes, "growth", *names]
        )
        job = _record(kind, job_id, ("result", *names), [result, *values])
        if kind != PAIR:
            size = int(growth or 0) + heading_size + _NAME_BYTES_PER_PAIRS_BYTE * pairs_size
        return job and job._replace(result_bytes=size)

    def request_bytes(self, job_id: str) -> int:
        """Return the size of a job's request."""
        return cast(int, self.redis.hstrlen(job_key(job_id), "request"))

    def fields(self, job_id: str, *names: str) -> list[Any]:
        """Return the named fields of a job, each as bytes or None."""
        return cast(list[Any], self.redis.hmget(job_key(job_id), list(names)))

    def events(self, kind: str, job_id: str, after: int) -> tuple[list[StoredEvent], JobRecord | None]:
        """Return the events after an id, and the job as of the last one, without its result or error."""
        with self.redis.pipeline() as pipeline:  # One transaction, so that they agree.
            pipeline.xrange(events_key(job_id), min=f"{after + 1}-0")
            pipeline.hmget(job_key(job_id), list(_STATUS_FIELDS))
            entries, values = pipeline.execute()
        events = [
            StoredEvent(int(entry_id.partition(b"-")[0]), name.decode(), data)
            for entry_id, entry in entries
            for name, data in entry.items()
        ]
        return events, _record(kind, job_id, _STATUS_FIELDS, values)

    def stop(self, job_id: str, *, withdraw: bool) -> None:
        """Tell the job's workers to stop. Parts that wait are withdrawn, or else jump the queue."""
        self.run("stop", job=job_id, withdraw=withdraw)

    def resume(self, job: JobRecord, fields: Fields, policy: Policy) -> bool:
        """Queue an ended job again. Return False if it has changed since it was read."""
        return self.admit("resume", fields, policy, job=job.id, sequence=job.sequence) == ["done"]

    def delete(self, kind: str, job_id: str) -> bool:
        """Delete a job in any state, and return whether it existed."""
        return self.run("delete", job=job_id, kind=kind) == ["done"]

    def claim(
        self, token: FencingToken, worker: str, lease: float, budget: Budget, *, is_spare: bool = False
    ) -> Claim:
        """Ask for a lease of `lease` seconds on a token that was popped. A spare worker gets only a turn."""
        verdict, *numbers = self.run(
            "claim", token=str(token), worker=worker, lease=lease, budget=budget._asdict(), is_spare=is_spare
        )
        return Claim(verdict, *map(loads, numbers))

    def offer_first_turn(self, budget: Budget) -> bool:
        """Queue a new job for a spare worker if all others are busy. Return whether a spare has work."""
        return self.run("offer_first_turn", budget=budget._asdict()) == ["work"]

    def claim_preemption(self, seconds: float) -> bool:
        """Return whether the caller is to leave its batch for the first pair in the queue.

        A pair stays in its queue only while no worker is idle. Within `seconds`, only one caller is told to
        leave for it.
        """
        token = self.queues.by_kind[PAIR].first_job_id()
        if not token:
            return False
        return bool(self.redis.set(preemption_key(token), 1, nx=True, px=int(1000 * seconds)))

    def recover(self, token: str, cause: str, *, to_blame: bool) -> None:
        """Take a token from a dead worker at once. If the job may be to blame, it uses up an attempt."""
        self.run("recover", token=token, cause=cause, to_blame=to_blame)

    def sweep(self, budget: Budget) -> list[str]:
        """Queue again the parts whose lease ran out or whose delivery was lost, and return their tokens.

        It also queues those that were waiting for memory, and now fit the budget.
        """
        return self.run("sweep", budget=budget._asdict())

    def forget_workers(self) -> None:
        """Unregister all workers. A broker that has just started may list those of an earlier run."""
        self.run("forget_workers")

    def check(self, policy: Policy) -> Readiness:
        """Return whether a small job could run. Raise any error that it would meet, such as NOPERM."""
        verdict, workers, activity = self._run_admitting(
            "check", {}, policy, bytes=2 * _JOB_OVERHEAD_BYTES, commands=OTHER_COMMANDS
        )
        return Readiness(Full(verdict) if verdict in LIMITS else None, int(workers), activity)

    def admit(self, operation: str, fields: Fields, policy: Policy, **args: Any) -> list[str]:
        """Run an operation that stores something new, and return its words once that is on disk.

        Raise `Full` or `NeverFits` if it is refused.
        """
        verdict, *words = self._run_admitting(operation, fields, policy, **args)
        if verdict == "never_fits":
            raise NeverFits(*map(int, words))
        if verdict in LIMITS:
            raise Full(verdict)
        self.require_on_disk()
        return [verdict, *words]

    def run(
        self, operation: str, fields: Fields | None = None, events: NewEvents = (), **args: Any
    ) -> list[str]:
        """Run one operation of the script, even past the broker's `maxmemory`, and return its words."""
        args["events"] = [(name, dumps(data).decode()) for name, data in events]
        return self._script.run(operation, fields or {}, args)

    def require_on_disk(self) -> None:
        """Raise `RedisError` unless the broker's log took all writes so far. Flush an embedded one's log."""
        # Unless it flushes `always`, a broker answers even if its log took nothing. It then refuses a ping.
        self.redis.ping()
        if self.data_dir:
            try:
                flush_log(self.data_dir)
            except OSError as error:
                raise ResponseError(f"its log cannot be flushed to disk: {error.strerror}") from error

    def _run_admitting(self, operation: str, fields: Fields, policy: Policy, **args: Any) -> list[str]:
        """Run an operation with the limits that it must check."""
        args |= vars(policy)
        args["is_admission"] = True
        if self.data_dir:
            args["free_disk_bytes"] = free_bytes_in(self.data_dir)
        try:
            return self._admitting_script.run(operation, fields, args)
        except OutOfMemoryError:
            # A repeated request stores nothing, so it still gets its answer.
            return self.run(operation, out_of_memory=True, **args)


def idempotency_args(kind: str, key: str | None, request: bytes) -> dict[str, Any]:
    """Return the arguments by which the script recognises a repeated request."""
    if not key:
        return {}
    return {
        "idempotency": idempotency_record_key(kind, hashlib.sha256(key.encode()).hexdigest()),
        "digest": hashlib.sha256(request).hexdigest(),
    }


def _record(kind: str, job_id: str, names: Sequence[str], values: list[Any]) -> JobRecord | None:
    """Return the job that has these fields, or None if it is missing or of another kind."""
    stored = dict(zip(names, values, strict=True))
    if stored["kind"] != kind.encode():
        return None
    if int(stored["format"]) > FORMAT:
        raise NewerFormat(int(stored["format"]), FORMAT)
    return JobRecord(
        job_id, stored["status"].decode(), int(stored["sequence"]), stored.get("result"), stored.get("error")
    )
