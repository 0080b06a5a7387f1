"""Solves suites through the library or HTTP, checks every answer, and reports how soon each came."""

import argparse
import json
from contextlib import ExitStack
from functools import partial

from benchmarks.client import connected, solve_streaming
from benchmarks.library import load_kernels, solve_here
from benchmarks.options import CORES, add_suites, chosen_suites, new_parser
from benchmarks.pairs import Pair
from benchmarks.report import duration, geometric_mean, print_table, share, with_total
from benchmarks.runs import Run, Solver

DEADLINES = (1, 2, 10)  # seconds


def describe(run: Run) -> str:
    return (
        f"{run.pair.name:<22} {len(run.pair.source['nodes']):>3} x {len(run.pair.target['nodes']):<3}"
        f" known {run.pair.known!s:<11} bounds {run.lower_bound:<10.7g} {run.distance:<10.7g}"
        f" found {duration(run.seconds_to_optimum):<9} proved {duration(run.seconds_to_proof)}"
    )


def summarise(runs: list[Run], deadlines: list[float]) -> list[str]:
    return [
        *(share(run.seconds_to_optimum <= deadline for run in runs) for deadline in deadlines),
        *(share(run.seconds_to_proof <= deadline for run in runs) for deadline in deadlines),
        duration(geometric_mean(min(run.seconds_to_optimum, run.seconds) for run in runs)),
        duration(geometric_mean(run.seconds for run in runs)),
        duration(max(run.seconds for run in runs)),
    ]


def report(runs: dict[str, list[Run]], time_limit: float) -> None:
    deadlines = [*(deadline for deadline in DEADLINES if deadline < time_limit), time_limit]
    shares = [f"{what} in {deadline:g} s" for what in ("found", "proved") for deadline in deadlines]
    print_table(
        ["suite", *shares, "time to optimum", "time to proof", "slowest"],
        ([name, *summarise(group, deadlines)] for name, group in with_total(runs).items()),
        "Every answer passed its checks. Times are geometric means; a miss counts as the time limit.",
    )


def chosen_solver(arguments: argparse.Namespace, stack: ExitStack) -> Solver:
    fields = {"threads": arguments.threads, "method": arguments.method, "seed": arguments.seed}
    if arguments.options:
        fields["options"] = arguments.options
    if arguments.http or arguments.url:
        return partial(solve_streaming, stack.enter_context(connected(arguments.url)), **fields)
    load_kernels(arguments.method)
    return partial(solve_here, **fields)


def main() -> None:
    parser = new_parser(__doc__)
    add_suites(parser, ["published"])
    parser.add_argument("--time-limit", type=float, default=10, help="seconds a pair")
    parser.add_argument("--threads", type=int, default=CORES, help="a pair")
    parser.add_argument("--method", default="auto", help="the method to run")
    parser.add_argument("--options", type=json.loads, help="the method's, as JSON")
    parser.add_argument("--http", action="store_true", help="start a service on loopback and solve there")
    parser.add_argument("--url", help="solve on this running service")
    parser.add_argument("--verbose", "-v", action="store_true", help="print a line for each pair")
    arguments = parser.parse_args()
    suites = chosen_suites(arguments)
    with ExitStack() as stack:
        solver = chosen_solver(arguments, stack)

        def solve(pair: Pair) -> Run:
            run = solver(pair, arguments.time_limit).extended_to_limit(arguments.time_limit)
            if arguments.verbose:
                print(describe(run), flush=True)
            return run

        runs = {name: list(map(solve, pairs)) for name, pairs in suites.items()}
    report(runs, arguments.time_limit)


if __name__ == "__main__":
    main()
