"""Runs anyged and its peers on the same pairs, in the same run."""

import argparse
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial

from benchmarks.audit import at_most, check_bounds
from benchmarks.generators import unrelated
from benchmarks.library import load_kernels, solve_here
from benchmarks.options import chosen_suites
from benchmarks.pairs import Pair
from benchmarks.peers import highs, networkx_search, quadratic
from benchmarks.peers.program import Program
from benchmarks.report import duration, median
from benchmarks.runs import Run, Solver

OURS = "anyged"
PEERS: dict[str, Callable[[argparse.Namespace], Solver]] = {
    "networkx": lambda _: networkx_search.solve,
    "highs": lambda _: highs.solve,
    "scipy-qap": lambda _: quadratic.solve,
}
# One reading of a run this short is mostly noise, so it counts as the median of several.
SHORT_RUN, REPEATS = 0.05, 5

PairRuns = dict[str, Run]
"""Holds every solver's run on one pair."""


def add_comparison_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--peer", action="append", default=[], choices=PEERS, help="may be repeated")
    parser.add_argument(
        "--program", action="append", default=[], nargs=2, metavar=("NAME", "COMMAND"), help="an outside peer"
    )
    parser.add_argument("--threads", type=int, default=1, help="anyged's")
    parser.add_argument("--time-limit", type=float, default=10, help="seconds a pair")
    parser.add_argument("--peer-limit", type=float, help="the peers' time limit, if it differs")
    parser.add_argument("--verbose", "-v", action="store_true", help="print a line for each pair")


def run_comparison(arguments: argparse.Namespace) -> dict[str, list[PairRuns]]:
    """Run every solver on every chosen pair, and return the runs by suite."""
    suites = chosen_suites(arguments)
    load_kernels()
    with ExitStack() as stack:
        peers = {name: PEERS[name](arguments) for name in arguments.peer}
        peers |= {name: stack.enter_context(closing(Program(command))) for name, command in arguments.program}
        for peer in peers.values():
            peer(unrelated(14, 30), 0.5)  # compiles and imports, off the clock
        return {
            name: [_run_all_solvers(pair, peers, arguments) for pair in pairs]
            for name, pairs in suites.items()
        }


def _run_all_solvers(pair: Pair, peers: dict[str, Solver], arguments: argparse.Namespace) -> PairRuns:
    ours = partial(solve_here, pair, arguments.time_limit, threads=arguments.threads, seed=arguments.seed)
    runs = {
        OURS: _with_median_time(ours(), partial(ours, listen=False)).extended_to_limit(arguments.time_limit)
    }
    if pair.known is None:
        pair = replace(pair, known=runs[OURS].distance, proved=runs[OURS].proved)
    for name, peer in peers.items():
        attempt = partial(peer, pair, arguments.peer_limit or arguments.time_limit)
        runs[name] = _audited(_with_median_time(attempt(), attempt))
    if arguments.verbose:
        cells = (
            f"{name} {run.distance:.7g}{' proved' if run.proved else ''} {duration(run.seconds)}"
            for name, run in runs.items()
        )
        print(f"{pair.name}:", "; ".join(cells), flush=True)
    return runs


def _with_median_time(run: Run, again: Callable[[], Run]) -> Run:
    """Return the run, with the median time of several more if it was short."""
    if run.seconds > SHORT_RUN:
        return run
    return replace(run, seconds=median(again().seconds for _ in range(REPEATS)))


def _audited(run: Run) -> Run:
    """Check a peer's distance against the known one, and drop its claim of a proof if its path is longer."""
    check_bounds(run.pair, 0.0, run.distance)
    assert run.pair.known is not None
    return replace(run, proved=run.proved and at_most(run.distance, run.pair.known + run.pair.slack))


def best_known(runs: PairRuns) -> float:
    """Return the least of the pair's known distance and every solver's."""
    known = runs[OURS].pair.known
    return min(*(run.distance for run in runs.values()), runs[OURS].distance if known is None else known)


def excess(distance: float, best: float) -> float:
    """Return the share by which a distance exceeds the best known, or the difference where that is 0."""
    return (distance - best) / (best or 1)
