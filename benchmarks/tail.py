"""Measures the slow tail of proofs, and sets this checkout beside an older one, pair by pair."""

import argparse
import csv
import gc
import json
import time
from collections.abc import Iterable
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from zipfile import ZipFile

import numpy as np

from anyged import solve
from benchmarks.audit import WrongAnswer, at_most, check_bounds
from benchmarks.library import load_kernels, solve_here
from benchmarks.options import CORES, add_measures, add_suites, chosen_suites, new_parser
from benchmarks.pairs import Pair, shuffled
from benchmarks.peers.children import Checkout, Myopic
from benchmarks.report import duration, geometric_mean, mean, print_table, ratio, share, with_total, yes_or_no
from benchmarks.runs import Run
from benchmarks.suites import fresh_pairs
from solvers.graphs.formats import parse_text

FRESH = ("mutagenicity", 30, 100, 334), ("aids", 30, 70, 333), ("protein", 20, 50, 333)
SPREAD = "proved in 1 s", "median", "mean", "99th percentile", "slowest"
MYOPIC_THRESHOLD, MYOPIC_SECONDS = 10, 3


def spread(runs: list[Run]) -> list[str]:
    seconds = [run.seconds for run in runs]
    median, high, slowest = np.percentile(seconds, [50, 99, 100])
    return [
        share(run.seconds_to_proof <= 1 for run in runs),
        *map(duration, (median, mean(seconds), high, slowest)),
    ]


def load_and_freeze(pairs: Iterable[Pair]) -> list[Pair]:
    """Load the pairs, and keep the garbage collector's passes over them off the solver's clock."""
    loaded = list(pairs)
    gc.freeze()
    return loaded


def cross_checked(ours: Run, theirs: Run) -> tuple[Run, Run]:
    """Return both runs, after checking that neither's lower bound is above the other's path."""
    check_bounds(ours.pair, ours.lower_bound, theirs.distance)
    check_bounds(ours.pair, theirs.lower_bound, ours.distance)
    return ours, theirs


def _beside_checkout(
    arguments: argparse.Namespace, groups: dict[str, list[Pair]]
) -> dict[str, list[tuple[Run, Run]]]:
    """Solve each pair in this checkout and in the other, and return the median run of each, by group."""
    # Both run in a process of their own, so that neither pays for this one's heap.
    with closing(Checkout(Path(__file__).parents[1])) as this, closing(Checkout(arguments.checkout)) as other:

        def median_runs(pair: Pair) -> tuple[Run, Run]:
            turns = [
                cross_checked(*(each(pair, 10, arguments.threads) for each in (this, other)))
                for _ in range(arguments.repeats)
            ]
            ours, theirs = (sorted(runs, key=lambda run: run.seconds) for runs in zip(*turns, strict=True))
            return ours[len(ours) // 2], theirs[len(theirs) // 2]

        return {name: [median_runs(pair) for pair in pairs] for name, pairs in groups.items()}


def fresh(arguments: argparse.Namespace) -> None:
    """Solve 1,000 random pairs of molecules and proteins; with --checkout, there too."""
    groups = {
        f"{name}:{smallest}-{largest}": load_and_freeze(
            fresh_pairs(arguments.shared, name, smallest, largest, count, arguments.seed)
        )
        for name, smallest, largest, count in FRESH
    }
    rows = []
    if arguments.checkout:
        for name, group in with_total(_beside_checkout(arguments, groups)).items():
            for label, runs in zip((name, "the same, other checkout"), zip(*group, strict=True), strict=True):
                rows.append([label, *spread(list(runs))])
    else:
        solved = {
            name: [solve_here(pair, 10, listen=False, threads=arguments.threads) for pair in pairs]
            for name, pairs in groups.items()
        }
        rows = [[name, *spread(group)] for name, group in with_total(solved).items()]
    print_table(["pairs", *SPREAD], rows)


def release(arguments: argparse.Namespace) -> None:
    """Time the suites beside the checkout in --checkout."""
    run_pairs = _beside_checkout(arguments, chosen_suites(arguments))
    rows = []
    for name, group in with_total(run_pairs).items():
        ours, theirs = (geometric_mean(run.seconds for run in runs) for runs in zip(*group, strict=True))
        rows.append([name, duration(ours), duration(theirs), ratio(theirs / ours)])
    print_table(["suite", "this checkout", "the other", "speed-up"], rows, "Geometric means.")


def _table(arguments: argparse.Namespace, name: str) -> list[list[str]]:
    with ZipFile(arguments.shared / "data" / "mces.zip") as archive:
        return list(csv.reader(archive.read(name).decode().splitlines()))


def _molecules(name: str, smiles: list[str], seed: int) -> Pair:
    source, target = (shuffled(parse_text("smiles", text, name), f"{seed} {text}") for text in smiles)
    return Pair(name, source, target, "mces")


def _check_published_outputs(arguments: argparse.Namespace) -> None:
    outputs = {row[0]: row for row in _table(arguments, "example_data_out.csv")}
    for number, *smiles in _table(arguments, "example_data.csv"):
        pair, (_, value, _, mode) = _molecules(f"example {number}", smiles, arguments.seed), outputs[number]
        run = solve_here(
            replace(pair, known=float(value), proved=True) if mode == "1" else pair, 60, threads=1
        )
        if not (run.proved and at_most(float(value), run.distance)):
            raise WrongAnswer(pair, f"{run.lower_bound} to {run.distance} does not bear out {value}")
    print(f"All {len(outputs)} published outputs agree.\n", flush=True)


def mces(arguments: argparse.Namespace) -> None:
    """Solve 5,000 pairs of molecules on one thread, for 1 s each; with --checkout, every third there too."""
    _check_published_outputs(arguments)
    rows = enumerate(_table(arguments, "pairs.csv")[1:])
    pairs = load_and_freeze(_molecules(f"mces#{number}", smiles, arguments.seed) for number, smiles in rows)
    older = Checkout(arguments.checkout) if arguments.checkout else None
    runs, run_pairs = [], []
    for number, pair in enumerate(pairs):
        runs.append(solve_here(pair, 1, listen=False, threads=1))
        if older and number % 3 == 0:
            run_pairs.append(cross_checked(runs[-1], older(pair, 1, threads=1)))
    table = [["all", *spread(runs)]]
    if older:
        older.close()
        for name, group in zip(
            ("every third", "the same, other checkout"), zip(*run_pairs, strict=True), strict=True
        ):
            table.append([name, *spread(list(group))])
    print_table(["pairs", *SPREAD], table, "An unproved pair counts as the limit.")


def myopic(arguments: argparse.Namespace) -> None:
    """Solve a sample of those pairs beside myopic-mces, exactly and up to its usual threshold."""
    table, rows = _table(arguments, "pairs.csv")[1:], []
    sample = table[:: len(table) // (arguments.sample or 25)]
    with closing(Myopic(arguments.python)) as peer:
        for threshold in (None, MYOPIC_THRESHOLD):
            run_pairs = []
            for smiles in sample:
                pair = _molecules(" ".join(smiles), smiles, arguments.seed)
                ours = solve_here(pair, MYOPIC_SECONDS, listen=False, threads=1)
                run_pairs.append(cross_checked(ours, peer(pair, smiles, threshold, MYOPIC_SECONDS)))
            names = "anyged, exact", f"myopic-mces, {f'up to {threshold}' if threshold else 'exact'}"
            for name, runs in zip(names, zip(*run_pairs, strict=True), strict=True):
                seconds = [run.seconds for run in runs]
                times = duration(geometric_mean(seconds)), duration(mean(seconds))
                rows.append([name, share(run.proved for run in runs), *times])
    print_table(["solver", f"exact in {MYOPIC_SECONDS} s", "geometric mean", "mean"], rows)


def cases(arguments: argparse.Namespace) -> None:
    """Solve the small requests of slow-cases.json."""
    rows = []
    for case in json.loads((arguments.shared / "slow-cases.json").read_text()):
        started = time.perf_counter()
        result = solve(**case["request"], time_limit=10, threads=arguments.threads, seed=arguments.seed)
        seconds = time.perf_counter() - started
        rows.append([case["name"], result.distance, yes_or_no(result.optimal), duration(seconds)])
    print_table(["case", "distance", "proved", "time"], rows)


def main() -> None:
    parser = new_parser(__doc__)
    measures = add_measures(parser, fresh, release, mces, myopic, cases)
    add_suites(parser, ["published"])
    parser.add_argument("--threads", type=int, default=CORES, help="a pair")
    parser.add_argument("--repeats", type=int, default=1, help="turns of both checkouts at each pair")
    parser.add_argument("--checkout", type=Path, help="the folder of another version of anyged")
    parser.add_argument("--python", default="python", help="an interpreter that has myopic-mces")
    arguments = parser.parse_intermixed_args()
    if arguments.measure == "release" and not arguments.checkout:
        parser.error("release needs --checkout")
    load_kernels()
    measures[arguments.measure](arguments)


if __name__ == "__main__":
    main()
