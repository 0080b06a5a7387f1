"""Keeps workers alive. They fork from a process that holds the kernels, so a new one is ready at once."""

import logging
import multiprocessing
import pkgutil
import signal
import threading
import time
import uuid
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing.sharedctypes import RawValue
from pathlib import Path
from types import FrameType

from redis import RedisError

from solvers.runtime.startup import starting_up
from solvers.search.warmup import is_all_compiled, warm_up
from workers.attempt import WorkerContext
from workers.background_compiler import BackgroundCompiler
from workers.broker.connection import connect, explain
from workers.processes import EXIT_SIGNALS, describe_exit
from workers.store.job_types import Budget
from workers.store.jobs import Store
from workers.store.local_copies import local_copies_of
from workers.store.queues import HANDLERS, PAIR, FencingToken
from workers.worker import Heartbeat, Worker

log = logging.getLogger("anyged.pool")

# The time between rounds of supervision. It trades load on the broker against the time to notice a death.
_TICK_SECONDS = 0.2
# Workers have this long to hand their jobs back. `anyged serve` kills the whole pool a little later.
_DRAIN_SECONDS = 2.25
# Leases lapse while the broker is away. After that, holders get this share of a lease to renew them.
_RENEWAL_SHARE_OF_LEASE = 1 / 3
# With two, a spare that reads a large stopped pair delays no first turn. More would slow the long jobs.
_MAX_SPARES = 2


@dataclass(frozen=True)
class PoolOptions:
    """Holds the settings that a pool and its workers need. docs/operations.md describes them."""

    redis_url: str
    workers: int
    threads: int
    lease: float
    hang_limit: float
    budget: Budget
    local_copy_dir: Path


class WorkerProcess:
    """Forks one worker, and holds what the pool knows of it."""

    def __init__(
        self, options: PoolOptions, compiler: BackgroundCompiler | None, *, spare: bool = False
    ) -> None:
        self.spare = spare
        self._compiler = compiler
        self.name = uuid.uuid4().hex
        self.heartbeat = RawValue(Heartbeat, b"", time.monotonic())
        self.hung = False
        self.process = multiprocessing.get_context("fork").Process(target=self._work, args=(options,))
        self.process.start()

    def _work(self, options: PoolOptions) -> None:
        """Run the worker. This is the child's entry point."""
        # The pool's handlers were inherited. The pool ends a worker with SIGTERM.
        for number in EXIT_SIGNALS:
            signal.signal(number, signal.SIG_DFL if number == signal.SIGTERM else signal.SIG_IGN)
        context = WorkerContext(
            store=Store(connect(options.redis_url)),
            threads=options.threads,
            lease=options.lease,
            draining=threading.Event(),
            budget=options.budget,
            worker=self.name,
            local_copies=local_copies_of(options.redis_url, options.local_copy_dir),
        )
        worker = Worker(context, self.heartbeat, spare=self.spare)
        if self._compiler:
            worker.wait_for_kernels_while(self._compiler.is_compiling)
        worker.serve()

    def cause_of_death(self) -> str:
        return "hung and was killed" if self.hung else describe_exit(self.process.exitcode or 0)


class WorkerPool:
    """Supervises one machine's workers: it replaces the dead, kills the hung, and sweeps the store."""

    def __init__(self, options: PoolOptions) -> None:
        self._options = options
        self._store = Store(connect(options.redis_url))
        self._children: list[WorkerProcess] = []
        self._compiler: BackgroundCompiler | None = None  # while rarer kernels are still to come
        self._exiting = False
        self._activity = "loading the solver kernels"
        self._broker_back_at: float | None = time.monotonic()  # None while it is away
        self._logged_error = ""

    def run(self) -> None:
        """Supervise until SIGTERM or Ctrl-C, and return once the workers have handed their jobs back."""
        for number in EXIT_SIGNALS:
            signal.signal(number, self._on_exit_signal)
        self._warm_up()
        try:
            while not self._exiting:
                self._supervise()
                time.sleep(_TICK_SECONDS)
        finally:
            self._drain()

    def _on_exit_signal(self, signum: int, frame: FrameType | None) -> None:
        self._exiting = True

    def _warm_up(self) -> None:
        """Load the kernels for the workers to inherit: only the commonest, if some must be compiled."""
        done = threading.Event()
        reporter = threading.Thread(target=self._report_activity, args=(done,), daemon=True)
        reporter.start()
        with starting_up():
            is_warm = is_all_compiled()
        self._load(only_common=not is_warm)
        done.set()
        reporter.join()
        if self._exiting:
            return
        if not is_warm:
            log.info("The commonest kernels are there. The others compile while jobs run")
            self._compiler = BackgroundCompiler()
        options = self._options
        log.info(
            "Starting %d workers of %d threads each, with %d MiB for their jobs",
            options.workers,
            options.threads,
            options.budget.size >> 20,
        )

    @starting_up()
    def _load(self, *, only_common: bool) -> None:
        """Load the kernels and the handlers, or only those of the commonest jobs."""
        warm_up(self._announce_compiling, lambda: self._exiting, only_common=only_common)
        if self._exiting:
            return
        for kind in [PAIR] if only_common else HANDLERS:
            pkgutil.resolve_name(HANDLERS[kind])

    def _finish_warming_up(self) -> None:
        """Load the rarer kernels for later workers once they are compiled. Earlier ones load their own."""
        if not (self._compiler and self._compiler.has_ended()):
            return
        self._compiler.stop()
        self._compiler = None
        if is_all_compiled():
            self._load(only_common=False)
            log.info("All kernels are compiled")
        else:
            log.warning("Some kernels did not compile, and `anyged compile` says why")

    def _announce_compiling(self, message: str) -> None:
        log.info("%s", message)
        self._activity = "compiling the solver kernels, which happens once"

    def _report_activity(self, done: threading.Event) -> None:
        """Keep telling the store what the pool is doing, for /health, until `done` is set."""
        while not done.is_set():
            with suppress(RedisError):
                self._store.run("announce_starting", activity=self._activity)
            done.wait(_TICK_SECONDS)

    def _supervise(self) -> None:
        """Run one round of supervision. An error of the broker is logged once, and not in every round."""
        self._finish_warming_up()
        self._kill_hung()
        try:
            self._reap_dead()
            self._sweep()
            self._start_missing()
        except RedisError as error:
            explanation = explain(error)
            if explanation != self._logged_error:
                log.warning("Waiting for the broker. %s", explanation)
            self._logged_error = explanation
            self._broker_back_at = None

    def _start_missing(self) -> None:
        """Start workers up to the pool's size, and a spare if there is work that no spare is free for."""
        spares = [child for child in self._children if child.spare]
        regular = len(self._children) - len(spares)
        for _ in range(self._options.workers - regular):
            self._children.append(WorkerProcess(self._options, self._compiler))
        may_add_spare = len(spares) < _MAX_SPARES and all(spare.heartbeat.token for spare in spares)
        if may_add_spare and self._store.offer_first_turn(self._options.budget):
            self._children.append(WorkerProcess(self._options, self._compiler, spare=True))

    def _sweep(self) -> None:
        """Requeue the jobs of lapsed leases, unless the broker has only just come back."""
        if self._broker_back_at is None:
            self._store.run("probe")
            log.info("The broker answers")
            self._broker_back_at = time.monotonic()
            self._logged_error = ""
        if time.monotonic() - self._broker_back_at < self._options.lease * _RENEWAL_SHARE_OF_LEASE:
            self._store.run("probe")
            return
        for token in self._store.sweep(self._options.budget):
            job_id = FencingToken.parse(token).job_id
            log.warning("job=%s was left without a worker and is queued again", job_id)

    def _kill_hung(self) -> None:
        for child in self._children:
            if time.monotonic() - child.heartbeat.healthy_at > self._options.hang_limit:
                child.hung = True
                child.process.kill()

    def _reap_dead(self) -> None:
        """Unregister the workers that have exited, and requeue their jobs without waiting for the lease."""
        dead = [child for child in self._children if not child.process.is_alive()]
        for child in dead:
            self._children.remove(child)
            token = child.heartbeat.token.decode()
            cause = child.cause_of_death()
            if token:
                job_id = FencingToken.parse(token).job_id
                log.warning("job=%s lost worker %s, which %s", job_id, child.process.pid, cause)
                self._store.recover(token, cause, to_blame=not self._exiting)
            elif child.process.exitcode and not self._exiting:
                log.warning("Worker %s %s", child.process.pid, cause)
            # One that left to be replaced counts until the new one is there, or /health would flicker.
            is_replaced = not child.process.exitcode and not self._exiting
            self._store.run("announce_gone", worker=child.name, after=2 * _TICK_SECONDS if is_replaced else 0)

    def _drain(self) -> None:
        """Tell the workers to hand their jobs back, and kill those that do not in time."""
        deadline = time.monotonic() + _DRAIN_SECONDS
        for child in self._children:
            child.process.terminate()
        for child in self._children:
            child.process.join(max(deadline - time.monotonic(), 0))
            child.process.kill()
            child.process.join()
        if self._compiler:
            self._compiler.stop()
        with suppress(RedisError):
            self._reap_dead()
