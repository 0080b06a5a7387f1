"""Loads the service with many subscribers, a slow one, and many jobs."""

import asyncio
import resource
import socket
import time
from argparse import Namespace
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from benchmarks.faults.workload import Rows, labelled_pair, megabytes, require
from benchmarks.jobs import TINY, hard_request, start_searching
from benchmarks.report import duration, median
from benchmarks.service import Service

LAST_EVENT = b"event: result\n"
MEMORY_READINGS = 10
DURABILITY_ROUNDS, JOBS_PER_ROUND = 10, 50


def _subscription(job_id: str) -> bytes:
    return f"GET /ged/{job_id}/events HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n\r\n".encode()


def subscribers(folder: Path, arguments: Namespace) -> Rows:
    """Subscribe many clients to one job, stop it, and check that each gets the last event."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, arguments.subscribers + 100), hard))
    with Service(folder, workers=1) as service:
        yield from asyncio.run(_subscribe_and_stop(service, start_searching(service), arguments.subscribers))


async def _subscribe_and_stop(service: Service, job_id: str, count: int) -> list[tuple[str, str]]:
    async def subscribe() -> tuple[asyncio.StreamReader, asyncio.StreamWriter]:
        reader, writer = await asyncio.open_connection("127.0.0.1", service.port)
        writer.write(_subscription(job_id))
        await reader.readuntil(b"event: bound\n")
        return reader, writer

    idle = service.process.memory_info().rss
    async with asyncio.timeout(120):
        connections = await asyncio.gather(*(subscribe() for _ in range(count)))
        grown, started = service.process.memory_info().rss - idle, time.perf_counter()
        service.http.post(f"/ged/{job_id}/stop")
        streams = await asyncio.gather(*(reader.read() for reader, _ in connections))
    seconds = time.perf_counter() - started
    for _, writer in connections:
        writer.close()
    served = sum(LAST_EVENT in stream for stream in streams)
    require(served == count, f"only {served} subscribers got the last event")
    return [
        (
            "subscribers that got the last event",
            f"{served:,} of {count:,}, within {duration(seconds)} of a stop",
        ),
        ("memory that they add to the API", megabytes(grown)),
    ]


def slow_subscriber(folder: Path, arguments: Namespace) -> Rows:
    """Check that a client that does not read delays no other.

    Ids of 5,000 characters make the events too large for its buffers.
    """
    request = hard_request(time_limit=2)
    for side in ("source", "target"):
        request[side] = {
            "edges": [
                [f"{edge[end]:05000}" for end in ("source", "target")] for edge in request[side]["edges"]
            ]
        }
    with Service(folder, workers=1) as service, socket.socket() as stuck:
        service.solve(request | {"time_limit": 0.01})
        yield "a 2 s job's result, alone", _seconds_to_result(service, service.submit(request))
        job_id = service.submit(request)
        stuck.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
        stuck.connect(("127.0.0.1", service.port))
        stuck.sendall(_subscription(job_id))
        yield "beside a subscriber that reads nothing", _seconds_to_result(service, job_id)
        stuck.settimeout(60)
        backlog = stuck.makefile("rb").read()
        require(LAST_EVENT in backlog, "the slow subscriber did not get the last event")
        yield "which then gets its events, the last included", megabytes(len(backlog))


def _seconds_to_result(service: Service, job_id: str) -> str:
    started = time.perf_counter()
    stream = service.http.get(f"/ged/{job_id}/events").content
    require(LAST_EVENT in stream, "a subscriber did not get the last event")
    return duration(time.perf_counter() - started)


def memory(folder: Path, arguments: Namespace) -> Rows:
    """Measure whether a worker or the API grows over many small jobs."""
    requests = [labelled_pair(8, seed).request() for seed in range(100)]
    batch = arguments.memory_jobs // MEMORY_READINGS
    with Service(folder, workers=1, log_level="warning") as service, ThreadPoolExecutor(3) as clients:
        (worker,) = service.workers()
        readings, started = [], time.perf_counter()
        for _ in range(MEMORY_READINGS):
            list(clients.map(lambda job: service.solve(requests[job % len(requests)]), range(batch)))
            readings.append((worker.memory_info().rss, service.process.memory_info().rss))
        seconds, total = time.perf_counter() - started, batch * MEMORY_READINGS
        require(service.workers() == [worker], "the worker was replaced")
        stored = service.redis.info("memory")["used_memory"]
    for name, first, last in zip(("one worker", "the API"), readings[0], readings[-1], strict=True):
        yield f"{name} after {batch:,} and {total:,} jobs", f"{megabytes(first)}; {megabytes(last)}"
    yield "jobs a second, on 8-node pairs", f"{total / seconds:,.0f}"
    yield "broker memory for each", megabytes(stored / total)


def durability(folder: Path, arguments: Namespace) -> Rows:
    """Time a tiny job's round trip under each way of flushing, in alternating rounds.

    A second API that is only given the broker's address flushes nothing.
    """
    with (
        Service(folder, workers=1, log_level="error") as service,
        Service(folder, workers=0, log_level="error", redis_url=service.redis_url) as second,
    ):
        ways = {
            "a tiny job's round trip, median": (service, "no"),
            "with no flush to disk": (second, "no"),
            "with `appendfsync always`, as on an outside broker": (second, "always"),
        }
        times: dict[str, list[float]] = {name: [] for name in ways}
        for name, (api, policy) in [*ways.items()] * DURABILITY_ROUNDS:
            service.redis.config_set("appendfsync", policy)
            for _ in range(JOBS_PER_ROUND):
                started = time.perf_counter()
                api.solve(TINY)
                times[name].append(time.perf_counter() - started)
    yield from ((name, duration(median(seconds))) for name, seconds in times.items())
