"""Reproduces Table 3 of Boria et al., and compares with the same local searches in GEDLIB."""

from argparse import Namespace
from contextlib import closing
from dataclasses import replace
from typing import Any

from benchmarks.generators import shuffled_copy
from benchmarks.library import solve_here
from benchmarks.pairs import Pair
from benchmarks.peers.program import Program
from benchmarks.report import MISSING, duration, mean, median, percent, print_table
from benchmarks.runs import Run
from benchmarks.suites import load_suite, suite_graphs

MULTI_START: dict[str, Any] = {"first_start": "random"}
RANDPOST = MULTI_START | {"loops": 7, "ratio": 0.125}
GEDLIB_RANDPOST = "--initial-solutions 40 --ratio-runs-from-initial-solutions 0.125 --num-randpost-loops 7"
# The paper's mean distances and then its distances to shuffled copies, without and with RANDPOST.
TABLE_3: list[tuple[str, str, dict[str, Any], tuple[float, ...]]] = [
    ("2-REFINE", "k-refine", {}, (104.57, 92.63, 5.42, 2.45)),
    ("3-REFINE", "k-refine", {"k": 3}, (101.82, 88.49, 5.16, 1.97)),
    ("IPFP", "ipfp", {}, (93.81, 81.36, 2.94, 0.29)),
    ("BP-BEAM", "bp-beam", {}, (136.21, 110.32, 13.25, 6.59)),
    ("IBP-BEAM", "ibp-beam", {}, (116.92, 102.84, 9.35, 5.16)),
]
# Each suite with the step between its sampled pairs.
PEER_SUITES = {
    "muta-21-30": 5,
    "muta-41-50": 5,
    "muta-61-70": 5,
    "muta-91-100": 15,
    "aids-41-50": 5,
    "protein-21-30": 5,
}


def local_runs(pairs: list[Pair], method: str, options: dict[str, Any], seed: int) -> list[Run]:
    return [
        solve_here(pair, 300, listen=False, method=method, options=options, threads=1, seed=seed)
        for pair in pairs
    ]


def randpost_gain(arguments: Namespace) -> None:
    pairs = load_suite(arguments.shared, "muta-70", arguments.seed)
    copies = [
        replace(shuffled_copy(f"copy {at}", graph, arguments.seed), costs=pairs[0].costs)
        for at, graph in enumerate(suite_graphs(arguments.shared, "muta-70"))
    ]
    rows = []
    for name, method, options, published in TABLE_3:
        apart, to_copy = (
            [
                mean(run.distance for run in local_runs(group, method, options | frame, arguments.seed))
                for frame in (MULTI_START, RANDPOST)
            ]
            for group in (pairs, copies)
        )
        # The paper's mean is over the whole matrix, whose diagonal is each graph against itself.
        whole = [mean([off] * (len(copies) - 1) + [on]) for off, on in zip(apart, to_copy, strict=True)]
        cells = zip(whole + to_copy, published, strict=True)
        rows.append([name, *(f"{ours:.2f} ({theirs})" for ours, theirs in cells)])
    header = ["muta-70", "mean distance", "with RANDPOST", "to a shuffled copy", "with RANDPOST"]
    print_table(header, rows, "40 local optima each, with the paper's figures in brackets.")


def against_gedlib(arguments: Namespace) -> None:
    rows = []
    for method, theirs in (("k-refine", "REFINE"), ("ipfp", "IPFP")):
        for suite, step in PEER_SUITES.items():
            pairs = load_suite(arguments.shared, suite, arguments.seed)[::step]
            cells = [
                _quality(local_runs(pairs, method, RANDPOST | {"starts": starts}, arguments.seed))
                for starts in (40, 200)
            ]
            rows.append([f"`{method}`", suite, *cells, _gedlib_quality(arguments.gedlib, theirs, pairs)])
    caption = "RANDPOST with 7 loops and a ratio of 0.125, on one thread: mean excess, median time."
    print_table(["method", "suite", "40 starts", "200 starts", "GEDLIB, 40 starts"], rows, caption)


def _gedlib_quality(command: str | None, method: str, pairs: list[Pair]) -> str:
    if command is None:
        return MISSING
    with closing(Program(f"{command} {method} {GEDLIB_RANDPOST}")) as gedlib:
        return _quality([gedlib(pair, 600) for pair in pairs])


def _quality(runs: list[Run]) -> str:
    excess = mean(run.distance / run.pair.known - 1 for run in runs if run.pair.known)
    return f"{percent(excess)}, {duration(median(run.seconds for run in runs))}"
