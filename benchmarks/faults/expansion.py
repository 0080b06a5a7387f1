"""Sends small requests that become large: as graphs, as results, and in the hands of many readers."""

import io
import json
import re
import socket
import time
import zipfile
from argparse import Namespace
from base64 import b64encode
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import openpyxl
import psutil

from benchmarks.faults.limits import MEMORY_CAP
from benchmarks.faults.workload import Rows, labelled_pair, megabytes, peak_memory, require
from benchmarks.report import duration
from benchmarks.service import Service

READERS = 100
MAX_REFUSAL_SECONDS = 5
MAX_READERS_BYTES = 200e6
BATCHES, MAX_STORED_BYTES = 12, 32 * 2**20


def long_id_request(neighbours: int) -> dict[str, Any]:
    """Return a small request whose result names an id of 9,999 characters once for each neighbour."""
    line = " ".join(["x" * 9999, *map(str, range(neighbours))])
    return {"source": {"format": "adjlist", "data": line}, "target": {}}


def stalled_reader(service: Service, path: str) -> socket.socket:
    """Return a connection whose response has begun, and is not being read."""
    reader = socket.socket()
    reader.settimeout(60)
    reader.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
    reader.connect(("127.0.0.1", service.port))
    reader.sendall(f"GET {path} HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n\r\n".encode())
    require(reader.recv(12) == b"HTTP/1.1 200", f"{path} was refused")
    return reader


def _sheets_that_share_a_part(sheets: int, rows: int) -> dict[str, Any]:
    """Return the upload of a workbook whose sheets are all one part, which is mostly gaps."""
    book, saved, changed = openpyxl.Workbook(), io.BytesIO(), io.BytesIO()
    for _ in range(sheets - 1):
        book.create_sheet()
    book.save(saved)
    cells = "".join(f'<row r="{at}"><c r="XFD{at}"><v>1</v></c></row>' for at in range(1, rows + 1))
    with zipfile.ZipFile(saved) as old, zipfile.ZipFile(changed, "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            text = re.sub(r"sheet\d+\.xml", "sheet1.xml", old.read(name).decode())
            if name.endswith("sheet1.xml"):
                text = re.sub(r"<sheetData.*?(</sheetData>|/>)", f"<sheetData>{cells}</sheetData>", text)
            new.writestr(name, text)
    return {"graph": {"format": "auto", "data": b64encode(changed.getvalue()).decode()}, "base64": True}


def expansion(folder: Path, arguments: Namespace) -> Rows:
    """Time the refusals of small requests that stand for huge ones. Each process may take 1 GiB."""
    empty_giants = [{"format": "graph6", "data": ":~os~"}] * 20  # of 199,999 nodes each
    requests = {
        "an id of 9,999 characters with 56,000 neighbours": ("/ged", long_id_request(56_000)),
        "a batch of twenty strings of 199,999 nodes": ("/batches", {"graphs": empty_giants}),
        "a collection of them": ("/collections", {"graphs": empty_giants}),
        "a workbook whose ten sheets share a part": ("/graphs/parse", _sheets_that_share_a_part(10, 1000)),
    }
    with Service(folder, workers=0) as service:
        service.process.rlimit(psutil.RLIMIT_DATA, (MEMORY_CAP, MEMORY_CAP))
        idle = service.process.memory_info().rss
        with peak_memory(lambda: [service.process]) as peak:
            for name, (path, body) in requests.items():
                started = time.perf_counter()
                response = service.http.post(path, json=body)
                seconds = time.perf_counter() - started
                require(re.search("may expand|could take", response.text), f"{name} got {response.text}")
                require(seconds < MAX_REFUSAL_SECONDS, f"{name} took {duration(seconds)}")
                outcome = f"{response.status_code} in {duration(seconds)}"
                yield f"{name}, {len(json.dumps(body)):,} bytes", outcome
    yield "memory that they add to the API's own process", megabytes(peak[0] - idle)


def readers(folder: Path, arguments: Namespace) -> Rows:
    """Measure what many readers of large results add to the API and its task processes."""
    with Service(folder, workers=1) as service, ThreadPoolExecutor(READERS) as clients:
        jobs = [service.submit(long_id_request(1100)) for _ in range(READERS // 4)]
        for job_id in jobs:
            size = len(service.http.get(f"/ged/{job_id}?wait=60").content)

        def read(path: str) -> int:
            with service.http.stream("GET", path) as response:
                return sum(map(len, response.iter_raw()))

        one, stream = [f"/ged/{jobs[0]}"] * READERS, [f"/ged/{jobs[0]}/events"] * READERS
        many = [f"/ged/{job_id}" for job_id in jobs] * 4
        idle = sum(process.memory_info().rss for process in service.api_processes())
        for name, paths in (
            (f"one result of {megabytes(size)}", one),
            ("its events", stream),
            ("25 such", many),
        ):
            with peak_memory(service.api_processes) as peak, ExitStack() as stack:
                require(min(clients.map(read, paths)) >= size - 100, "a reader got too little")
                for path in paths:
                    stack.enter_context(stalled_reader(service, path))
                time.sleep(1)
            added = peak[0] - idle
            require(added < MAX_READERS_BYTES, f"readers added {megabytes(added)}")
            yield f"{READERS} fast and then {READERS} stalled readers of {name}", megabytes(added)


def stored_bytes(folder: Path, arguments: Namespace) -> Rows:
    """Send more batches at once than fit under a small `ANYGED_MAX_STORED_BYTES`."""
    batch = {"graphs": [labelled_pair(5, seed).source for seed in range(750)]}
    with (
        Service(folder, workers=2, max_stored_bytes=MAX_STORED_BYTES) as service,
        ThreadPoolExecutor(BATCHES) as clients,
    ):
        answers = clients.map(lambda _: service.http.post("/batches?wait=100", json=batch), range(BATCHES))
        statuses = [answer.status_code for answer in answers]
        used = service.redis.info("memory")["used_memory"]
    require(set(statuses) == {200, 429}, f"the batches got {statuses}")
    require(used <= MAX_STORED_BYTES, f"the broker holds {megabytes(used)}")
    yield f"of {BATCHES} batches at once: finished; 429", f"{statuses.count(200)}; {statuses.count(429)}"
    yield "the broker's memory; its limit", f"{megabytes(used)}; {megabytes(MAX_STORED_BYTES)}"
