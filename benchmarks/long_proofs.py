"""Measures what more threads gain, and what stopping and resuming lose, on pairs that take long to prove."""

import argparse
import json
import time
from collections.abc import Iterator
from itertools import zip_longest

from benchmarks.library import load_kernels, solve_here
from benchmarks.options import CORES, add_measures, add_suites, chosen_suites, new_parser
from benchmarks.pairs import Pair
from benchmarks.report import duration, geometric_mean, print_table, ratio, yes_or_no
from benchmarks.runs import Bounds, Run, checked_run
from solvers.requests.checking import check_request
from solvers.search import runner

SLICES = 5
MAX_SLICES = 3 * SLICES


def long_proofs(arguments: argparse.Namespace) -> Iterator[Run]:
    """Yield one-thread proofs of the pairs that outlast a trial, until the budget is spent.

    The trial has a seed of its own: choosing by the measured run would favour that run's bad luck.
    """
    deadline = time.monotonic() + arguments.budget
    in_turn = (pair for pairs in zip_longest(*chosen_suites(arguments).values()) for pair in pairs if pair)
    for pair in in_turn:
        if time.monotonic() > deadline:
            return
        if not solve_here(pair, arguments.longer_than, threads=1, seed=1).proved:
            run = solve_here(pair, arguments.time_limit, threads=1)
            if run.proved:
                yield run
            else:
                print(f"{pair.name} is left out: one thread does not prove it in time.\n", flush=True)


def threads(arguments: argparse.Namespace) -> None:
    """Compare the time to proof on one thread with that on several."""
    rows, speedups = [], []
    for alone in long_proofs(arguments):
        used = time.process_time()
        together = solve_here(alone.pair, arguments.time_limit, threads=arguments.threads)
        cores = (time.process_time() - used) / together.seconds  # too few, if the machine is busy
        speedups.append(alone.seconds / together.seconds)
        rows.append(
            [
                alone.pair.name,
                duration(alone.seconds),
                duration(together.seconds_to_proof),
                f"{cores:.1f}",
                ratio(speedups[-1]),
            ]
        )
    rows.append(["geometric mean", "", "", "", ratio(geometric_mean(speedups))])
    print_table(["pair", "1 thread", f"{arguments.threads} threads", "cores used", "speed-up"], rows)


def slices(arguments: argparse.Namespace) -> None:
    """Compare a proof that is resumed after each fifth of its time with the same in one run."""
    rows, slowdowns = [], []
    for whole in long_proofs(arguments):
        sliced = solve_in_slices(whole.pair, whole.seconds / SLICES)
        slowdowns.append(sliced.seconds / whole.seconds)
        times = duration(whole.seconds), duration(sliced.seconds)
        rows.append(
            [whole.pair.name, *times, len(sliced.progress), yes_or_no(sliced.proved), ratio(slowdowns[-1])]
        )
    rows.append(["geometric mean", *[""] * 4, ratio(geometric_mean(slowdowns))])
    print_table(["pair", "one run", "in slices", "slices", "proved", "slowdown"], rows)


def solve_in_slices(pair: Pair, slice_seconds: float) -> Run:
    """Solve in slices that each start as a worker would, from the request and a checkpoint in JSON."""
    checkpoint, progress = None, list[Bounds]()
    started = time.perf_counter()
    for _ in range(MAX_SLICES):
        result = runner.run(
            check_request(pair.request()), threads=1, time_limit=slice_seconds, checkpoint=checkpoint
        )
        progress.append(Bounds(time.perf_counter() - started, result.distance, result.lower_bound))
        if result.optimal:
            break
        checkpoint = json.loads(json.dumps(result.checkpoint()))
    return checked_run(pair, progress[-1].seconds, result.to_json(), progress)


def main() -> None:
    parser = new_parser(__doc__)
    measures = add_measures(parser, threads, slices)
    add_suites(parser, ["muta-91-100", "muta-70", "aids-61-70", "muta-61-70"])
    parser.add_argument("--longer-than", type=float, default=0.2, help="seconds that one thread must need")
    parser.add_argument("--time-limit", type=float, default=15, help="seconds a run")
    parser.add_argument("--budget", type=float, default=120, help="seconds after which no pair is begun")
    parser.add_argument("--threads", type=int, default=CORES, help="to set against one")
    arguments = parser.parse_intermixed_args()
    load_kernels()
    measures[arguments.measure](arguments)


if __name__ == "__main__":
    main()
