"""Gives a job's handler its access to the store, under the lease on one part."""

import logging
import math
import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from redis import RedisError

from workers.broker.connection import RETRY_SECONDS, explain, is_unreachable
from workers.store.encoding import dumps, problem
from workers.store.job_types import Budget, Claim, Fields, NewEvents, size_of
from workers.store.jobs import Store
from workers.store.local_copies import LocalCopies
from workers.store.queues import FencingToken

log = logging.getLogger("anyged.worker")

# A write that fails this often, while the broker takes a small one each time, is itself at fault.
_MAX_REFUSALS = 3


@dataclass(frozen=True)
class WorkerContext:
    """Holds what the attempts of one worker share. `draining` is set once it has been told to exit."""

    store: Store
    threads: int
    lease: float
    draining: threading.Event
    budget: Budget
    worker: str = ""  # its name
    local_copies: LocalCopies | None = None


class Attempt:
    """An attempt is one worker's run of one part of a job, under one lease.

    A handler reads its job, saves as it goes, and ends with `complete`, `release` or `fail`. Once the lease
    has gone to another worker, or the job is deleted, writes change nothing and `lost` is set.
    """

    def __init__(self, context: WorkerContext, token: FencingToken, claim: Claim) -> None:
        self.context = context
        self.token = token
        self.started = time.monotonic()
        self.spent_before = claim.spent
        self.batch_threads = claim.batch_threads
        self.stop_requested = claim.verdict == "stop"
        self.lost = False
        self.must_yield = False  # The store wants the part released, as at the end of a first turn.
        # The monotonic time by which the handler expects to be done. Long after it, it counts as hung.
        self.deadline = math.inf
        self._broker_answers = True

    @property
    def spent(self) -> float:
        """Return the seconds that workers have put into this part, earlier attempts included."""
        return self.spent_before + time.monotonic() - self.started

    def exclude_time(self, seconds: float) -> None:
        """Count so many of the past seconds neither as spent nor towards the deadline."""
        self.started += seconds
        self.deadline += seconds

    def should_stop(self) -> bool:
        """Return whether the job is stopped, the lease is lost, or the worker is to yield or to exit."""
        return self.stop_requested or self.lost or self.must_yield or self.context.draining.is_set()

    def obey(self, verdict: str) -> None:
        """Take note of the store's verdict on a leased operation."""
        if verdict == "lost":
            self.lost = True
        if verdict == "stop":
            self.stop_requested = True
        if verdict == "yield":
            self.must_yield = True

    def read(self, *names: str) -> list[Any]:
        """Return the named fields of the job, each as bytes or None."""
        return self.context.store.fields(self.token.job_id, *names)

    def renew(self) -> None:
        """Extend the lease, and learn of a stop. The worker's heartbeat calls this."""
        with suppress(RedisError):
            self._write("renew")

    def save(self, fields: Fields, events: NewEvents = ()) -> bool:
        """Store progress, and return whether it was stored. It does not wait for a broker that is away."""
        if self._broker_answers:  # If not, the heartbeat's renewals find out when it is back.
            with suppress(RedisError):
                return self._write("save", fields, events)
        return False

    def complete(self, fields: Fields, events: NewEvents = (), *, outcome: str = "done") -> None:
        """End the part, and the job if no other part is open. `outcome` is for logs and metrics."""
        self._end("complete", fields, events, outcome=outcome)

    def release(self, fields: Fields, events: NewEvents = (), *, at_front: bool = True) -> None:
        """Hand the part back to the queue. This does not count against the job's attempts."""
        self._end("release", fields, events, outcome="requeued", at_front=at_front)

    def fail(self, document: dict[str, Any]) -> None:
        """End the whole job as failed, with a problem document. What was saved stays."""
        self._end("fail", {}, (), outcome="failed", problem=dumps(document).decode())

    def _write(
        self, operation: str, fields: Fields | None = None, events: NewEvents = (), **args: Any
    ) -> bool:
        """Run a leased operation of the store, and return whether the lease still held."""
        context = self.context
        lease = {
            "token": str(self.token),
            "worker": context.worker,
            "lease": context.lease,
            "spent": self.spent,
        }
        try:
            (verdict,) = context.store.run(operation, fields, events, **lease, **args)
        except RedisError:
            self._broker_answers = False
            raise
        self._broker_answers = True
        self.obey(verdict)
        return verdict != "lost"

    def _end(self, operation: str, fields: Fields, events: NewEvents, **args: Any) -> None:
        """Run the attempt's last operation. Retry while the broker is away, so that no work is redone.

        If the broker is there and will not take these fields, the job fails.
        """
        self.deadline = math.inf
        refusals = 0
        while True:
            try:
                held = self._write(operation, fields, events, **args)
                break
            except RedisError as error:
                self.renew()
                refusals = refusals + 1 if self._broker_answers else 0
                if refusals == _MAX_REFUSALS and operation == "fail":
                    raise
                if refusals == _MAX_REFUSALS:
                    self.fail(_refusal(fields, error))
                    return
                if self.context.draining.wait(RETRY_SECONDS):
                    raise
        outcome = args["outcome"] if held else "dropped, as it was deleted, ended or taken over,"
        log.info("job=%s part=%d %s after %.3f s", self.token.job_id, self.token.part, outcome, self.spent)


def _refusal(fields: Fields, error: RedisError) -> dict[str, Any]:
    """Return the problem document for fields that the broker does not take."""
    # A broker closes the connection of a client that sends more than it takes.
    cause = "It closes the connection, as it does past its proto-max-bulk-len."
    if not is_unreachable(error):
        cause = explain(error)
    return problem(507, f"The broker does not take the job's result of {size_of(fields):,} bytes. {cause}")
