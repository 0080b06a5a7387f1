"""anyged and its peers on the same pairs, in the same run."""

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

Heat = dict[str, Run]
"""Every solver's run on one pair."""


def add_contest(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--peer", action="append", default=[], choices=PEERS, help="may be repeated")
    parser.add_argument(
        "--program", action="append", default=[], nargs=2, metavar=("NAME", "COMMAND"), help="an outside peer"
    )
    parser.add_argument("--threads", type=int, default=1, help="anyged's")
    parser.add_argument("--time-limit", type=float, default=10, help="seconds a pair")
    parser.add_argument("--peer-limit", type=float, help="the peers' time limit, if it differs")
    parser.add_argument("--verbose", "-v", action="store_true", help="print a line for each pair")


def hold_contest(arguments: argparse.Namespace) -> dict[str, list[Heat]]:
    suites = chosen_suites(arguments)
    load_kernels()
    with ExitStack() as stack:
        peers = {name: PEERS[name](arguments) for name in arguments.peer}
        peers |= {name: stack.enter_context(closing(Program(command))) for name, command in arguments.program}
        for peer in peers.values():
            peer(unrelated(14, 30), 0.5)  # compiles and imports, off the clock
        return {name: [_heat(pair, peers, arguments) for pair in pairs] for name, pairs in suites.items()}


def _heat(pair: Pair, peers: dict[str, Solver], arguments: argparse.Namespace) -> Heat:
    ours = partial(solve_here, pair, arguments.time_limit, threads=arguments.threads, seed=arguments.seed)
    heat = {OURS: _steadied(ours(), partial(ours, listen=False)).charged(arguments.time_limit)}
    if pair.known is None:
        pair = replace(pair, known=heat[OURS].distance, proved=heat[OURS].proved)
    for name, peer in peers.items():
        attempt = partial(peer, pair, arguments.peer_limit or arguments.time_limit)
        heat[name] = _judged(_steadied(attempt(), attempt))
    if arguments.verbose:
        cells = (
            f"{name} {run.distance:.7g}{' proved' if run.proved else ''} {duration(run.seconds)}"
            for name, run in heat.items()
        )
        print(f"{pair.name}:", "; ".join(cells), flush=True)
    return heat


def _steadied(run: Run, again: Callable[[], Run]) -> Run:
    if run.seconds > SHORT_RUN:
        return run
    return replace(run, seconds=median(again().seconds for _ in range(REPEATS)))


def _judged(run: Run) -> Run:
    """A peer's path below a proved distance is somebody's fault; its proof of a longer one is no proof."""
    check_bounds(run.pair, 0.0, run.distance)
    assert run.pair.known is not None
    return replace(run, proved=run.proved and at_most(run.distance, run.pair.known + run.pair.slack))


def best_known(heat: Heat) -> float:
    known = heat[OURS].pair.known
    return min(*(run.distance for run in heat.values()), heat[OURS].distance if known is None else known)


def excess(distance: float, best: float) -> float:
    """Relative to the best known distance, or to 1 where that is 0."""
    return (distance - best) / (best or 1)
