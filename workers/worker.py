"""A long-lived RQ worker that solves in its own process, under the store's leases."""

import ctypes
import logging
import os
import signal
import threading
import time
import traceback
from contextlib import suppress
from types import FrameType
from typing import Any

from redis import RedisError
from rq import Queue, SimpleWorker
from rq.exceptions import StopRequested
from rq.job import Job
from rq.serializers import JSONSerializer
from rq.worker import WorkerStatus

from solvers.errors import InputError
from workers import presence
from workers.attempt import Attempt, Workplace
from workers.encoding import problem
from workers.queues import Ticket
from workers.store import FORMAT, NewerFormat

log = logging.getLogger("anyged.worker")

# Also how soon a worker hears of a stop.
BEAT_SECONDS = 0.05


class Vitals(ctypes.Structure):
    """Memory shared with the pool: the ticket in hand, and the monotonic time of the last sign of health."""

    _fields_ = (("ticket", ctypes.c_char * 96), ("healthy_at", ctypes.c_double))


class Worker(SimpleWorker):
    """RQ's own leases take a minute or more to lapse and cannot fence, so the store's replace them."""

    max_connection_wait_time = 1.0

    def __init__(self, name: str, place: Workplace, vitals: Vitals, *, spare: bool) -> None:
        """A `spare` worker only ends the jobs that were stopped in the queue, and then exits."""
        queues = [place.store.queues.stopped, *([] if spare else place.store.queues.by_kind.values())]
        # A short `worker_ttl` makes a pop last 5 s, so that a dead connection is soon noticed.
        super().__init__(queues, name, connection=place.store.redis, serializer=JSONSerializer, worker_ttl=20)
        self._place = place
        self._vitals = vitals
        self._spare = spare
        self._attempt: Attempt | None = None
        self._pool_pid = os.getppid()

    def serve(self) -> None:
        self.work(burst=self._spare, logging_level="WARNING")

    def register_birth(self) -> None:
        super().register_birth()
        threading.Thread(target=self._beat, name="heartbeat", daemon=True).start()

    def execute_job(self, job: Job, queue: Queue) -> None:
        self.set_state(WorkerStatus.BUSY)
        self._vitals.ticket = job.id.encode()
        try:
            self._attempt_ticket(job)
            self.connection.delete(job.key)
        except RedisError as error:
            log.warning("job=%s is left to the sweep: %s", Ticket.parse(job.id).job_id, error)
        finally:
            self._attempt = None
        self._vitals.ticket = b""

    def request_stop(self, signum: int, frame: FrameType | None) -> None:
        """Has a running search save and requeue. Unlike RQ's handler, it needs no broker."""
        already_stopping, self._stop_requested = self._stop_requested, True
        if already_stopping:
            return
        self._place.draining.set()
        if self.get_state() != WorkerStatus.BUSY:
            raise StopRequested

    def heartbeat(self, *args: Any, **kwargs: Any) -> None:
        """Left to the heartbeat thread: RQ would send four around each job, and none during it."""

    def subscribe(self) -> None:
        """Stops come through the store, and RQ's command thread can hold up an exit for a minute."""

    def _attempt_ticket(self, job: Job) -> None:
        verdict, *claimed = self._place.store.run("claim", ticket=job.id, lease=self._place.lease)
        if verdict == "lost":
            return
        spent, stored_format = float(claimed[0]), int(claimed[1])
        self._attempt = attempt = Attempt(self._place, Ticket.parse(job.id), verdict, spent)
        log.info("job=%s part=%d started", attempt.ticket.job_id, attempt.ticket.part)
        try:
            if stored_format > FORMAT:
                raise NewerFormat(stored_format)
            job.func(attempt)
        except RedisError:
            raise
        except InputError as error:
            attempt.fail(problem(422, str(error), field=error.field))
        except Exception as error:
            # The message may quote a graph, so it goes to the job's owner and not to the log.
            frames = "".join(traceback.format_tb(error.__traceback__))
            log.error("job=%s raised %s\n%s", attempt.ticket.job_id, type(error).__name__, frames)
            attempt.fail(problem(500, f"{type(error).__name__}: {error}"))

    def _beat(self) -> None:
        next_announcement = 0.0
        while True:
            now, attempt = time.monotonic(), self._attempt
            self._vitals.healthy_at = min(now, attempt.deadline) if attempt else now
            if attempt:
                attempt.renew()
            if now >= next_announcement and not (self._spare or self._stop_requested):
                next_announcement = now + self._place.lease / 5
                with suppress(RedisError):
                    super().heartbeat()
                    presence.announce_ready(self.connection, self.name, self._place.lease)
            if os.getppid() != self._pool_pid:
                self._leave_as_orphan()
            time.sleep(BEAT_SECONDS)

    def _leave_as_orphan(self) -> None:
        """With the pool gone, nobody else would end this process."""
        signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGTERM)
        time.sleep(self._place.lease)
        os._exit(1)
