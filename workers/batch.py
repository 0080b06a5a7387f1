"""What a worker does with one part of a batch."""

import math
import threading
import time
from collections import OrderedDict
from contextlib import suppress
from typing import cast

from redis import RedisError

from solvers.batches.batch import check_batch
from solvers.batches.work import Prepared, new_work
from solvers.graphs.limits import Limits
from workers.attempt import Attempt
from workers.store.batches import PartWriter, StoredBatch
from workers.store.encoding import loads, problem
from workers.store.errors import Gone
from workers.store.local_copies import LocalCopies
from workers.store.queues import BATCH, PAIR, FencingToken

_SAVE_SECONDS = 0.1
_LOOK_SECONDS = 0.04
# Once a part gives way, the pairs in hand have this long to finish before they are paused.
_GRACE_SECONDS = 0.5
# A part gives way to another batch after this long.
_TURN_SECONDS = 2.0
_KEPT_BATCHES = 4
_KEPT_REQUEST_BYTES = 16 * 2**20

# By job id, with the size of the request; the last used comes last.
_prepared: OrderedDict[str, tuple[Prepared, int]] = OrderedDict()
_preparing = threading.Lock()


def solve_part(attempt: Attempt) -> None:
    if attempt.stop_requested:
        return attempt.complete({}, outcome="stopped")
    try:
        shift = PartAttempt(attempt)
    except Gone:  # If it is the batch that is gone, this changes nothing.
        return attempt.fail(problem(404, "The broker has lost a collection that the batch uses."))
    shift.run()


def _prepare(job_id: str, stored: StoredBatch, local_copies: LocalCopies | None) -> Prepared:
    """A worker reads and prepares a batch once, for all the parts that it takes."""
    with _preparing:
        if job_id not in _prepared:
            request, time_limit, limits = stored.fields("request", "time_limit", "limits")
            while _prepared and (
                len(_prepared) >= _KEPT_BATCHES
                or len(request) + sum(size for _, size in _prepared.values()) > _KEPT_REQUEST_BYTES
            ):
                _prepared.popitem(last=False)
            document = loads(request) | {"time_limit": float(time_limit)}
            for name, version in stored.versions.items():
                assert local_copies
                local_copies.on_close.add(_forget_prepared)
                document[name] = local_copies.pack(version)
            _prepared[job_id] = Prepared(check_batch(document, Limits(**loads(limits)))), len(request)
        _prepared.move_to_end(job_id)
        return _prepared[job_id][0]


def _forget_prepared() -> None:
    """Those with a collection, so that the files of one that was deleted are closed."""
    with _preparing:
        for job_id, (prepared, _) in list(_prepared.items()):
            if prepared.batch.sources.graphs.is_kept or prepared.batch.targets.graphs.is_kept:
                del _prepared[job_id]


class PartAttempt:
    """One attempt at a part. Other threads solve; this one saves, and watches for reasons to leave."""

    def __init__(self, attempt: Attempt) -> None:
        self._attempt, self._store = attempt, attempt.context.store
        job_id, part = attempt.token.job_id, attempt.token.part
        self._stored = StoredBatch(self._store, job_id)
        prepared, plan = _prepare(job_id, self._stored, attempt.context.local_copies), self._stored.plan
        self._writer = PartWriter(self._store, job_id, part)
        earlier = self._stored.settled([part] if self._writer.has_records else [])
        self._work = new_work(prepared, plan, part, earlier, self._writer.paused, self._writer.marks)
        self._rivals = plan.rivals_of(part)
        self._work.learn(self._stored.settled(self._rivals))
        self._threads = attempt.batch_threads
        now = time.monotonic()
        self._save_at, self._look_at = now + _SAVE_SECONDS, now
        self._turn_ends_at = now + _TURN_SECONDS
        self._halt_at = math.inf
        self._to_the_back = False

    def run(self) -> None:
        attempt = self._attempt
        is_complete = self._work.run(self._threads, self._watch)
        if is_complete:
            self._writer.paused.clear()
        self._writer.add(*self._work.journal.drain())
        if is_complete or attempt.stop_requested or attempt.lost:
            attempt.complete(
                self._writer.closing_fields(), outcome="stopped" if attempt.stop_requested else "done"
            )
        else:
            attempt.release(self._writer.closing_fields(), at_front=not self._to_the_back)

    def _watch(self) -> None:
        now, solver = time.monotonic(), self._work.solver
        self._attempt.deadline = now + solver.seconds_left
        if self._attempt.should_stop() or now >= self._halt_at:
            return solver.halt()
        # The pairs go on while the broker is away.
        with suppress(RedisError):
            if now >= self._save_at:
                self._save_at = now + _SAVE_SECONDS
                self._exchange_records()
            if now >= self._look_at and not self._work.winding_down:
                self._look_at = now + _LOOK_SECONDS
                self._give_way(now)

    def _exchange_records(self) -> None:
        self._writer.add(*self._work.journal.drain())
        if self._writer.unsaved and self._attempt.save(self._writer.unsaved):
            self._writer.mark_saved()
        if self._rivals:
            self._work.learn(self._stored.settled(self._rivals))

    def _give_way(self, now: float) -> None:
        if now >= self._turn_ends_at:
            self._turn_ends_at = now + _TURN_SECONDS / 4
            self._to_the_back = self._another_batch_waits()
        if self._to_the_back or self._is_called_to_a_single_job():
            self._work.winding_down, self._halt_at = True, now + _GRACE_SECONDS

    def _is_called_to_a_single_job(self) -> bool:
        """A job stays in its queue only while no worker is idle. One worker answers for the first in line."""
        redis = self._store.redis
        first = cast(bytes | None, redis.lindex(self._store.queues.by_kind[PAIR].key, 0))
        return bool(first and redis.set(b"anyged:called:" + first, 1, nx=True, px=int(2000 * _GRACE_SECONDS)))

    def _another_batch_waits(self) -> bool:
        tokens = self._store.queues.by_kind[BATCH].get_job_ids(0, self._stored.plan.parts)
        return any(FencingToken.parse(token).job_id != self._attempt.token.job_id for token in tokens)
