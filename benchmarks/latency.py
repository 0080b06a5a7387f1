"""Measures what a user waits for besides the search."""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.client import connected, solve_streaming, solve_waiting
from benchmarks.generators import unrelated
from benchmarks.options import add_measures, add_suites, chosen_suites, new_parser
from benchmarks.report import duration, median, percent, print_table
from benchmarks.service import ROOT, Service

STREAM_LIMIT = 2  # seconds
LOAD_KERNELS = "from solvers.search.warmup import warm_up; warm_up(print)"
TINY_CALL = "import anyged; anyged.solve({'edges': [[1, 2], [2, 3]]}, {'edges': [[1, 2], [2, 3], [3, 1]]})"


def round_trip(arguments: argparse.Namespace) -> None:
    """Time POST /ged?wait, one request at a time on one connection."""
    rows = []
    with connected(arguments.url) as client:
        for name, pairs in chosen_suites(arguments).items():
            solve_waiting(client, pairs[0], 10)
            times = [solve_waiting(client, pair, 10).seconds for pair in pairs * max(2, arguments.repeats)]
            figures = median(times), statistics.quantiles(times, n=20, method="inclusive")[-1], max(times)
            rows.append([name, len(times), *map(duration, figures)])
    print_table(["suite", "requests", "median", "95th percentile", "slowest"], rows)


def stream(arguments: argparse.Namespace) -> None:
    """Time the events of two random graphs of 60 nodes and 350 edges, with a 2 s limit."""
    rows = []
    with connected(arguments.url) as client:
        for seed in range(arguments.seed, arguments.seed + arguments.repeats):
            run = solve_streaming(client, unrelated(60, 350, seed), STREAM_LIMIT)
            early = sum(bounds.seconds < STREAM_LIMIT for bounds in run.progress)
            times = duration(run.history[0].seconds), duration(run.seconds)
            rows.append(
                [seed, early, *times, percent(run.seconds / STREAM_LIMIT - 1), run.distance, run.lower_bound]
            )
    header = [
        "seed",
        "bounds while running",
        "first bound",
        "result",
        "past the limit",
        "distance",
        "lower bound",
    ]
    print_table(header, rows)


def start(arguments: argparse.Namespace) -> None:
    """Time new processes, with an empty cache of kernels and then a full one, beside `import numba`."""
    graphs = ROOT / "examples" / "graphs"
    commands = {
        "import numba": ["-c", "import numba"],
        "anyged solve, tiny files": [
            "-m",
            "app",
            "solve",
            graphs / "ethanol.json",
            graphs / "acetic-acid.gxl",
        ],
        "all kernels, as the service loads them": ["-c", LOAD_KERNELS],
    }
    times = {}
    for name, command in commands.items():
        with tempfile.TemporaryDirectory() as cache:
            cold, *warm = (_seconds_to_run(command, cache) for _ in range(1 + arguments.repeats))
        times[name] = cold, median(warm)
    rows = [
        [name, duration(cold), duration(warm), f"{warm / times['import numba'][1]:.1f}"]
        for name, (cold, warm) in times.items()
    ]
    print_table(["command", "cold", "warm", "warm, in imports of Numba"], rows)


def first_start(arguments: argparse.Namespace) -> None:
    """Time the first call and the first start from an empty cache of kernels, beside those of --checkout."""
    checkouts = [ROOT, arguments.checkout or ROOT]
    tiny: list[list[float]] = [[], []]
    for _ in range(arguments.repeats):
        for times, checkout in zip(tiny, checkouts, strict=True):
            with tempfile.TemporaryDirectory() as cache:
                times.append(_seconds_to_run(["-c", TINY_CALL], cache, checkout))
    ours, theirs = (
        [median(times), *_first_service(checkout)] for times, checkout in zip(tiny, checkouts, strict=True)
    )
    names = "a tiny call of the library", "the README's first example", "all kernels, in the service"
    rows = [
        [name, duration(own), duration(other), f"{own / other:.2f}"]
        for name, own, other in zip(names, ours, theirs, strict=True)
    ]
    print_table(["from an empty cache", "this checkout", "the other", "ratio"], rows)


def _first_service(checkout: Path) -> tuple[float, float]:
    """Return the seconds from `anyged serve` to the example's result, and until every kernel is compiled."""

    class FromCheckout(Service):
        program = ("env", f"PYTHONPATH={checkout}", *Service.program)
        working_folder = checkout

    request = json.loads((ROOT / "examples" / "molecules.json").read_text())
    with tempfile.TemporaryDirectory() as folder:
        started = time.perf_counter()
        with FromCheckout(Path(folder), ready=False, cache_dir=Path(folder, "cache")) as service:
            assert service.solve(request)["optimal"]
            answered = time.perf_counter() - started
            while "The others compile" in service.log and "All kernels are compiled" not in service.log:
                assert "did not compile" not in service.log, service.log
                time.sleep(0.1)
            return answered, time.perf_counter() - started


def _seconds_to_run(command: list, cache: str, checkout: Path = ROOT) -> float:
    environment = {**os.environ, "ANYGED_CACHE_DIR": cache, "PYTHONPATH": str(checkout)}
    started = time.perf_counter()
    subprocess.run(
        [sys.executable, *command], cwd=checkout, env=environment, stdout=subprocess.DEVNULL, check=True
    )
    return time.perf_counter() - started


def main() -> None:
    parser = new_parser(__doc__)
    measures = add_measures(parser, round_trip, stream, start, first_start)
    add_suites(parser, ["aids-small"])
    parser.add_argument("--repeats", type=int, default=5, help="of each measurement")
    parser.add_argument("--checkout", type=Path, help="another version, for first-start")
    parser.add_argument("--url", help="a running service, in place of one started on loopback")
    arguments = parser.parse_intermixed_args()
    measures[arguments.measure](arguments)


if __name__ == "__main__":
    main()
