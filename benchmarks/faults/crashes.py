"""Kills and freezes processes while jobs run."""

import random
import threading
import time
from argparse import Namespace
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import psutil

from benchmarks.audit import check_result
from benchmarks.faults.workload import Rows, labelled_pair, require
from benchmarks.jobs import TINY, next_status, start_searching
from benchmarks.library import solve_here
from benchmarks.pairs import Pair
from benchmarks.report import duration
from benchmarks.service import Service, is_alive, wait_until
from workers.store.keys import METRICS

DISTINCT_PAIRS = 100
MEAN_SECONDS_BETWEEN_KILLS = 0.3


def kills(folder: Path, arguments: Namespace) -> Rows:
    """Kill workers at random. Recompute each answer's cost, and compare it with the library's proof."""
    rng = random.Random(arguments.seed)
    pairs = rng.choices(
        [_proved(labelled_pair(14, seed)) for seed in range(DISTINCT_PAIRS)], k=arguments.jobs
    )
    with Service(folder, workers=3, threads=1) as service:
        done, killed = threading.Event(), []

        def kill_at_random() -> None:
            while not done.wait(rng.uniform(0, 2 * MEAN_SECONDS_BETWEEN_KILLS)):
                with suppress(psutil.NoSuchProcess, IndexError):
                    worker = rng.choice(service.workers())
                    worker.kill()
                    killed.append(worker)

        killer = threading.Thread(target=kill_at_random)
        killer.start()
        started = time.perf_counter()
        try:
            ids = [service.submit(pair.request()) for pair in pairs]
            jobs = [service.job(job_id, wait=60) for job_id in ids]
        finally:
            done.set()
            killer.join()
        seconds = time.perf_counter() - started
        interrupted = int(service.redis.hget(METRICS, "lost ged") or 0)
    for pair, job in zip(pairs, jobs, strict=True):
        require(job["status"] == "finished" and job["result"]["optimal"], f"{pair.name} is {job['status']}")
        check_result(pair, job["result"])
    yield "workers killed; of those, in mid-job", f"{len(killed)}; {interrupted}"
    yield "jobs proved at the right distance", f"{len(jobs):,} of {arguments.jobs:,}, in {duration(seconds)}"


def _proved(pair: Pair) -> Pair:
    """Return the pair with the distance that the library proves."""
    run = solve_here(pair, 60, threads=1)
    require(run.proved, f"the library does not prove {pair.name}")
    return replace(pair, known=run.distance, proved=True)


def recovery(folder: Path, arguments: Namespace) -> Rows:
    """Time the recovery from each kind of failure, with the default lease."""
    with Service(folder, workers=2) as service:
        yield "worker killed, until its job runs again", _takeover(service, psutil.Process.kill)
        yield "worker frozen, until its job runs again", _takeover(service, psutil.Process.suspend)
        broker, started = service.broker(), time.perf_counter()
        broker.kill()
        wait_until(lambda: not is_alive(broker) and service.http.post("/ged?wait=60", json=TINY).is_success)
        yield "embedded broker killed, until a new job is solved", _since(started)
        service.kill()
    started = time.perf_counter()
    with Service(folder, workers=2) as service:
        yield "all killed, from `anyged serve` until healthy", _since(started)
        start_searching(service)
        events = service.events(start_searching(service))
        next(events)
        family, started = service.family(), time.perf_counter()
        service.process.terminate()
        wait_until(lambda: not any(map(is_alive, family)))
        yield "SIGTERM with two searches and a stream, until all have exited", _since(started)
        require(service.log.count("requeued") == 2, "a job was not handed back")


def _takeover(service: Service, fault: Callable[[psutil.Process], None]) -> str:
    """Apply a fault to a busy worker, and return the time until its job runs again."""
    wait_until(lambda: len(service.workers("idle")) == 2)
    job_id = start_searching(service)
    events = service.events(job_id)
    next_status(events, "running")
    (worker,), started = service.workers("busy"), time.perf_counter()
    fault(worker)
    next_status(events, "running")
    taken = _since(started)
    with suppress(psutil.NoSuchProcess):
        worker.resume()
    service.http.delete(f"/ged/{job_id}")
    return taken


def _since(started: float) -> str:
    return duration(time.perf_counter() - started)
