"""A long-lived RQ worker that solves in its own process, under the store's leases."""

import ctypes
import logging
import os
import resource
import signal
import socket
import sys
import threading
import time
import traceback
from contextlib import suppress
from pathlib import Path
from types import FrameType
from typing import Any

from redis import RedisError
from redis.exceptions import ResponseError
from rq import Queue, SimpleWorker
from rq.exceptions import StopRequested
from rq.job import Job
from rq.serializers import JSONSerializer
from rq.utils import now
from rq.worker import WorkerStatus

from solvers.errors import InputError
from workers.attempt import RETRY_SECONDS, Attempt, WorkerContext
from workers.broker.connection import BROKER_TIMEOUT, explain
from workers.store.collections import Damaged
from workers.store.encoding import problem
from workers.store.errors import NeverFits, NewerFormat
from workers.store.estimates import collection_bytes
from workers.store.jobs import FORMAT
from workers.store.local_copies import NoRoom
from workers.store.queues import PAIR, FencingToken, TicketQueue

log = logging.getLogger("anyged.worker")

# Also how soon a worker hears of a stop.
BEAT_SECONDS = 0.05
_POP_SECONDS = int(BROKER_TIMEOUT / 2)
# A process does not give back all that it has freed, so one that grew by this much makes way for a new one.
_KEPT_BYTES = 256 * 2**20


class Heartbeat(ctypes.Structure):
    """Memory shared with the pool: the ticket in hand, and the monotonic time of the last sign of health."""

    _fields_ = (("token", ctypes.c_char * 96), ("healthy_at", ctypes.c_double))


class Worker(SimpleWorker):
    """RQ's own leases take a minute or more to lapse and cannot fence, so the store's replace them.

    The store also writes RQ's record of this worker, which a broker at its `maxmemory` would refuse from RQ.
    """

    queue_class = TicketQueue
    max_connection_wait_time = 1.0
    should_run_maintenance_tasks = False
    dequeue_timeout = _POP_SECONDS
    connection_timeout = int(BROKER_TIMEOUT)

    def __init__(self, context: WorkerContext, heartbeat: Heartbeat, *, spare: bool) -> None:
        """A `spare` worker only ends the jobs that were stopped in the queue, and then exits."""
        store = context.store
        queues = [store.queues.stopped, *([] if spare else store.queues.by_kind.values())]
        super().__init__(
            queues, context.worker, connection=store.redis, serializer=JSONSerializer, prepare_for_work=False
        )
        self.hostname, self.pid = socket.gethostname(), os.getpid()
        self._context = context
        self._heartbeat = heartbeat
        self._spare = spare
        self._attempt: Attempt | None = None
        self._grace = 0.0
        self._pool_pid = os.getppid()
        self._peak_at_birth, self._own_at_birth = _peak_memory(), _own_memory()

    def serve(self) -> None:
        self.work(burst=self._spare, logging_level="WARNING")

    def register_birth(self) -> None:
        self.birth_date = now()
        self._announce()
        threading.Thread(target=self._beat, name="heartbeat", daemon=True).start()

    def register_death(self) -> None:
        """Left to the pool, which also sees a worker that is killed."""

    def get_redis_server_version(self) -> tuple[int, int, int]:
        """The least that the store runs on. RQ would ask with INFO, which may be denied."""
        return 7, 0, 0

    def set_state(self, state: str, pipeline: Any = None) -> None:
        self._state = state

    def check_for_suspension(self, burst: bool) -> None:
        with suppress(RedisError):
            super().check_for_suspension(burst)

    def dequeue_job_and_maintain_ttl(self, timeout: int | None, max_idle_time: int | None = None) -> Any:
        # A grown worker stays while there is work, for the batch that it has prepared.
        while True:
            try:
                return super().dequeue_job_and_maintain_ttl(timeout, timeout if self._has_grown() else None)
            except ResponseError as error:
                log.debug("%s", explain(error))  # The pool meets it too, and warns once for all.
                time.sleep(RETRY_SECONDS)

    def execute_job(self, job: Job, queue: Queue) -> None:
        self.set_state(WorkerStatus.BUSY)
        self._heartbeat.token = job.id.encode()
        token = FencingToken.parse(job.id)
        try:
            self._attempt_ticket(job, token)
        except RedisError as error:
            log.warning("job=%s is left to the sweep. %s", token.job_id, explain(error))
        finally:
            self._attempt = None
        self._heartbeat.token = b""
        if token.kind == PAIR and self._has_grown():
            self._stop_requested = True

    def request_stop(self, signum: int, frame: FrameType | None) -> None:
        """Has a running search save and requeue. Unlike RQ's handler, it needs no broker."""
        already_stopping, self._stop_requested = self._stop_requested, True
        if already_stopping:
            return
        self._context.draining.set()
        if self.get_state() != WorkerStatus.BUSY:
            raise StopRequested

    def heartbeat(self, *args: Any, **kwargs: Any) -> None:
        """Left to the heartbeat thread: RQ would send four around each job, and none during it."""

    def subscribe(self) -> None:
        """Stops come through the store, and RQ's command thread can hold up an exit for a minute."""

    def _attempt_ticket(self, job: Job, token: FencingToken) -> None:
        context = self._context
        claim = context.store.claim(token, context.worker, context.lease, context.budget)
        if claim.verdict == "parked":
            log.info(
                "job=%s part=%d waits for %d MiB of memory", token.job_id, token.part, claim.memory >> 20
            )
        if claim.verdict in ("parked", "lost"):
            return
        self._grace = claim.grace
        self._attempt = attempt = Attempt(context, token, claim)
        log.info("job=%s part=%d started", token.job_id, token.part)
        try:
            if claim.format > FORMAT:
                raise NewerFormat(claim.format, FORMAT)
            if claim.verdict == "never_fits":
                raise NeverFits(claim.memory, claim.largest_budget)
            job.func(attempt)
        except NeverFits as error:
            attempt.fail(problem(422, str(error), limit="ANYGED_MEMORY"))
        except NoRoom as error:
            attempt.fail(problem(503, str(error), limit="ANYGED_MIRROR_DIR"))
        except Damaged as error:
            attempt.fail(problem(409, str(error)))
        except RedisError:
            raise
        except InputError as error:
            attempt.fail(problem(422, str(error), field=error.field))
        except Exception as error:
            # The message may quote a graph, so it goes to the job's owner and not to the log.
            frames = "".join(traceback.format_tb(error.__traceback__))
            log.error("job=%s raised %s\n%s", attempt.token.job_id, type(error).__name__, frames)
            attempt.fail(problem(500, f"{type(error).__name__}: {error}"))

    def _has_grown(self) -> bool:
        if packs := self._context.local_copies and self._context.local_copies.open_packs:
            # The peak counts their shared pages, and a new worker would prepare them all again.
            prepared = sum(collection_bytes(len(pack), sum(pack.lengths[:2])) for pack in packs)
            return _own_memory() - self._own_at_birth > _KEPT_BYTES + prepared
        return _peak_memory() - self._peak_at_birth > _KEPT_BYTES

    def _announce(self) -> None:
        if self._spare or self._stop_requested:
            return
        context, self.last_heartbeat = self._context, now()
        with suppress(RedisError):
            context.store.run(
                "announce_ready",
                self.serialize(),
                worker=self.name,
                lease=context.lease,
                budget=context.budget._asdict(),
            )

    def _beat(self) -> None:
        announced_at = time.monotonic()
        while True:
            moment, attempt = time.monotonic(), self._attempt
            self._heartbeat.healthy_at = min(moment, attempt.deadline) + self._grace if attempt else moment
            if attempt:
                attempt.renew()
            if moment - announced_at >= self._context.lease / 5:
                announced_at = moment
                self._announce()
            if os.getppid() != self._pool_pid:
                self._leave_as_orphan()
            time.sleep(BEAT_SECONDS)

    def _leave_as_orphan(self) -> None:
        """With the pool gone, nobody else would end this process."""
        signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGTERM)
        time.sleep(self._context.lease)
        os._exit(1)


def _own_memory() -> int:
    """What it holds now, without mapped files. Only Linux tells."""
    try:
        _, resident, shared, *_ = map(int, Path("/proc/self/statm").read_text().split())
    except OSError:
        return _peak_memory()
    return (resident - shared) * resource.getpagesize()


def _peak_memory() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
