"""Measures what the exact methods prove: the small suites, and Table 1 of Lerouge et al."""

from argparse import Namespace

from benchmarks.library import solve_here
from benchmarks.report import duration, median, print_table
from benchmarks.runs import Run
from benchmarks.suites import fresh_pairs, load_suite

SMALL_SUITES = ("alkane", "acyclic", "letter-high", "aids-small")
# The data set, its range of sizes, and the share that the paper proves in 300 s.
TABLE_1 = {
    "GREC-20": ("grec", 20, 20, "99.5%"),
    "Protein-20": ("protein", 20, 20, "83.1%"),
    "Protein-30": ("protein", 30, 30, "37.9%"),
    "PAH": ("pah", 1, 100, "51%"),
}


def small_suites(arguments: Namespace) -> None:
    suites = [load_suite(arguments.shared, name, arguments.seed) for name in SMALL_SUITES]
    rows = []
    for method in ("dfs", "parallel-dfs", "astar", "blp"):
        runs = [[solve_here(pair, 10, listen=False, method=method) for pair in pairs] for pairs in suites]
        slowest = max(run.seconds for suite in runs for run in suite)
        rows.append([f"`{method}`", *map(_proved, runs), duration(slowest)])
    print_table(["method", *SMALL_SUITES, "slowest"], rows, "Proved in 10 s at the defaults; median time.")


def blp_share(arguments: Namespace) -> None:
    rows = []
    for name, (dataset, smallest, largest, published) in TABLE_1.items():
        pairs = fresh_pairs(
            arguments.shared, dataset, smallest, largest, arguments.blp_sample, arguments.seed
        )
        cells = [
            _proved([solve_here(pair, arguments.blp_limit, method="blp", options=options) for pair in pairs])
            for options in ({"formulation": "paper"}, {"formulation": "oriented"})
        ]
        rows.append([name, *cells, published])
    caption = f"Random pairs that `blp` proves in {arguments.blp_limit:g} s; median time."
    print_table(["set", "`paper`", "`oriented`", "the paper, in 300 s"], rows, caption)


def _proved(runs: list[Run]) -> str:
    return f"{sum(run.proved for run in runs)}/{len(runs)}, {duration(median(run.seconds for run in runs))}"
