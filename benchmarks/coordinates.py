"""Measures the search on graphs with coordinates: against two baselines, and as the graphs grow."""

import argparse
import math
import runpy
import statistics
import time
from typing import Any

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from benchmarks.audit import check_bounds
from benchmarks.families import family_pairs, gap
from benchmarks.generators import noisy_roads
from benchmarks.large import measure_apart
from benchmarks.large_pairs import LargePair
from benchmarks.library import load_kernels, solve_here
from benchmarks.options import CORES, add_measures, new_parser
from benchmarks.pairs import Pair
from benchmarks.report import duration, print_table, ratio, yes_or_no
from solvers.model.tolerance import TOLERANCE

# The baseline is timed to this multiple of its last gap, so that stalling is not counted.
_NEAR_FINAL_GAP = 1.05
_GROWTH_GAP, _GROWTH_RUNS = 0.02, 3
# One run of some milliseconds is mostly noise. So all take turns at a quick pair, and the medians count.
_MAX_ROUNDS, _SECONDS_FOR_ROUNDS = 5, 4


def _highs_seconds(pair: Pair, baseline: dict[str, Any], time_limit: float) -> float:
    """Return how long HiGHS takes to prove the baseline's program in integers, or infinity if it does not."""
    started = time.perf_counter()
    program = baseline["Program"](pair.request())
    # Its gap is a share of the gain, and ours a share of the distance.
    allowed = TOLERANCE * pair.known / (program.base - pair.known)
    found = milp(
        -program.gain,
        integrality=np.arange(len(program.gain)) < program.count,
        bounds=Bounds(0, 1),
        constraints=LinearConstraint(program.matrix.astype(float), ub=program.limit),
        options={"time_limit": time_limit, "mip_rel_gap": allowed},
    )
    if not found.success:
        return math.inf
    check_bounds(pair, program.base + found.mip_dual_bound, program.base + found.fun)
    return time.perf_counter() - started


def _baseline_gap(pair: Pair, baseline: dict[str, Any], time_limit: float) -> tuple[float, float]:
    """Return the gap at which the SciPy baseline ends, and when it first came near that."""
    started, lower, upper, history = time.perf_counter(), 0.0, math.inf, []
    program = baseline["Program"](pair.request())
    for below, image in baseline["bounds"](program):
        lower, upper = max(lower, below), min(upper, program.cost(image))
        history.append((max(TOLERANCE, 1 - lower / upper), time.perf_counter() - started))
        if history[-1][0] == TOLERANCE or history[-1][1] > time_limit:
            break
    return next(each for each in history if each[0] <= _NEAR_FINAL_GAP * history[-1][0])


def _race_once(pair: Pair, baseline: dict[str, Any], arguments: argparse.Namespace) -> list[float]:
    """Return our seconds to proof, those of HiGHS, SciPy's gap, our seconds to that gap, and SciPy's."""
    limit = arguments.time_limit
    proof = solve_here(pair, limit, listen=False, threads=1).seconds_to_proof
    highs = _highs_seconds(pair, baseline, arguments.peer_limit)
    their_gap, theirs = _baseline_gap(pair, baseline, limit)
    ours = solve_here(pair, limit, listen=False, threads=1, gap=their_gap)
    to_gap = ours.seconds if ours.proved or gap(ours.history[-1]) <= their_gap else math.inf
    return [proof, highs, their_gap, to_gap, theirs]


def race(arguments: argparse.Namespace) -> None:
    """Time the road maps on one thread against HiGHS and against PDHG in SciPy, on the same candidates."""
    baseline = runpy.run_path(str(arguments.shared / "prototype" / "candidate_relaxation.py"))
    rows = []
    load_kernels()
    for pair, _, _ in family_pairs(arguments.shared, "roads", arguments.only):
        started, rounds = time.perf_counter(), [_race_once(pair, baseline, arguments)]
        while len(rounds) < _MAX_ROUNDS and time.perf_counter() - started < _SECONDS_FOR_ROUNDS:
            rounds.append(_race_once(pair, baseline, arguments))
        proof, highs, their_gap, to_gap, theirs = map(statistics.median, zip(*rounds, strict=True))
        against_highs = [duration(proof), duration(highs), ratio(highs / proof)]
        against_scipy = [f"{their_gap:.1e}", duration(to_gap), duration(theirs), ratio(theirs / to_gap)]
        rows.append([pair.name, *against_highs, *against_scipy])
    header = ["pair", "to proof", "HiGHS", "ratio", "SciPy's gap", "to that gap", "SciPy", "ratio"]
    print_table(header, rows)


def growth(arguments: argparse.Namespace) -> None:
    """Time a gap of 2%, and then a whole search, on generated road maps of 10,000 and 100,000 nodes."""
    fields = {"time_limit": arguments.time_limit, "threads": arguments.threads, "seed": arguments.seed}
    rows, times = [], []
    for nodes in (10_000, 100_000):
        listed = LargePair("roads", noisy_roads(nodes, arguments.seed))
        rough = [measure_apart(listed, gap=_GROWTH_GAP, **fields).run for _ in range(_GROWTH_RUNS)]
        seconds = [run.seconds if gap(run.history[-1]) <= _GROWTH_GAP else math.inf for run in rough]
        times.append(statistics.median(seconds))
        whole = measure_apart(listed, **fields)
        ending = [
            f"{gap(whole.run.history[-1]):.1e}",
            yes_or_no(whole.run.proved),
            duration(whole.run.seconds),
        ]
        rows.append([f"{whole.nodes:,}", duration(times[-1]), *ending, f"{whole.peak_bytes / 1e9:.2f} GB"])
    print_table(["nodes", "to a gap of 2%", "last gap", "proved", "time", "memory"], rows)
    print(f"Ten times the nodes take {ratio(times[1] / times[0])} the time to a gap of 2%.")


def main() -> None:
    parser = new_parser(__doc__)
    measures = add_measures(parser, race, growth)
    parser.add_argument("--only", default="", help="race: a regular expression that a pair's name must match")
    parser.add_argument("--time-limit", type=float, default=10, help="seconds a pair")
    parser.add_argument("--peer-limit", type=float, default=30, help="race: seconds a pair for HiGHS")
    parser.add_argument("--threads", type=int, default=CORES, help="growth: a pair")
    arguments = parser.parse_args()
    measures[arguments.measure](arguments)


if __name__ == "__main__":
    main()
