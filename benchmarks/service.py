"""Runs real `anyged serve` and `anyged worker` processes on loopback, for tests and benchmarks."""

import json
import os
import re
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import NamedTuple

import httpx
import psutil

from workers.broker.connection import connect
from workers.broker.embedded import broker_url

ROOT = Path(__file__).parents[1]
# The first start on a machine compiles the kernels.
START_SECONDS = 600
# Asking /health more often would take much of a core from the pool that is starting.
_HEALTH_PAUSE_SECONDS = 0.06
_log_numbers = count()


def wait_until(condition, seconds=60, what="the condition", pause=0.02):
    """Poll until the condition gives something true, and return that."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"Waited {seconds} s for {what}.")
        time.sleep(pause)
    return value


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


class Event(NamedTuple):
    id: int
    name: str
    data: dict


def parse_events(lines):
    """Yield the server-sent events in these lines."""
    fields = {}
    for line in lines:
        if line:
            name, _, value = line.partition(": ")
            fields[name] = value
        elif "data" in fields:
            yield Event(int(fields["id"]), fields["event"], json.loads(fields["data"]))
            fields = {}


class Command:
    """Runs an `anyged` command. Keywords are settings, passed as `ANYGED_*` variables."""

    program = (sys.executable, "-m", "app")
    working_folder = ROOT

    def __init__(self, folder, *arguments, **settings):
        folder.mkdir(parents=True, exist_ok=True)
        self._log = folder / f"{arguments[0]}-{next(_log_numbers)}.log"
        inherited = {
            name: value
            for name, value in os.environ.items()
            if not name.startswith("ANYGED_") or name == "ANYGED_CACHE_DIR"
        }
        settings = {"mirror_dir": folder / "mirrors", **settings}
        env = inherited | {f"ANYGED_{name.upper()}": str(value) for name, value in settings.items()}
        with self._log.open("w") as log:
            self.process = psutil.Popen(
                [*self.program, *map(str, arguments)],
                cwd=self.working_folder,
                env=env,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )

    @property
    def log(self):
        return self._log.read_text()

    def family(self):
        """Return this process and all its descendants."""
        with suppress(psutil.NoSuchProcess):
            return [self.process, *self.process.children(recursive=True)]
        return []

    def stop(self):
        family = self.family()
        with suppress(psutil.NoSuchProcess, psutil.TimeoutExpired):
            self.process.terminate()
            self.process.wait(10)
        self._kill(family)

    def kill(self):
        """Kill every process at once, with no time to save anything."""
        self._kill(self.family())

    def _kill(self, family):
        for number in (signal.SIGSTOP, signal.SIGKILL):
            for process in family:
                with suppress(psutil.NoSuchProcess):
                    process.send_signal(number)
        wait_until(lambda: not any(map(is_alive, family)), what="killed processes to go")
        self.process.poll()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()


def refusal_to_start(folder, *arguments, **settings):
    """Run a command that must exit with an error, and return its log."""
    with Command(folder, *arguments, **settings) as command:
        assert command.process.wait(60) != 0
    assert "Traceback" not in command.log
    return command.log


class Service(Command):
    """Runs `anyged serve` on a free port, with its data in `folder`. `http` is a client for it."""

    def __init__(self, folder, *flags, ready=True, **settings):
        self.data_dir = (folder / "data").resolve()
        super().__init__(folder, "serve", *flags, **{"port": 0, "data_dir": self.data_dir, **settings})
        key = {"Authorization": f"Bearer {settings['api_key']}"} if "api_key" in settings else {}
        try:
            self.url = wait_until(self._announced_url, what="the service to listen")
            self.port = int(self.url.rpartition(":")[2])
            self.http = httpx.Client(base_url=self.url, headers=key, timeout=120, trust_env=False)
            self.redis_url = settings.get("redis_url") or broker_url(self.data_dir)
            self.redis = connect(self.redis_url)
            if ready and settings.get("workers") != 0:
                self.await_workers(settings.get("workers", 1))
        except BaseException:
            self.kill()
            raise

    def _announced_url(self):
        if self.process.poll() is not None:
            raise RuntimeError(f"The service exited:\n{self.log}")
        found = re.search(r"listening on (\S+)\n", self.log)
        return found and found[1]

    def await_workers(self, at_least=1):
        def ready():
            if "Traceback" in self.log and "Starting" not in self.log:
                raise RuntimeError(f"The workers do not start:\n{self.log}")
            return self.http.get("/health").json().get("workers", 0) >= at_least

        wait_until(ready, START_SECONDS, "workers", _HEALTH_PAUSE_SECONDS)

    def submit(self, request):
        """Queue a job and return its id."""
        return self.http.post("/ged", json=request).raise_for_status().json()["id"]

    def job(self, job_id, wait=0):
        return self.http.get(f"/ged/{job_id}", params={"wait": wait}).raise_for_status().json()

    def solve(self, request):
        """Return the `result` of a job that must finish."""
        job = self.http.post("/ged", params={"wait": 100}, json=request).json()
        assert job["status"] == "finished", job
        return job["result"]

    def events(self, job_id, after=None, path="/ged"):
        headers = {} if after is None else {"Last-Event-ID": str(after)}
        with self.http.stream("GET", f"{path}/{job_id}/events", headers=headers) as response:
            yield from parse_events(response.raise_for_status().iter_lines())

    def workers(self, state=None):
        """Return the live worker processes on this service's broker. `state` is RQ's `busy` or `idle`."""
        found = []
        for name in self.redis.zrange("anyged:workers", 0, -1):
            pid, current = self.redis.hmget(b"rq:worker:" + name, ["pid", "state"])
            if pid and (state is None or current == state.encode()):
                with suppress(psutil.NoSuchProcess):
                    found.append(psutil.Process(int(pid)))
        return list(filter(is_alive, found))

    def api_processes(self):
        """Return the API's process, and then its task processes."""
        children = filter(is_alive, self.process.children())
        return [self.process, *(child for child in children if "app.api.task_processes" in child.cmdline())]

    def broker(self):
        return psutil.Process(self.redis.info("server")["process_id"])

    def __exit__(self, *_):
        self.http.close()
        self.stop()
