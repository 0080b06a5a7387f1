"""Solves families of real pairs, and compares each answer with the best known distance and bound."""

import argparse
import gc
import gzip
import json
import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from benchmarks.audit import at_most
from benchmarks.library import load_kernels, solve_here
from benchmarks.options import CORES, new_parser
from benchmarks.pairs import Pair
from benchmarks.report import duration, print_table, share, yes_or_no
from benchmarks.runs import Bounds, Run


class KnownPair(NamedTuple):
    """Holds a pair whose `known` is the best known distance, with the best known bound and a time limit."""

    pair: Pair
    lower_bound: float
    seconds: float


def family_pairs(shared: Path, family: str, only: str = "") -> Iterator[KnownPair]:
    """Yield the family's pairs whose names match the regular expression `only`."""
    file = shared / "families" / f"{family}.json.gz"
    if not file.exists():
        raise SystemExit(f"there is no {file}; give the data folder with --shared")
    with gzip.open(file) as stream:
        entries = json.load(stream)
    gc.freeze()  # or a collection of these many objects would fall on some pair's clock
    for entry in entries:
        if re.search(only, entry["name"]):
            distance, lower_bound = entry["distance"], entry["lower_bound"]
            proved = at_most(distance, lower_bound)
            pair = Pair(entry["name"], entry["source"], entry["target"], entry["costs"], distance, proved)
            yield KnownPair(pair, lower_bound, entry["seconds"])


def excess(bounds: Bounds, known: float) -> float:
    """Return how far the path is above the best known, as a fraction of that, or of 1 if that is less."""
    return (bounds.upper - known) / max(known, 1.0)


def gap(bounds: Bounds) -> float:
    """Return the distance between the bounds, as a fraction of the upper."""
    if not math.isfinite(bounds.upper):
        return 1.0
    return (bounds.upper - bounds.lower) / bounds.upper if bounds.upper else 0.0


def bounds_at(run: Run, seconds: float) -> Bounds:
    """Return the last bounds that the run had announced by then."""
    seen = [bounds for bounds in run.history if bounds.seconds <= seconds]
    return seen[-1] if seen else Bounds(seconds, math.inf)


def _row(known: KnownPair, run: Run, early: float) -> list[object]:
    first, last = bounds_at(run, early), run.history[-1]
    fractions = [figure for at in (last, first) for figure in (excess(at, known.pair.known), gap(at))]
    return [
        known.pair.name,
        f"{len(known.pair.source['nodes']):,}",
        known.pair.known,
        known.lower_bound,
        run.distance,
        run.lower_bound,
        yes_or_no(run.proved),
        duration(run.seconds),
        *(f"{fraction:.3%}" for fraction in fractions),
    ]


def _report(family: str, runs: list[tuple[KnownPair, Run]], early: float) -> None:
    header = ["pair", "nodes", "known", "known bound", "distance", "lower bound", "proved", "time"]
    header += ["excess", "gap", f"excess at {early:g} s", f"gap at {early:g} s"]
    print_table(header, [_row(known, run, early) for known, run in runs], family)
    summary = {
        "the best known distance or better": [at_most(run.distance, run.pair.known) for _, run in runs],
        "the best known bound or better": [
            at_most(known.lower_bound, run.lower_bound) for known, run in runs
        ],
        "proved": [run.proved for _, run in runs],
        "proved, where the optimum is known": [run.proved for _, run in runs if run.pair.proved],
    }
    print_table(["measure", "pairs"], [[name, share(outcomes)] for name, outcomes in summary.items()])


def _solve(known: KnownPair, arguments: argparse.Namespace) -> Run:
    seconds = arguments.seconds or known.seconds
    return solve_here(known.pair, seconds, threads=arguments.threads, seed=arguments.seed)


def main() -> None:
    parser = new_parser(__doc__)
    parser.add_argument("families", nargs="+", help="names of files in families/, such as `roads`")
    parser.add_argument("--only", default="", help="a regular expression that a pair's name must match")
    parser.add_argument("--seconds", type=float, help="a pair; if left out, the family's usual limit")
    parser.add_argument("--early", type=float, default=2, help="also report the bounds after these seconds")
    parser.add_argument("--threads", type=int, default=CORES, help="a pair")
    arguments = parser.parse_args()
    load_kernels()
    for family in arguments.families:
        pairs = family_pairs(arguments.shared, family, arguments.only)
        if runs := [(known, _solve(known, arguments)) for known in pairs]:
            _report(family, runs, arguments.early)


if __name__ == "__main__":
    main()
