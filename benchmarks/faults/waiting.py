"""Times short work beside long jobs, large uploads, slow uploads and a frozen broker."""

import random
import select
import socket
import time
from argparse import Namespace
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import httpx

from benchmarks.faults.workload import JSON, Rows, labelled_pair, require
from benchmarks.jobs import TINY, hard_request, start_searching
from benchmarks.report import duration, median
from benchmarks.service import Service

WORKERS, WAITING_JOBS, ROUNDS = 3, 100, 20
MAX_TINY_SECONDS = 1
UPLOAD_BYTES = 4 * 10**6
FROZEN_CLIENTS = 200


def _seconds(call: Callable[[], Any]) -> float:
    started = time.perf_counter()
    call()
    return time.perf_counter() - started


def _timed_rounds(call: Callable[[], Any]) -> list[float]:
    """Time the call repeatedly, with pauses that let it meet other work at every stage."""
    times = []
    for _ in range(ROUNDS):
        times.append(_seconds(call))
        time.sleep(0.13)
    return times


def _summary(times: list[float]) -> str:
    return f"{duration(median(times))}; {duration(max(times))}"


def first_turns(folder: Path, arguments: Namespace) -> Rows:
    """Time tiny jobs while long ones hold every worker, and then while many more have just been queued."""
    with Service(folder, workers=WORKERS) as service:
        running = [start_searching(service, hard_request(time_limit=20)) for _ in range(WORKERS)]
        behind_running = _timed_rounds(lambda: service.solve(TINY))
        request = hard_request()
        waiting = [service.submit(request) for _ in range(WAITING_JOBS)]
        behind_waiting = _timed_rounds(lambda: service.solve(TINY))
        for job_id in waiting:
            service.http.delete(f"/ged/{job_id}")
        elapsed = [service.job(job_id, wait=60)["result"]["elapsed"] for job_id in running]
    require(max(behind_running + behind_waiting) < MAX_TINY_SECONDS, "a tiny job took over a second")
    yield (
        f"a tiny job behind {WORKERS} long ones on {WORKERS} workers, median; slowest",
        _summary(behind_running),
    )
    yield f"behind {WAITING_JOBS} more that have just come", _summary(behind_waiting)
    yield "the least time that a running job got of its 20 s", duration(min(elapsed))


def _smiles_upload(seed: int) -> dict[str, Any]:
    """Return a collection of about `UPLOAD_BYTES` of chains with random atoms."""
    rng, atoms, bytes_per_graph = random.Random(seed), 30, 60
    texts = ("".join(rng.choices("CCCNO", k=atoms)) for _ in range(UPLOAD_BYTES // bytes_per_graph))
    return {"graphs": [{"format": "smiles", "data": text} for text in texts]}


def open_upload(service: Service, size: int, sent: int) -> socket.socket:
    """Return a connection that has sent the first bytes of a body of this size."""
    upload = socket.create_connection(("127.0.0.1", service.port))
    head = (
        f"POST /ged HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json\r\nContent-Length: {size}"
    )
    upload.sendall(f"{head}\r\n\r\n".encode() + b" " * sent)
    return upload


def uploads(folder: Path, arguments: Namespace) -> Rows:
    """Time a job of middling size alone, and beside two uploads whose checks take long. It needs RDKit."""
    request = labelled_pair(700, 0).request(time_limit=0.05)
    with Service(folder, workers=1) as service, ThreadPoolExecutor(2) as clients:
        service.solve(request)
        alone = [_seconds(lambda: service.solve(request)) for _ in range(5)]
        bodies = [_smiles_upload(seed) for seed in range(2)]
        pending = [clients.submit(service.http.post, "/collections", json=body) for body in bodies]
        beside = _timed_rounds(lambda: service.solve(request))
        require(not any(each.done() for each in pending), "an upload ended too soon to be in the way")
        require(all(each.result().is_success for each in pending), "an upload failed")
    size = len(httpx.Request("POST", service.url, json=request).content)
    yield f"a job of {size / 1000:.0f} kB alone, median; slowest", _summary(alone)
    yield "beside two uploads of 4 MB of SMILES", _summary(beside)


def trickles(folder: Path, arguments: Namespace) -> Rows:
    """Fill the room for bodies with uploads that then send a byte a second, and time their refusal."""
    size = 8 * 2**20
    with Service(folder, workers=1, max_body_bytes=size) as service, ExitStack() as stack:
        slow = {stack.enter_context(open_upload(service, size, size - 1000)) for _ in range(8)}
        started = time.perf_counter()
        time.sleep(1)

        def post(padding: int) -> int:
            body = httpx.Request("POST", service.url, json=TINY).content + b" " * padding
            return service.http.post("/ged", content=body, headers=JSON).status_code

        yield "beside eight that trickle: a body of 100 kB; of 4 MB", f"{post(10**5)}; {post(UPLOAD_BYTES)}"
        while slow:
            require(time.perf_counter() - started < 60, "an upload trickled for a minute")
            answered, _, _ = select.select(slow, [], [], 1)
            slow -= set(answered)
            for upload in slow:
                upload.send(b" ")
        yield "until all are refused", duration(time.perf_counter() - started)
        require(post(UPLOAD_BYTES) == 202, "their room was not freed")


def frozen_broker(folder: Path, arguments: Namespace) -> Rows:
    """Time the liveness route while many clients wait for a broker that is frozen."""
    limits = httpx.Limits(max_connections=None)
    with (
        Service(folder, workers=0) as service,
        httpx.Client(base_url=service.url, timeout=60, limits=limits, trust_env=False) as http,
        ThreadPoolExecutor(FROZEN_CLIENTS) as clients,
    ):
        broker = service.broker()
        broker.suspend()
        try:
            pending = [
                clients.submit(_seconds, lambda: http.post("/ged", json=TINY)) for _ in range(FROZEN_CLIENTS)
            ]
            liveness = _timed_rounds(lambda: service.http.get("/costs").raise_for_status())
            refusals = [each.result() for each in pending]
        finally:
            broker.resume()
    yield f"`/costs` beside {FROZEN_CLIENTS} clients, median; slowest", _summary(liveness)
    yield "until those get their 503", _summary(refusals)
