"""Solves one part of a batch in a worker."""

import math
import time
from contextlib import suppress

from redis import RedisError

from solvers.batches.work import new_work
from workers.attempt import Attempt
from workers.prepared_batches import prepared_batch
from workers.store.batches import PartWriter, StoredBatch
from workers.store.encoding import problem
from workers.store.errors import Gone
from workers.store.queues import BATCH, FencingToken

# The time between saves. It trades writes to the broker against the work that a crash loses.
_SAVE_SECONDS = 0.1
# The time between looks at the queues. It trades reads against the wait of a pair behind a batch.
_POLL_SECONDS = 0.04
# Once a part yields its worker, the pairs in hand have this long to finish before they are paused.
_GRACE_SECONDS = 0.5
# If a waiting pair still has no worker after this long, a second part yields to it.
_PREEMPTION_SECONDS = 2 * _GRACE_SECONDS
# A part yields to another batch only after its time slice, and then looks for one at the second interval.
_TIME_SLICE_SECONDS = 2.0
_BATCH_POLL_SECONDS = 0.5


def solve_part(attempt: Attempt) -> None:
    """Solve the attempt's part until it is complete, is stopped, or yields its worker to another job."""
    if attempt.stop_requested:
        attempt.complete({}, outcome="stopped")
        return
    try:
        part_attempt = PartAttempt(attempt)
    except Gone:
        # If it is the batch that is gone, this changes nothing.
        attempt.fail(problem(404, "The broker has lost a collection that the batch uses."))
        return
    part_attempt.run()


class PartAttempt:
    """Runs one attempt at a part. Other threads solve; this one saves, and watches for reasons to leave."""

    def __init__(self, attempt: Attempt) -> None:
        self._attempt = attempt
        self._store = attempt.context.store
        job_id, part = attempt.token.job_id, attempt.token.part
        self._stored = StoredBatch(self._store, job_id)
        prepared = prepared_batch(job_id, self._stored, attempt.context.local_copies)
        plan = self._stored.plan
        self._writer = PartWriter(self._store, job_id, part)
        earlier = self._stored.settled([part] if self._writer.has_records else [])
        self._work = new_work(prepared, plan, part, earlier, self._writer.paused, self._writer.cursors)
        # The other shards of the same query, whose neighbours can lower this part's cutoff.
        self._sibling_parts = plan.sibling_shards(part)
        self._work.learn(self._stored.settled(self._sibling_parts))
        now = time.monotonic()
        self._save_at = now + _SAVE_SECONDS
        self._poll_at = now
        self._poll_batches_at = now + _TIME_SLICE_SECONDS
        self._halt_at = math.inf
        self._yields_to_batch = False

    def run(self) -> None:
        """Solve, and then complete the part or hand it back to the queue."""
        attempt = self._attempt
        is_complete = self._work.run(attempt.batch_threads, self._watch)
        if is_complete:
            self._writer.paused.clear()
        self._writer.add(*self._work.log.drain())
        fields = self._writer.final_fields()
        if is_complete or attempt.stop_requested or attempt.lost:
            attempt.complete(fields, outcome="stopped" if attempt.stop_requested else "done")
        else:
            attempt.release(fields, at_front=not self._yields_to_batch)

    def _watch(self) -> None:
        """Halt, save or yield, as is due. This is called repeatedly while the other threads solve."""
        now = time.monotonic()
        solver = self._work.solver
        self._attempt.deadline = now + solver.seconds_left
        if self._attempt.should_stop() or now >= self._halt_at:
            solver.halt()
            return
        # The pairs go on while the broker is away.
        with suppress(RedisError):
            if now >= self._save_at:
                self._save_at = now + _SAVE_SECONDS
                self._exchange_records()
            if now >= self._poll_at and not self._work.winding_down:
                self._poll_at = now + _POLL_SECONDS
                self._yield_if_others_wait(now)

    def _exchange_records(self) -> None:
        """Save this part's new records, and read those of its siblings."""
        self._writer.add(*self._work.log.drain())
        if self._writer.unsaved and self._attempt.save(self._writer.unsaved):
            self._writer.mark_saved()
        if self._sibling_parts:
            self._work.learn(self._stored.settled(self._sibling_parts))

    def _yield_if_others_wait(self, now: float) -> None:
        """Start no more pairs if a single pair waits for a worker, or another batch after the time slice."""
        if now >= self._poll_batches_at:
            self._poll_batches_at = now + _BATCH_POLL_SECONDS
            self._yields_to_batch = self._another_batch_waits()
        if self._yields_to_batch or self._store.claim_preemption(_PREEMPTION_SECONDS):
            self._work.winding_down = True
            self._halt_at = now + _GRACE_SECONDS

    def _another_batch_waits(self) -> bool:
        # This batch has fewer than `parts` tokens in the queue, so that many reach any other batch's.
        tokens = self._store.queues.by_kind[BATCH].get_job_ids(0, self._stored.plan.parts)
        return any(FencingToken.parse(token).job_id != self._attempt.token.job_id for token in tokens)
