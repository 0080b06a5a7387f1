"""Measures how late a solve ends and how much memory it takes, by size and by time limit."""

import argparse
import multiprocessing
import resource
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from benchmarks.generators import dense_graph, points, random_graph, sparse_labelled
from benchmarks.library import load_kernels, solve_here
from benchmarks.options import CORES, new_parser
from benchmarks.pairs import NodeLink, Pair
from benchmarks.report import duration, print_table, yes_or_no

CASES: dict[str, tuple[Callable[[int], NodeLink], str]] = {
    "30 nodes, 100 edges": (partial(random_graph, 30, 100), "unit"),
    "60 nodes, 350 edges": (partial(random_graph, 60, 350), "unit"),
    "200 nodes, density 0.4": (partial(dense_graph, 200, 0.4), "unit"),
    "500 nodes, sparse labelled": (partial(sparse_labelled, 500), "unit"),
    "1,000 nodes, sparse labelled": (partial(sparse_labelled, 1000), "unit"),
    "1,000 nodes, real-valued costs": (partial(points, 1000), "letter"),
    "1,000 nodes, density 0.05": (partial(dense_graph, 1000, 0.05), "unit"),
    "5,000 nodes, sparse labelled": (partial(sparse_labelled, 5000), "unit"),
}
HEADER = (
    "unrelated graphs",
    "limit",
    "past the limit",
    "within 5% or 50 ms",
    "peak memory",
    "of which solving",
)


def peak_megabytes() -> float:
    bytes_per_unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * bytes_per_unit / 1e6


def measure(name: str, arguments: argparse.Namespace) -> list[list[str]]:
    """Run a case under rising limits in one process, whose peak rises only if a longer run needs more."""
    family, costs = CASES[name]
    pair = Pair(name, family(2 * arguments.seed), family(2 * arguments.seed + 1), costs)
    load_kernels()
    idle, rows = peak_megabytes(), []
    for limit in sorted(arguments.limits):
        late = solve_here(pair, limit, listen=False, threads=arguments.threads).seconds - limit
        peak = peak_megabytes()
        on_time = yes_or_no(late <= max(0.05, 0.05 * limit))
        rows.append(
            [name, f"{limit:g} s", duration(late), on_time, f"{peak:,.0f} MB", f"{peak - idle:,.0f} MB"]
        )
    return rows


def main() -> None:
    parser = new_parser(__doc__)
    parser.add_argument("--only", default="", help="the cases whose name holds this text")
    parser.add_argument("--limits", type=float, nargs="+", default=[0.1, 0.5, 2, 8], help="seconds")
    parser.add_argument("--threads", type=int, default=CORES, help="a pair")
    arguments = parser.parse_args()
    with ProcessPoolExecutor(
        1, multiprocessing.get_context("spawn"), max_tasks_per_child=1
    ) as fresh_processes:
        fresh_processes.submit(load_kernels).result()  # compiling must not set a case's peak
        names = [name for name in CASES if arguments.only in name]
        rows = [row for name in names for row in fresh_processes.submit(measure, name, arguments).result()]
    print_table(HEADER, rows)


if __name__ == "__main__":
    main()
