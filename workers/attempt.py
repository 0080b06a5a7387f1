"""One worker's hold on one part of a job."""

import logging
import math
import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from redis import RedisError

from workers.store.encoding import dumps
from workers.store.jobs import Budget, Claim, Fields, NewEvents, Store
from workers.store.local_copies import LocalCopies
from workers.store.queues import FencingToken

log = logging.getLogger("anyged.worker")

RETRY_SECONDS = 0.25


@dataclass(frozen=True)
class WorkerContext:
    """What the attempts of one worker share. `draining` is set once the worker has been told to exit."""

    store: Store
    threads: int
    lease: float
    draining: threading.Event
    budget: Budget
    worker: str = ""
    local_copies: LocalCopies | None = None


class Attempt:
    """A handler reads its job, saves as it goes, and ends with `complete`, `release` or `fail`.

    Once the lease has gone to another worker, or the job is deleted, writes change nothing and `lost` is set.
    """

    def __init__(self, context: WorkerContext, token: FencingToken, claim: Claim) -> None:
        self.context = context
        self.token = token
        self.started = time.monotonic()
        self.spent_before = claim.spent
        self.batch_threads = claim.batch_threads
        self.stop_requested = claim.verdict == "stop"
        self.lost = False
        # A handler sets this to the monotonic time by which it will be done; long past it, it counts as hung.
        self.deadline = math.inf
        self._broker_answers = True

    @property
    def spent(self) -> float:
        """Seconds that workers have put into this part, earlier attempts included."""
        return self.spent_before + time.monotonic() - self.started

    def should_stop(self) -> bool:
        return self.stop_requested or self.lost or self.context.draining.is_set()

    def read(self, *names: str) -> list[Any]:
        return self.context.store.fields(self.token.job_id, *names)

    def renew(self) -> None:
        """Extends the lease and learns of a stop. The worker's heartbeat calls this."""
        with suppress(RedisError):
            self.write("renew")

    def save(self, fields: Fields, events: NewEvents = ()) -> bool:
        """Stores progress, and says whether it did. The search does not wait for a broker that is away."""
        if self._broker_answers:
            with suppress(RedisError):
                return self.write("save", fields, events)
        return False

    def complete(self, fields: Fields, events: NewEvents = (), *, outcome: str = "done") -> None:
        """Ends the part, and the job if no other part is open. `outcome` is for logs and metrics."""
        self._end("complete", fields, events, outcome=outcome)

    def release(self, fields: Fields, events: NewEvents = (), *, at_front: bool = True) -> None:
        """Hands the part back to the queue. This does not count against the job's attempts."""
        self._end("release", fields, events, outcome="requeued", at_front=at_front)

    def fail(self, problem: dict[str, Any]) -> None:
        """Ends the whole job as failed. What was saved stays."""
        self._end("fail", {}, (), outcome="failed", problem=dumps(problem).decode())

    def write(
        self, operation: str, fields: Fields | None = None, events: NewEvents = (), **args: Any
    ) -> bool:
        """Runs a leased operation of the store, and says whether the lease still held."""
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
        if verdict == "lost":
            self.lost = True
        if verdict == "stop":
            self.stop_requested = True
        return verdict != "lost"

    def _end(self, operation: str, fields: Fields, events: NewEvents, **args: Any) -> None:
        """Waits out the broker's absence, so that finished work is not done again."""
        self.deadline = math.inf
        while True:
            try:
                held = self.write(operation, fields, events, **args)
                break
            except RedisError:
                if self.context.draining.wait(RETRY_SECONDS):
                    raise
        outcome = args["outcome"] if held else "dropped, as it was deleted, ended or taken over,"
        log.info("job=%s part=%d %s after %.3f s", self.token.job_id, self.token.part, outcome, self.spent)
