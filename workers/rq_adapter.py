"""Adapts RQ to the store. This module and `rq_adapter.lua` hold all that relies on RQ's private parts.

RQ does the dispatch. It blocks on several queues in order of priority, loads a job's function by its path,
reconnects to the broker, obeys `rq suspend`, and shows the queues and the workers in `rq info`.

The leases are ours, for three reasons:

- RQ's lease lasts a minute or more, and a `SimpleWorker` does not renew it during a job. A search with a
  time limit of seconds must be taken over within seconds.
- RQ cannot fence: a worker that stalls and wakes up could overwrite the result of its successor.
- RQ updates its records in commands of their own, which a crash can cut short and a broker at its `maxmemory`
  refuses. The store changes a job, its lease and RQ's records in one atomic script.

So the script writes RQ's jobs and workers itself, and `RqWorker` turns off RQ's own bookkeeping.

To upgrade RQ, compare the keys below and the hashes in `rq_adapter.lua` with RQ's source, check that RQ still
calls each method that is overridden here, and run `tests/workers`, starting with `test_rq_adapter.py`.
"""

import logging
import os
import socket
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from importlib.resources import files
from types import FrameType
from typing import Any, Protocol, cast

from redis import Redis, RedisError
from redis.exceptions import ResponseError
from rq import Queue, SimpleWorker
from rq.defaults import RQ_KEY_PREFIX
from rq.exceptions import StopRequested
from rq.job import Job
from rq.serializers import JSONSerializer
from rq.utils import now
from rq.worker import WorkerStatus

from workers.broker.connection import BROKER_TIMEOUT, RETRY_SECONDS, explain

log = logging.getLogger("anyged.worker")

# RQ's keys, by the names that they have in the store's script. RQ reads their prefix from the environment.
RQ_KEYS = {
    "RQ_KEY_PATTERN": f"{RQ_KEY_PREFIX}:*",
    "RQ_QUEUES": f"{RQ_KEY_PREFIX}:queues",
    "RQ_QUEUE_PREFIX": f"{RQ_KEY_PREFIX}:queue:",
    "RQ_JOB_PREFIX": f"{RQ_KEY_PREFIX}:job:",
    "RQ_WORKERS": f"{RQ_KEY_PREFIX}:workers",
    "RQ_WORKER_PREFIX": f"{RQ_KEY_PREFIX}:worker:",
}


def rq_lua_source() -> str:
    """Return the Lua that writes RQ's records. It needs `RQ_KEYS` as variables."""
    return files("workers").joinpath("rq_adapter.lua").read_text()


def rq_timestamp() -> str:
    """Return the current time in the format of RQ's hashes."""
    return f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%S.%fZ}"


class RqQueue(Queue):
    """An RQ queue that the store's script fills, and from which workers only pop."""

    @classmethod
    def named(cls, name: str, redis: Redis) -> "RqQueue":
        """Return the queue of this name. Its jobs are JSON, where RQ's default is pickle."""
        return cls(name, redis, serializer=JSONSerializer)

    def first_job_id(self) -> str | None:
        """Return the id at the front of the queue without removing it, or None if the queue is empty."""
        first = cast(bytes | None, self.connection.lindex(self.key, 0))
        return first.decode() if first else None

    @classmethod
    def lmove(cls, connection: Redis, queue_key: str, timeout: int | None) -> Any:
        """Pop an id. RQ would keep a copy in a second list, but the store's sweep finds lost ids."""
        return cls.lpop([queue_key], timeout, connection)


class JobRunner(Protocol):
    """A job runner is the part of a worker that is ours. `RqWorker` calls it on the main thread."""

    def start(self) -> None:
        """Announce the worker. This is called once, before the first job."""

    def run_job(self, job_id: str, function: Callable[[Any], None]) -> None:
        """Run an RQ job that was popped. `function` calls the function that the job names."""

    def drain(self) -> None:
        """Make a running job save its state and return. This is called from a signal handler."""

    def should_exit_when_idle(self) -> bool:
        """Return whether the worker is to exit if no job comes within one blocking pop."""


class RqWorker(SimpleWorker):
    """Runs RQ's loop of dequeuing in this process, and passes each job to a `JobRunner`.

    It writes nothing to the broker but its pops. The store writes RQ's record of it, from `record`.
    """

    queue_class = RqQueue
    max_connection_wait_time = 1.0  # seconds; caps RQ's back-off while the broker is away
    should_run_maintenance_tasks = False  # They clean registries that stay empty here.
    # A blocking pop must return before its socket times out. RQ would lengthen that timeout to minutes.
    dequeue_timeout = int(BROKER_TIMEOUT / 2)
    connection_timeout = int(BROKER_TIMEOUT)

    def __init__(self, queues: Sequence[RqQueue], name: str, redis: Redis, runner: JobRunner) -> None:
        # `prepare_for_work` would send CLIENT commands, which may be denied. It also sets the host and pid.
        super().__init__(queues, name, connection=redis, serializer=JSONSerializer, prepare_for_work=False)
        self.hostname = socket.gethostname()
        self.pid = os.getpid()
        self._runner = runner

    def serve(self) -> None:
        """Run jobs until told to exit, or until it is idle and the runner wants it to exit then."""
        with suppress(StopRequested):
            self.work(logging_level="WARNING")

    @property
    def is_exiting(self) -> bool:
        return self._stop_requested

    def exit_after_job(self) -> None:
        """Leave the loop before the next pop."""
        self._stop_requested = True

    def record(self) -> dict[str, Any]:
        """Return the fields of RQ's hash for this worker, with a heartbeat of now."""
        self.last_heartbeat = now()
        return self.serialize()

    # The methods below override RQ's.

    def register_birth(self) -> None:
        """Start the runner, which registers the worker through the store."""
        self.birth_date = now()
        self._runner.start()

    def register_death(self) -> None:
        """Do nothing. The pool unregisters a worker, since it also sees one that is killed."""

    def heartbeat(self, *args: Any, **kwargs: Any) -> None:
        """Do nothing. RQ would send four heartbeats around each job, and none during it."""

    def subscribe(self) -> None:
        """Do nothing. Stops come through the store, and RQ's command thread can delay an exit by a minute."""

    def get_redis_server_version(self) -> tuple[int, int, int]:
        """Return the oldest version that the store runs on. RQ would ask with INFO, which may be denied."""
        return 7, 0, 0

    def set_state(self, state: str, pipeline: Any = None) -> None:
        """Set the state in this process only. The store's script writes it to the broker."""
        self._state = state

    def check_for_suspension(self, burst: bool) -> None:
        """Obey `rq suspend`, but go on if the broker cannot be asked."""
        with suppress(RedisError):
            super().check_for_suspension(burst)

    def dequeue_job_and_maintain_ttl(self, timeout: int | None, max_idle_time: int | None = None) -> Any:
        """Pop the next job, and keep trying while the broker refuses. A return of None ends RQ's loop."""
        while True:
            max_idle_time = timeout if self._runner.should_exit_when_idle() else None
            try:
                return super().dequeue_job_and_maintain_ttl(timeout, max_idle_time)
            except ResponseError as error:
                log.debug("%s", explain(error))  # The pool meets it too, and warns once for all workers.
                time.sleep(RETRY_SECONDS)

    def execute_job(self, job: Job, queue: Queue) -> None:
        """Pass the job to the runner, without RQ's registries, timeout and stored result."""
        self.set_state(WorkerStatus.BUSY)
        # `job.func` imports the function. Deferring it lets the runner report a failure as the job's.
        self._runner.run_job(job.id, lambda argument: job.func(argument))

    def request_stop(self, signum: int, frame: FrameType | None) -> None:
        """Handle an exit signal: drain a running job, or else leave at once. RQ's handler needs a broker."""
        if self._stop_requested:
            return
        self._stop_requested = True
        self._runner.drain()
        if self.get_state() != WorkerStatus.BUSY:
            raise StopRequested
