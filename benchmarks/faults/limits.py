"""Sends requests that exceed the limits."""

import json
import time
from argparse import Namespace
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import psutil

from anyged.client.connection import _in_pieces
from benchmarks.faults.workload import JSON, Rows, labelled_pair, require
from benchmarks.jobs import TINY
from benchmarks.report import duration, median
from benchmarks.service import Service

MEMORY_CAP = 2**30


def _with_source(graph: Any, **fields: Any) -> str:
    return json.dumps(TINY | {"source": graph} | fields, separators=(",", ":"))


OVERSIZED: dict[str, Callable[[], str]] = {
    "a body of 300 MB": lambda: " " * 300_000_000,
    "arrays nested 1,000,000 deep": lambda: "[" * 1_000_000,
    "500,000 nodes": lambda: _with_source({"nodes": list(range(500_000))}),
    "2,500,000 edges": lambda: _with_source({"edges": [divmod(edge, 2000) for edge in range(2_500_000)]}),
    "10,000,000 empty nodes": lambda: _with_source({"nodes": [{}] * 10_000_000}),
    "a string of 10,000,000 characters": lambda: _with_source({"nodes": ["x" * 10_000_000]}),
    "cost tables of 6 GB": lambda: _with_source(
        _weighted(20_000),
        target=_weighted(20_000),
        method="ipfp",
        costs={"edge": {"substitute": [{"metric": "euclidean", "attributes": ["weight"]}]}},
    ),
    "a time limit of a year": lambda: json.dumps(TINY | {"time_limit": 31_536_000}),
}


def _weighted(edges: int) -> Any:
    return {"edges": [{"source": at // 100, "target": 1000 + at % 100, "weight": at} for at in range(edges)]}


def refusals(folder: Path, arguments: Namespace) -> Rows:
    """Time each refusal, and a second client's small jobs meanwhile.

    Each process of the API may take 1 GiB (Linux only).
    """
    with Service(folder, workers=1) as service, ThreadPoolExecutor(1) as other_client:
        service.process.rlimit(psutil.RLIMIT_DATA, (MEMORY_CAP, MEMORY_CAP))
        service.solve(labelled_pair(500, 0).request(time_limit=0.01))
        round_trips = []
        for name, make_body in OVERSIZED.items():
            pending = other_client.submit(_timed_post, service, make_body().encode())
            while not pending.done():
                round_trips.append(_timed_post(service, json.dumps(TINY).encode())[1])
                time.sleep(0.02)
            status, seconds = pending.result()
            require(status in (413, 422), f"{name} got {status}")
            yield name, f"{status} in {duration(seconds)}"
    yield (
        "small jobs meanwhile, median; slowest",
        f"{duration(median(round_trips))}; {duration(max(round_trips))}",
    )


def _timed_post(service: Service, body: bytes, wait: float = 60) -> tuple[int, float]:
    options = _in_pieces(body, JSON)
    started = time.perf_counter()
    response = service.http.post("/ged", params={"wait": wait}, **options)
    return response.status_code, time.perf_counter() - started
