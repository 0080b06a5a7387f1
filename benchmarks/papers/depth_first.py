"""Reproduces the two papers of Abu-Aisheh et al.: deviation against time, the first path, and threads."""

from argparse import Namespace

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from anyged import solve
from benchmarks.generators import dense_graph
from benchmarks.library import solve_here
from benchmarks.pairs import Pair
from benchmarks.report import duration, mean, median, percent, print_table, ratio
from benchmarks.runs import Run
from benchmarks.suites import load_suite

# By the paper's names.
VARIANTS = {
    "ADF": {"first_bound": False, "heuristic": False},
    "ADF-UB": {"heuristic": False},
    "ADF-LB": {"first_bound": False},
    "ADF-UB-LB": {},
}
# The paper's deviations on MUTA-70 after 400 ms, from the best distances that were known then.
PUBLISHED_DEVIATION = {"BP": 0.4524, "ADF": 0.3512, "ADF-UB": 0.3302}
PUBLISHED_FIRST_PATH = {0.1: 2.146, 0.4: 5.365}
TIME_LIMITS = (0.002, 0.003, 0.005, 0.01, 0.025, 0.1, 0.4)


def deviation_against_time(arguments: Namespace) -> None:
    """Plot each variant's deviation from the optimum against its time limit.

    Each point is a run of its own: progress comes too seldom to show the first milliseconds.
    """
    pairs = load_suite(arguments.shared, "muta-70", arguments.seed)[::5]
    bipartite = _deviation([solve_here(pair, 10, method="bipartite") for pair in pairs])
    curves = {
        name: [_deviation([_run_for(pair, limit, options) for pair in pairs]) for limit in TIME_LIMITS]
        for name, options in VARIANTS.items()
    }
    _draw(curves, bipartite, arguments)
    rows = []
    for name, deviation in ({"BP": bipartite} | {name: curve[-1] for name, curve in curves.items()}).items():
        published = PUBLISHED_DEVIATION.get(name, np.nan)
        shares = (1 + deviation) / (1 + bipartite), (1 + published) / (1 + PUBLISHED_DEVIATION["BP"])
        rows.append([name, *map(percent, (deviation, published, *shares))])
    header = [
        "variant",
        "above the optimum",
        "paper: above the best known",
        "cost against BP",
        "paper: the same",
    ]
    print_table(header, rows, f"{len(pairs)} pairs of muta-70 after 400 ms. The plot is {arguments.plot}.")


def _run_for(pair: Pair, limit: float, options: dict[str, bool]) -> Run:
    """Run `dfs` up to the limit. Another process can use up a short limit, so those take the best of five."""
    tries = 5 if limit <= 0.025 else 1
    runs = [solve_here(pair, limit, listen=False, method="dfs", options=options) for _ in range(tries)]
    return min(runs, key=lambda run: run.distance)


def _deviation(runs: list[Run]) -> float:
    return mean(run.distance / run.pair.known - 1 for run in runs if run.pair.known)


def _draw(curves: dict[str, list[float]], bipartite: float, arguments: Namespace) -> None:
    figure = Figure(figsize=(7, 3.2), layout="constrained")
    axes = figure.subplots()
    for name, curve in curves.items():
        axes.plot(1000 * np.array(TIME_LIMITS), curve, "o-", label=name)
    axes.axhline(bipartite, color="grey", linestyle="--", label="bipartite")
    axes.set(
        xscale="log", xlabel="time limit (ms)", ylabel="mean excess over the optimum", title="dfs on muta-70"
    )
    axes.set_ylim(0, 2 * bipartite)
    axes.xaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.grid(alpha=0.3)
    figure.legend(loc="outside right upper", frameon=False)
    arguments.plot.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(arguments.plot, dpi=80)


def first_path(arguments: Namespace) -> None:
    rows = []
    for density, published in PUBLISHED_FIRST_PATH.items():
        pair = Pair("random", *(dense_graph(200, density, arguments.seed + side) for side in range(2)))
        runs = [solve_here(pair, 0.5, method="dfs", options=VARIANTS[name]) for name in ("ADF", "ADF-UB-LB")]
        rows.append([density, *(duration(run.history[0].seconds) for run in runs), duration(published)])
    print_table(
        ["density", "ADF", "ADF-UB-LB", "paper: ADF"], rows, "First path on random graphs of 200 nodes."
    )


def thread_scaling(arguments: Namespace) -> None:
    rows = []
    for suite in ("muta-21-30", "protein-21-30", "muta-70"):
        pairs = load_suite(arguments.shared, suite, arguments.seed)[::15]
        rates = [[_node_rate(pair, threads) for threads in (1, 2)] for pair in pairs]
        speeds = [f"{median(column):,.0f}" for column in zip(*rates, strict=True)]
        rows.append([suite, *speeds, ratio(median(two / one for one, two in rates))])
    caption = "Nodes that `parallel-dfs` expands in a second; medians of three pairs."
    print_table(["suite", "one thread", "two threads", "ratio"], rows, caption)


def _node_rate(pair: Pair, threads: int) -> float:
    result = solve(**pair.request(method="parallel-dfs", threads=threads, time_limit=0.7))
    return result.stats["nodes"] / result.elapsed
