"""Runs one worker: a long-lived process that claims tokens, and solves under the store's leases."""

import ctypes
import logging
import os
import signal
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress

from redis import RedisError

from solvers.errors import InputError
from solvers.search.warmup import wait_for_compiler
from workers.attempt import Attempt, WorkerContext
from workers.broker.connection import explain
from workers.memory_growth import MemoryGrowth
from workers.rq_adapter import RqWorker
from workers.store.collections import Damaged
from workers.store.encoding import problem
from workers.store.errors import NeverFits, NewerFormat
from workers.store.job_types import FORMAT
from workers.store.local_copies import NoDiskSpace
from workers.store.queues import BATCH, FencingToken

log = logging.getLogger("anyged.worker")

# The time between heartbeats, which is also how soon a worker hears of a stop.
_HEARTBEAT_SECONDS = 0.05
# A worker renews its registration so often within one lease, so that a late renewal does not let it lapse.
_ANNOUNCEMENTS_PER_LEASE = 5
# Room for a kind, a job's id of 32 characters, a part and a serial.
_MAX_TOKEN_BYTES = 96


class Heartbeat(ctypes.Structure):
    """Tells the pool, in shared memory, which token a worker holds and when it was last healthy.

    `healthy_at` is on the monotonic clock. It stands still if the worker freezes or its job is overdue.
    """

    _fields_ = (("token", ctypes.c_char * _MAX_TOKEN_BYTES), ("healthy_at", ctypes.c_double))


class _StoppedWaiting(Exception):
    """Ends a handler that waits for kernels, because its part is to be released."""


class Worker:
    """Makes an attempt at each token that RQ pops, while a second thread sends heartbeats.

    It is the `JobRunner` of an `RqWorker`. A `spare` worker only gives new jobs their first turn and ends
    the pairs that were stopped in the queue. It exits once it is idle.
    """

    def __init__(self, context: WorkerContext, heartbeat: Heartbeat, *, spare: bool) -> None:
        store = context.store
        queues = [store.queues.stopped]
        if not spare:
            queues += store.queues.by_kind.values()
        self._rq_worker = RqWorker(queues, context.worker, store.redis, self)
        self._context = context
        self._heartbeat = heartbeat
        self._spare = spare
        self._attempt: Attempt | None = None
        self._grace = 0.0
        self._pool_pid = os.getppid()
        self._growth = MemoryGrowth(context.local_copies)

    def serve(self) -> None:
        """Run jobs until the worker is told to exit, or has grown so much that it should be replaced."""
        self._rq_worker.serve()

    def wait_for_kernels_while(self, is_compiling: Callable[[], bool]) -> None:
        """Make a job that lacks a kernel wait, off its clock, while another process compiles."""

        def keep_waiting(waited: float) -> bool:
            # A batch's other threads have a clock for each pair, and are halted by the main thread.
            if (attempt := self._attempt) and threading.current_thread() is threading.main_thread():
                attempt.exclude_time(waited)
                if attempt.lost or attempt.must_yield or self._context.draining.is_set():
                    raise _StoppedWaiting
            return is_compiling()

        wait_for_compiler(keep_waiting)

    def start(self) -> None:
        """Register the worker and start its heartbeat."""
        self._announce()
        threading.Thread(target=self._send_heartbeats, name="heartbeat", daemon=True).start()

    def run_job(self, job_id: str, function: Callable[[Attempt], None]) -> None:
        """Make an attempt at the token that is this RQ job's id."""
        self._heartbeat.token = job_id.encode()
        token = FencingToken.parse(job_id)
        try:
            self._claim_and_run(token, function)
        except RedisError as error:
            log.warning("job=%s is left to the sweep. %s", token.job_id, explain(error))
        finally:
            self._attempt = None
        self._heartbeat.token = b""
        # After a part of a batch it stays while there is work, to reuse the batch that it has prepared.
        if token.kind != BATCH and self._growth.is_excessive():
            self._rq_worker.exit_after_job()
        else:
            self._ask_for_first_turn()

    def drain(self) -> None:
        """Make a running search save its state and requeue."""
        self._context.draining.set()

    def should_exit_when_idle(self) -> bool:
        return self._spare or self._growth.is_excessive()

    def _claim_and_run(self, token: FencingToken, handler: Callable[[Attempt], None]) -> None:
        """Run the handler if the token can be claimed. An error of the handler fails the job."""
        context = self._context
        claim = context.store.claim(
            token, context.worker, context.lease, context.budget, is_spare=self._spare
        )
        if claim.verdict == "lost":
            return
        if claim.verdict == "waits_for_memory":
            log.info(
                "job=%s part=%d waits for %d MiB of memory", token.job_id, token.part, claim.memory >> 20
            )
            return
        attempt = Attempt(context, token, claim)
        self._grace = claim.grace
        self._attempt = attempt
        log.info("job=%s part=%d started", token.job_id, token.part)
        try:
            if claim.format > FORMAT:
                raise NewerFormat(claim.format, FORMAT)
            if claim.verdict == "never_fits":
                raise NeverFits(claim.memory, claim.largest_budget)
            handler(attempt)
        except _StoppedWaiting:
            attempt.release({})
        except NeverFits as error:
            attempt.fail(problem(422, str(error), limit="ANYGED_MEMORY"))
        except NoDiskSpace as error:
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
            log.error("job=%s raised %s\n%s", token.job_id, type(error).__name__, frames)
            attempt.fail(problem(500, f"{type(error).__name__}: {error}"))

    def _ask_for_first_turn(self) -> None:
        """Have the store queue the next new job, if this is an idle spare worker."""
        if self._spare and not self._heartbeat.token:
            with suppress(RedisError):
                self._context.store.offer_first_turn(self._context.budget)

    def _announce(self) -> None:
        """Register this worker as ready for jobs, with its machine's budget, unless it takes no more."""
        if self._spare or self._rq_worker.is_exiting:
            return
        context = self._context
        with suppress(RedisError):
            context.store.run(
                "announce_ready",
                self._rq_worker.record(),
                worker=self._rq_worker.name,
                lease=context.lease,
                budget=context.budget._asdict(),
            )

    def _send_heartbeats(self) -> None:
        """Keep telling the pool and the store that this worker is alive, and renew its lease."""
        announced_at = time.monotonic()
        while True:
            now = time.monotonic()
            attempt = self._attempt
            if attempt:
                self._heartbeat.healthy_at = min(now, attempt.deadline) + self._grace
                attempt.renew()
            else:
                self._heartbeat.healthy_at = now
                self._ask_for_first_turn()
            if now - announced_at >= self._context.lease / _ANNOUNCEMENTS_PER_LEASE:
                announced_at = now
                self._announce()
            if os.getppid() != self._pool_pid:
                self._exit_as_orphan()
            time.sleep(_HEARTBEAT_SECONDS)

    def _exit_as_orphan(self) -> None:
        """Drain, and exit within one lease. With the pool gone, nobody else would end this process."""
        signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGTERM)
        time.sleep(self._context.lease)
        os._exit(1)
