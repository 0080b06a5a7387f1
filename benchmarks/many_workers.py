"""Measures what more workers gain on one pair, how much more work they do, and their load on the broker."""

import argparse
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import networkx as nx

from benchmarks.delayed_link import DelayedLink
from benchmarks.options import add_measures, add_suites, chosen_suites, new_parser
from benchmarks.pairs import Pair
from benchmarks.report import duration, geometric_mean, print_table, ratio
from benchmarks.runs import checked_run
from benchmarks.service import Command, Service, wait_until

NODES, EDGES = 20, 55


class SharedRun(NamedTuple):
    """Holds what one job took."""

    seconds: float
    is_proved: bool
    workers: int
    subtrees: int
    cpu_seconds: float  # of the workers
    broker_seconds: float
    broker_bytes: int


def random_pair(seed: int) -> Pair:
    """Return two unrelated random graphs, which take one worker seconds to prove."""
    graphs = (nx.gnm_random_graph(NODES, EDGES, 2 * seed + side) for side in (0, 1))
    source, target = (nx.node_link_data(graph, edges="edges") for graph in graphs)
    return Pair(f"random-{seed}", source, target)


def run_job(service: Service, pair: Pair, workers: int, time_limit: float) -> SharedRun:
    """Solve the pair on so many workers of one thread, and check the result."""
    wait_until(lambda: not service.workers("busy"), what="idle workers")
    processes = service.workers()

    def usage() -> tuple[float, float, int]:
        info = service.redis.info()
        return (
            sum(sum(process.cpu_times()[:2]) for process in processes),
            info["used_cpu_sys"] + info["used_cpu_user"],
            info["total_net_input_bytes"] + info["total_net_output_bytes"],
        )

    before, started = usage(), time.perf_counter()
    result = service.solve(pair.request(workers=workers, threads=1, time_limit=time_limit))
    seconds, after = time.perf_counter() - started, usage()
    checked_run(pair, seconds, result)
    stats, used = result["stats"], [new - old for new, old in zip(after, before, strict=True)]
    return SharedRun(seconds, result["optimal"], stats["workers"], stats.get("nodes", 0), *used)


def compare(service: Service, pairs: list[Pair], arguments: argparse.Namespace) -> None:
    """Print each pair's run on each number of workers, as ratios to its run on one."""
    rows, ratios = [], {count: [] for count in arguments.workers}
    run_job(service, random_pair(-1), max(arguments.workers), 1.0)  # A new worker's first job is slower.
    for pair in pairs:
        alone = run_job(service, pair, 1, arguments.time_limit)
        if not alone.is_proved or alone.seconds < arguments.longer_than:
            print(f"{pair.name} is left out: one worker took {duration(alone.seconds)}.\n", flush=True)
            continue
        for count in arguments.workers:
            run = run_job(service, pair, count, arguments.time_limit)
            found = (
                alone.seconds / run.seconds,
                run.subtrees / alone.subtrees,
                run.cpu_seconds / alone.cpu_seconds,
            )
            ratios[count].append(found)
            worker_seconds = run.workers * run.seconds
            milliseconds, kilobytes = 1000 * run.broker_seconds, run.broker_bytes / 1000
            load = f"{milliseconds / worker_seconds:.1f} ms, {kilobytes / worker_seconds:.0f} kB"
            rows.append([pair.name, duration(alone.seconds), run.workers, *map(ratio, found), load])
    for count, found in ratios.items():
        means = [ratio(geometric_mean(column)) for column in zip(*found, strict=True)]
        rows += [["geometric mean", "", count, *means, ""]] if found else []
    header = [
        "pair",
        "one worker",
        "workers",
        "speed-up",
        "subtrees",
        "CPU time",
        "broker, a worker and second",
    ]
    print_table(header, rows)


def local(folder: Path, pairs: list[Pair], arguments: argparse.Namespace) -> None:
    """Run all workers beside the broker."""
    with Service(folder, workers=max(arguments.workers), threads=1) as service:
        compare(service, pairs, arguments)


def delayed(folder: Path, pairs: list[Pair], arguments: argparse.Namespace) -> None:
    """Run the workers behind a link to the broker that delays each direction."""
    with (
        Service(folder, workers=0) as service,
        DelayedLink(service.redis_url, arguments.delay) as link,
        Command(folder, "worker", redis_url=link.url, workers=max(arguments.workers), threads=1),
    ):
        service.await_workers(max(arguments.workers))
        compare(service, pairs, arguments)


def main() -> None:
    parser = new_parser(__doc__)
    measures = add_measures(parser, local, delayed)
    add_suites(parser, [])
    parser.add_argument("--random", type=int, default=4, help="random pairs, if no suite is named")
    parser.add_argument("--workers", type=int, nargs="+", default=[2], help="to set against one")
    parser.add_argument("--longer-than", type=float, default=5, help="seconds that one worker must need")
    parser.add_argument("--time-limit", type=float, default=60, help="seconds a run")
    parser.add_argument("--delay", type=float, default=0.02, help="seconds, in each direction")
    arguments = parser.parse_intermixed_args()
    pairs = [random_pair(arguments.seed + at) for at in range(arguments.random)]
    if arguments.suites:
        pairs = [pair for suite in chosen_suites(arguments).values() for pair in suite]
    with tempfile.TemporaryDirectory() as folder:
        measures[arguments.measure](Path(folder), pairs, arguments)


if __name__ == "__main__":
    main()
