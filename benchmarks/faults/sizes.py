"""Measures the time and the memory of large requests within the limits (Linux only)."""

import gzip
import json
import random
import time
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import Any

from anyged import Client
from benchmarks.audit import check_result
from benchmarks.faults.workload import JSON, Rows, labelled_pair, megabytes, peak_memory, require
from benchmarks.generators import points, unrelated
from benchmarks.jobs import TINY
from benchmarks.pairs import Pair, shuffled
from benchmarks.report import duration
from benchmarks.service import Service, wait_until
from solvers.graphs.limits import Limits
from workers.store.keys import KEY_PATTERN, METRICS, job_key

ESTIMATE_TIME_LIMIT = 3
EDITED_EDGES = 1000


def _real_valued(nodes: int) -> Pair:
    return Pair(f"real-valued costs, {nodes} nodes", points(nodes, 0), points(nodes, 1), "letter")


ESTIMATED: list[tuple[Callable[[], Pair], str]] = [
    (lambda: unrelated(60, 350), "auto"),
    (lambda: unrelated(150, 900), "auto"),
    (lambda: unrelated(1000, 25_000), "auto"),
    (lambda: labelled_pair(700, 0), "auto"),
    (lambda: _real_valued(5000), "auto"),
    (lambda: unrelated(50_000, 100_000), "auto"),
    (lambda: _real_valued(2000), "ipfp"),
    (lambda: labelled_pair(2000, 0), "dfs"),
]


def estimates(folder: Path, arguments: Namespace) -> Rows:
    """Compare the memory that jobs take with their estimates, each on a new worker."""
    with Service(folder, workers=1) as service:
        for make_pair, method in ESTIMATED:
            pair = make_pair()
            for used in service.workers():
                used.kill()
            service.solve(TINY)
            (worker,) = wait_until(service.workers)
            idle = worker.memory_info().rss
            with peak_memory(lambda worker=worker: [worker]) as peak:
                job_id = service.submit(pair.request(method=method, time_limit=ESTIMATE_TIME_LIMIT))
                require(service.job(job_id, wait=100)["status"] == "finished", f"{pair.name} did not finish")
            memory, growth = _estimates_of(service, job_id)
            in_worker = f"worker {megabytes(peak[0] - idle)} of {megabytes(memory)}"
            yield (
                f"`{method}`, {pair.name}",
                f"{in_worker}; broker {_stored(service, job_id)} of {megabytes(growth)}",
            )


def largest_real(folder: Path, arguments: Namespace) -> Rows:
    """Time the syntax trees with the most nodes, from the first byte sent to the last received."""
    file = arguments.shared / "pairs" / "syntax-trees.json.gz"
    if not file.exists():
        yield "skipped", f"{file} is absent"
        return
    entry = max(json.loads(gzip.decompress(file.read_bytes())), key=lambda each: len(each["source"]["nodes"]))
    pair = Pair(entry["name"], entry["source"], entry["target"], entry["costs"], entry["distance"])
    body = json.dumps(pair.request(), separators=(",", ":"))
    with Service(folder, workers=1) as service:
        with peak_memory(service.workers) as peak:
            started = time.perf_counter()
            response = service.http.post("/ged?wait=100", content=body, headers=JSON)
            seconds = time.perf_counter() - started
        job = response.raise_for_status().json()
        result = job["result"]
        check_result(pair, result)
        bounds = f"{result['distance']:,.0f}, at least {result['lower_bound']:,.0f}"
        yield f"{len(pair.source['nodes']):,} nodes, 10 s limit", f"answered in {duration(seconds)}"
        yield "distance; the baseline's", f"{bounds}; {entry['baseline']:,.0f}"
        yield "peak of the worker; kept in the broker", f"{megabytes(peak[0])}; {_stored(service, job['id'])}"


def largest(folder: Path, arguments: Namespace) -> Rows:
    """Solve a labelled graph at the default limits against an edited copy, through the client."""
    pair = _at_the_limits(arguments.seed)
    with Service(folder, workers=1) as service, Client(service.url) as client:
        with peak_memory(service.workers) as in_worker, peak_memory(service.api_processes) as in_api:
            started = time.perf_counter()
            job = client.submit(pair.source, pair.target, time_limit=30)
            moments = [time.perf_counter(), *(time.perf_counter() for _ in job.bounds())]
            result = job.wait()
            accepted, first, answered = (duration(at - started) for at in (*moments[:2], time.perf_counter()))
        check_result(pair, result.to_json())
        require(not service.redis.hget(METRICS, "lost ged"), "the job lost its worker")
        key = job_key(job.id)
        size = f"{len(pair.source['nodes']):,} nodes, {len(pair.source['edges']):,} edges"
        yield f"{size}, 30 s limit", f"a body of {megabytes(service.redis.hstrlen(key, 'request'))}"
        yield "accepted; first path; result", f"{accepted}; {first}; {answered}"
        yield "distance; edits made", f"{result.distance:,.0f}; {EDITED_EDGES:,}"
        estimate = megabytes(_estimates_of(service, job.id)[0])
        yield "peak of the worker; its estimate", f"{megabytes(in_worker[0])}; {estimate}"
        yield "peak of the API; kept in the broker", f"{megabytes(in_api[0])}; {_stored(service, job.id)}"


def _at_the_limits(seed: int) -> Pair:
    rng, limits = random.Random(seed), Limits()
    ends: set[tuple[int, ...]] = set()
    while len(ends) < limits.edges:
        ends.add(tuple(sorted(rng.sample(range(limits.nodes), 2))))
    source: dict[str, Any] = {
        "nodes": [{"id": node, "label": rng.randrange(100)} for node in range(limits.nodes)],
        "edges": [{"source": a, "target": b, "label": rng.randrange(3)} for a, b in ends],
    }
    target = shuffled(source | {"edges": source["edges"][EDITED_EDGES:]}, seed)
    return Pair("at the limits", source, target, known=EDITED_EDGES)


def _estimates_of(service: Service, job_id: str) -> tuple[int, int]:
    """Return the job's estimated bytes in a worker, and in the broker."""
    fields = service.redis.hmget(job_key(job_id), ["memory", "more_memory", "growth"])
    memory, more, growth = map(int, fields)
    return memory + more, growth


def _stored(service: Service, job_id: str) -> str:
    """Return the memory of the job's keys in the broker, as text."""
    return megabytes(
        sum(service.redis.memory_usage(key, 0) for key in service.redis.keys(f"{KEY_PATTERN}:{job_id}"))
    )
