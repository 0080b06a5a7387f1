"""Measures kept collections through HTTP: loading, one query at a time, the broker's load, and memory."""

import argparse
import random
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple
from zipfile import ZipFile

import numpy as np
import orjson

from anyged import read_graphs
from benchmarks.options import CORES, new_parser
from benchmarks.report import duration, median, print_table, share
from benchmarks.service import Service

_JSON = {"Content-Type": "application/json"}
_SEARCHES: dict[str, dict[str, int]] = {"threshold 3": {"threshold": 3}, "ten nearest": {"k": 10}}


class Library(NamedTuple):
    graphs: list[Any]
    queries: list[Any]
    graphs_per_append: int


def aids(folder: Path, seed: int) -> Library:
    graphs, queries = (
        [named.graph | {"graph": {"name": named.name}} for named in read_graphs(folder / name)]
        for name in ("graphs.tve", "queries.tve")
    )
    return Library(graphs, queries, 5000)


def zinc(folder: Path, seed: int) -> Library:
    graphs = [{"format": "smiles", "data": line} for line in (folder / "zinc.smi").read_text().splitlines()]
    return Library(graphs, random.Random(seed).sample(graphs, 100), len(graphs))


LIBRARIES: dict[str, Callable[[Path, int], Library]] = {"aids-42k": aids, "zinc": zinc}


def measure(name: str, arguments: argparse.Namespace) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        with ZipFile(arguments.shared / "data" / f"{name}.zip") as archive:
            archive.extractall(scratch)
        graphs, queries, step = LIBRARIES[name](Path(scratch), arguments.seed)
        graphs, queries = graphs[: arguments.graphs], queries[: arguments.queries]
        bodies = [orjson.dumps({"graphs": graphs[at : at + step]}) for at in range(0, len(graphs), step)]
        size = len(graphs)
        del graphs  # or this process's collector would be in the timings
        with Service(Path(scratch), log_level="warning") as service:
            used = service.redis.info()["used_memory"]
            kept, loading = _load(service, bodies)
            stored = service.redis.info()["used_memory"] - used
            first, _ = _query(service, kept, queries[0], {"threshold": 0})
            # Each worker opens the collection when it first needs it.
            for query in queries[:10] * len(service.workers()):
                _query(service, kept, query, {"threshold": 0})
            searches = [[title, *_search(service, kept, queries, rule)] for title, rule in _SEARCHES.items()]
            local_copy = sum(file.stat().st_size for file in Path(scratch, "mirrors").rglob("*/*"))
            facts = [
                [f"loading {sum(map(len, bodies)) / 1e6:.1f} MB, in appends of {step:,}", duration(loading)],
                ["the first query, which makes the local copy", duration(first)],
                ["in the broker; a graph", f"{_megabytes(stored)}; {stored / size:.0f} B"],
                ["in the local copy; a graph", f"{_megabytes(local_copy)}; {local_copy / size:.0f} B"],
                *_memory(service, kept["collection"]),
            ]
    print_table(["measure", "result"], facts, f"{name}: {size:,} graphs, on {CORES} cores")
    load = ["broker CPU a query", "commands a query", "traffic a query"]
    print_table(["search", "proved", "found", "median", "90th percentile", *load], searches)


def _load(service: Service, bodies: list[bytes]) -> tuple[dict[str, str], float]:
    started = time.perf_counter()
    collection_id = service.http.post("/collections").raise_for_status().json()["id"]
    for body in bodies:
        path = f"/collections/{collection_id}/graphs"
        service.http.post(path, content=body, headers=_JSON, timeout=None).raise_for_status()
    return {"collection": collection_id}, time.perf_counter() - started


def _query(service: Service, kept: Any, query: Any, rule: dict[str, int]) -> tuple[float, dict[str, Any]]:
    """Run one query. Return the time from sending it until its answer is parsed, and the result."""
    started = time.perf_counter()
    batch = {"graphs": [query], "targets": kept, **rule}
    job = service.http.post("/batches?wait=3600", json=batch, timeout=None).raise_for_status().json()
    if job["status"] != "finished":
        raise SystemExit(f"the batch is {job['status']}: {job.get('error')}")
    return time.perf_counter() - started, job["result"]


def _search(service: Service, kept: Any, queries: list[Any], rule: dict[str, int]) -> list[str]:
    before, times, exact, found = _broker_load(service), [], [], 0
    for query in queries:
        seconds, result = _query(service, kept, query, rule)
        times.append(seconds)
        exact += result["exact"]
        found += len(result["neighbors"][0])
    cpu, commands, traffic = (_broker_load(service) - before) / len(queries)
    speed = duration(median(times)), duration(float(np.quantile(times, 0.9)))
    return [share(exact), f"{found:,}", *speed, duration(cpu), f"{commands:.0f}", f"{traffic / 1000:.1f} kB"]


def _broker_load(service: Service) -> np.ndarray:
    """Return the broker's CPU seconds, commands and bytes so far, with heartbeats and scripts' commands."""
    info = service.redis.info()
    traffic = info["total_net_input_bytes"] + info["total_net_output_bytes"]
    return np.array([info["used_cpu_user"] + info["used_cpu_sys"], info["total_commands_processed"], traffic])


def _memory(service: Service, collection_id: str) -> list[list[str]]:
    """Return the table's rows on memory, or none but on Linux.

    A page's proportional size (PSS) is divided among the processes that share it.
    """
    with suppress(AttributeError):
        workers = service.workers()
        maps = [each for one in [service.process, *workers] for each in one.memory_maps()]
        rss, pss = np.sum([(each.rss, each.pss) for each in maps if collection_id in each.path], axis=0)
        whole = (_megabytes(worker.memory_full_info().pss) for worker in workers)
        return [
            [
                f"the local copy in the API and {len(workers)} workers: RSS; PSS",
                f"{_megabytes(rss)}; {_megabytes(pss)}",
            ],
            ["each worker's whole PSS", "; ".join(whole)],
        ]
    return []


def _megabytes(size: float) -> str:
    return f"{size / 1e6:,.1f} MB"


def main() -> None:
    parser = new_parser(__doc__)
    parser.add_argument("libraries", nargs="+", choices=LIBRARIES, help="zinc needs RDKit")
    parser.add_argument("--graphs", type=int, help="keep only the first so many")
    parser.add_argument("--queries", type=int, default=100, help="for each search")
    arguments = parser.parse_args()
    for name in arguments.libraries:
        measure(name, arguments)


if __name__ == "__main__":
    main()
