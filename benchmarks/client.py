"""anyged through HTTP, timed at the client."""

import json
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import httpx

from benchmarks.audit import WrongAnswer
from benchmarks.pairs import Pair
from benchmarks.runs import Bounds, Run, checked_run

PROJECT = Path(__file__).parent.parent
LOOPBACK = "127.0.0.1"
PATIENCE = 600  # seconds: a first start compiles the kernels


@contextmanager
def connected(url: str | None = None) -> Iterator[httpx.Client]:
    """A client of the service at `url`, or else of a private one that lasts as long as the block."""
    with ExitStack() as stack:
        base_url = url or stack.enter_context(_private_service())
        yield stack.enter_context(httpx.Client(base_url=base_url, timeout=PATIENCE, trust_env=False))


@contextmanager
def _private_service() -> Iterator[str]:
    with socket.create_server((LOOPBACK, 0)) as probe:
        port = probe.getsockname()[1]
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile("w+") as log:
        serve = ["serve", "--host", LOOPBACK, "--port", str(port), "--data-dir", folder]
        command, url = [sys.executable, "-m", "app", *serve], f"http://{LOOPBACK}:{port}"
        with subprocess.Popen(command, cwd=PROJECT, stdout=log, stderr=log) as service:
            try:
                if not _becomes_healthy(service, url):
                    log.seek(0)
                    raise RuntimeError(f"the service did not start:\n{log.read()}")
                yield url
            finally:
                service.terminate()


def _becomes_healthy(service: subprocess.Popen[bytes], url: str) -> bool:
    deadline = time.monotonic() + PATIENCE
    while service.poll() is None and time.monotonic() < deadline:
        with suppress(httpx.TransportError):
            if httpx.get(f"{url}/health", trust_env=False).is_success:
                return True
        time.sleep(0.2)
    return False


def solve_streaming(client: httpx.Client, pair: Pair, time_limit: float, **fields: Any) -> Run:
    progress = []
    request = pair.request(time_limit=time_limit, **fields)
    started = time.perf_counter()
    with client.stream("POST", "/ged", json=request, headers={"Accept": "text/event-stream"}) as response:
        _raise_if_refused(response)
        for event, data in _events(response):
            seconds = time.perf_counter() - started
            if event == "bound":
                progress.append(Bounds(seconds, data["upper_bound"], data["lower_bound"]))
            elif event == "result":
                return checked_run(pair, seconds, _result(pair, data), progress)
    raise WrongAnswer(pair, "the stream ended without a result")


def solve_waiting(client: httpx.Client, pair: Pair, time_limit: float) -> Run:
    started = time.perf_counter()
    response = client.post("/ged", params={"wait": time_limit + 5}, json=pair.request(time_limit=time_limit))
    seconds = time.perf_counter() - started
    _raise_if_refused(response)
    return checked_run(pair, seconds, _result(pair, response.json()))


def _raise_if_refused(response: httpx.Response) -> None:
    if response.is_error:
        raise RuntimeError(f"the service answered {response.status_code}: {response.read().decode()}")


def _events(response: httpx.Response) -> Iterator[tuple[str, Any]]:
    event = ""
    for line in response.iter_lines():
        field, _, value = line.partition(":")
        if field == "event":
            event = value.strip()
        elif field == "data":
            yield event, json.loads(value)


def _result(pair: Pair, job: dict[str, Any]) -> dict[str, Any]:
    if job["status"] != "finished":
        raise WrongAnswer(pair, f"the job is {job['status']}: {job.get('error')}")
    return job["result"]
