"""Runs anyged through HTTP, timed at the client."""

import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import httpx

from benchmarks.audit import WrongAnswer
from benchmarks.pairs import Pair
from benchmarks.runs import Bounds, Run, checked_run
from benchmarks.service import Service, parse_events

TIMEOUT_SECONDS = 600  # seconds of silence from the service


@contextmanager
def connected(url: str | None = None) -> Iterator[httpx.Client]:
    """Give a client of the service at `url`, or else of one on loopback that ends with the block."""
    with ExitStack() as stack:
        if url is None:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            url = stack.enter_context(Service(folder)).url
        yield stack.enter_context(httpx.Client(base_url=url, timeout=TIMEOUT_SECONDS, trust_env=False))


def solve_streaming(client: httpx.Client, pair: Pair, time_limit: float, **fields: Any) -> Run:
    progress = []
    request = pair.request(time_limit=time_limit, **fields)
    started = time.perf_counter()
    with client.stream("POST", "/ged", json=request, headers={"Accept": "text/event-stream"}) as response:
        _raise_if_refused(response)
        for _, event, data in parse_events(response.iter_lines()):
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


def _result(pair: Pair, job: dict[str, Any]) -> dict[str, Any]:
    if job["status"] != "finished":
        raise WrongAnswer(pair, f"the job is {job['status']}: {job.get('error')}")
    return job["result"]
