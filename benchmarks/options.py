"""Defines the command-line flags that the benchmarks share, and loads the pairs that they choose."""

import argparse
import re
from collections.abc import Callable, Sequence
from pathlib import Path

from benchmarks.pairs import Pair
from benchmarks.suites import PUBLISHED, fresh_pairs, load_suite, suite_names
from solvers.runtime.cores import usable_cores

CORES = usable_cores()
FRESH_PAIRS = 20


def new_parser(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        description=description, formatter_class=argparse.ArgumentDefaultsHelpFormatter
    )
    parser.add_argument("--shared", type=Path, default=Path("../shared"), help="holds suites/ and data/")
    parser.add_argument("--seed", type=int, default=0, help="of the shuffles and the generated graphs")
    return parser


def add_measures(
    parser: argparse.ArgumentParser, *measures: Callable[..., None]
) -> dict[str, Callable[..., None]]:
    """Let the first argument, `measure`, name one of these functions. Return them by name."""
    named = {measure.__name__.replace("_", "-"): measure for measure in measures}
    summaries = " ".join(f"{name}: {measure.__doc__}" for name, measure in named.items())
    parser.add_argument("measure", choices=named, help=summaries.replace("%", "%%"))  # argparse formats it
    return named


def add_suites(parser: argparse.ArgumentParser, default: Sequence[str], sample: int | None = None) -> None:
    forms = "a suite, `published`, `all`, one pair as `muta-70#3`, or fresh pairs by size as `aids:30-40`"
    parser.add_argument("suites", nargs="*", default=list(default), help=forms)
    parser.add_argument("--sample", type=int, default=sample, help="pairs a suite, evenly spaced")


def chosen_suites(arguments: argparse.Namespace) -> dict[str, list[Pair]]:
    if not (known := suite_names(arguments.shared)):
        raise SystemExit(f"{arguments.shared / 'suites'} holds no suites; give their folder with --shared")
    groups: dict[str, Sequence[str]] = {"published": PUBLISHED, "all": known}
    names = [name for word in arguments.suites for name in groups.get(word, [word])]
    return {name: _pairs(name, known, arguments) for name in names}


def _pairs(name: str, known: list[str], arguments: argparse.Namespace) -> list[Pair]:
    if fresh := re.fullmatch(r"(\w+):(\d+)-(\d+)", name):
        count = arguments.sample or FRESH_PAIRS
        return fresh_pairs(arguments.shared, fresh[1], int(fresh[2]), int(fresh[3]), count, arguments.seed)
    suite, _, index = name.partition("#")
    if suite not in known:
        raise SystemExit(f"there is no suite {suite!r}; the suites are {', '.join(known)}")
    pairs = load_suite(arguments.shared, suite, arguments.seed)
    if index:
        return [pairs[int(index)]]
    count = min(arguments.sample or len(pairs), len(pairs))
    return [pairs[step * len(pairs) // count] for step in range(count)]
