"""Keeps workers alive. They fork from a process that holds the kernels, so a new one is ready at once."""

import gc
import logging
import multiprocessing
import signal
import threading
import time
import uuid
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing.sharedctypes import RawValue
from pathlib import Path

from redis import RedisError
from rq.exceptions import StopRequested
from rq.utils import import_attribute

from workers.attempt import WorkerContext
from workers.broker.connection import connect, explain
from workers.processes import EXIT_SIGNALS, describe_exit
from workers.store.jobs import Budget, Store
from workers.store.local_copies import local_copies_of
from workers.store.queues import HANDLERS, FencingToken
from workers.worker import Heartbeat, Worker

log = logging.getLogger("anyged.pool")

TICK_SECONDS = 0.2
DRAIN_SECONDS = 2.25


@dataclass(frozen=True)
class PoolOptions:
    redis_url: str
    workers: int
    threads: int
    lease: float
    hang_limit: float
    budget: Budget
    mirror_dir: Path


class WorkerProcess:
    def __init__(self, options: PoolOptions, *, spare: bool = False) -> None:
        self.spare = spare
        self.name = uuid.uuid4().hex
        self.heartbeat = RawValue(Heartbeat, b"", time.monotonic())
        self.hung = False
        self.process = multiprocessing.get_context("fork").Process(target=self._work, args=(options,))
        self.process.start()

    def _work(self, options: PoolOptions) -> None:
        for number in EXIT_SIGNALS:
            signal.signal(number, signal.SIG_DFL if number == signal.SIGTERM else signal.SIG_IGN)
        store = Store(connect(options.redis_url))
        local_copies = local_copies_of(options.redis_url, options.mirror_dir)
        context = WorkerContext(
            store, options.threads, options.lease, threading.Event(), options.budget, self.name, local_copies
        )
        with suppress(StopRequested):
            Worker(context, self.heartbeat, spare=self.spare).serve()

    def cause_of_death(self) -> str:
        return "hung and was killed" if self.hung else describe_exit(self.process.exitcode or 0)


class WorkerPool:
    def __init__(self, options: PoolOptions) -> None:
        self._options = options
        self._store = Store(connect(options.redis_url))
        self._children: list[WorkerProcess] = []
        self._exiting = False
        self._activity = "loading the solver kernels"
        self._broker_back_at: float | None = time.monotonic()
        self._trouble = ""

    def run(self) -> None:
        """Returns after SIGTERM or Ctrl-C, once the workers have handed their jobs back."""
        for number in EXIT_SIGNALS:
            signal.signal(number, lambda *_: setattr(self, "_exiting", True))
        self._warm_up()
        try:
            while not self._exiting:
                self._supervise()
                time.sleep(TICK_SECONDS)
        finally:
            self._drain()

    def _warm_up(self) -> None:
        done = threading.Event()
        reporter = threading.Thread(target=self._report_activity, args=(done,), daemon=True)
        reporter.start()
        # Imported here so that /health can say why it takes a while.
        from solvers.search.warmup import warm_up

        warm_up(self._announce_compiling, lambda: self._exiting)
        if self._exiting:
            return
        for handler in HANDLERS.values():
            import_attribute(handler)
        done.set()
        reporter.join()
        # Keeps collections in the workers short, and these pages shared between them.
        gc.freeze()
        options = self._options
        sizes = options.workers, options.threads, options.budget.size >> 20
        log.info("Starting %d workers of %d threads each, with %d MiB for their jobs", *sizes)

    def _announce_compiling(self, message: str) -> None:
        log.info("%s", message)
        self._activity = "compiling the solver kernels, which happens once"

    def _report_activity(self, done: threading.Event) -> None:
        while not done.is_set():
            with suppress(RedisError):
                self._store.run("announce_starting", activity=self._activity)
            done.wait(TICK_SECONDS)

    def _supervise(self) -> None:
        self._kill_hung()
        try:
            self._reap_dead()
            self._sweep()
            self._start_missing()
        except RedisError as error:
            if (trouble := explain(error)) != self._trouble:
                log.warning("Waiting for the broker. %s", trouble)
            self._trouble = trouble
            self._broker_back_at = None

    def _start_missing(self) -> None:
        spares = sum(child.spare for child in self._children)
        for _ in range(self._options.workers + spares - len(self._children)):
            self._children.append(WorkerProcess(self._options))
        if not spares and self._store.queues.stopped.count:
            self._children.append(WorkerProcess(self._options, spare=True))

    def _sweep(self) -> None:
        if self._broker_back_at is None:
            self._store.run("probe")
            log.info("The broker answers")
            self._broker_back_at, self._trouble = time.monotonic(), ""
        # Leases lapse while the broker is away. Their holders get the time to renew them first.
        if time.monotonic() - self._broker_back_at < self._options.lease / 3:
            self._store.run("probe")
            return
        for token in self._store.sweep(self._options.budget):
            log.warning(
                "job=%s was left without a worker and is queued again", FencingToken.parse(token).job_id
            )

    def _kill_hung(self) -> None:
        for child in self._children:
            if time.monotonic() - child.heartbeat.healthy_at > self._options.hang_limit:
                child.hung = True
                child.process.kill()

    def _reap_dead(self) -> None:
        for child in [child for child in self._children if not child.process.is_alive()]:
            self._children.remove(child)
            token, cause = child.heartbeat.token.decode(), child.cause_of_death()
            if token:
                log.warning(
                    "job=%s lost worker %s, which %s",
                    FencingToken.parse(token).job_id,
                    child.process.pid,
                    cause,
                )
                self._store.recover(token, cause, to_blame=not self._exiting)
            elif child.process.exitcode and not self._exiting:
                log.warning("Worker %s %s", child.process.pid, cause)
            # One that made way for a new worker counts until that is there, so that /health does not flicker.
            made_way = not (child.process.exitcode or self._exiting)
            self._store.run("announce_gone", worker=child.name, after=2 * TICK_SECONDS * made_way)

    def _drain(self) -> None:
        deadline = time.monotonic() + DRAIN_SECONDS
        for child in self._children:
            child.process.terminate()
        for child in self._children:
            child.process.join(max(deadline - time.monotonic(), 0))
            child.process.kill()
            child.process.join()
        with suppress(RedisError):
            self._reap_dead()
