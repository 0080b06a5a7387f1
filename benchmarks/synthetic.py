"""Solves generated graphs that are too large for the suites."""

import argparse
from collections.abc import Callable
from functools import partial

from benchmarks import generators
from benchmarks.audit import at_most
from benchmarks.library import load_kernels, solve_here
from benchmarks.options import CORES, add_measures, new_parser
from benchmarks.pairs import NodeLink
from benchmarks.peers import quadratic
from benchmarks.report import duration, median, print_table, share, yes_or_no
from benchmarks.suites import suite_graphs

Family = Callable[[int], NodeLink]
"""Makes a graph from a seed."""

RANDOM: dict[str, Family] = {
    f"random, 200 nodes, density {density}": partial(generators.dense_graph, 200, density)
    for density in (0.1, 0.4)
}
COPIED: dict[str, Family] = {
    "random, 200 nodes, 300 edges": partial(generators.random_graph, 200, 300),
    **RANDOM,
    "grid, 14 x 14": lambda _: generators.grid(14, 14),
    "grid, 25 x 40": lambda _: generators.grid(25, 40),
    "tree, 200 nodes": partial(generators.tree, 200),
    "tree, 1,000 nodes": partial(generators.tree, 1000),
}
EDITED: dict[str, Family] = {
    **RANDOM,
    "sparse labelled, 1,000 nodes": partial(generators.sparse_labelled, 1000),
    "sparse labelled, 3,000 nodes": partial(generators.sparse_labelled, 3000),
    "control flow, 200 nodes": partial(generators.control_flow, 200),
}
EDITS = (10, 20, 15)


def _chosen(families: dict[str, Family], arguments: argparse.Namespace) -> dict[str, Family]:
    return {name: family for name, family in families.items() if arguments.only in name}


def _seeds(arguments: argparse.Namespace, usual_count: int) -> range:
    return range(arguments.seed, arguments.seed + (arguments.sample or usual_count))


def copies(arguments: argparse.Namespace) -> None:
    """Solve each graph against a shuffled copy."""
    molecules = suite_graphs(arguments.shared, "muta-70")
    families: dict[str, Family] = {"muta-70": lambda seed: molecules[seed % len(molecules)], **COPIED}
    rows = []
    for name, family in _chosen(families, arguments).items():
        pairs = [generators.shuffled_copy(name, family(seed), seed) for seed in _seeds(arguments, 10)]
        runs = [solve_here(pair, arguments.time_limit or 1, threads=arguments.threads) for pair in pairs]
        times = [run.seconds for run in runs]
        in_time = share(run.seconds_to_proof < 0.1 for run in runs)
        rows.append(
            [name, share(run.proved for run in runs), in_time, duration(median(times)), duration(max(times))]
        )
    print_table(["graph", "proved 0", "within 0.1 s", "median", "slowest"], rows)


def planted(arguments: argparse.Namespace) -> None:
    """Solve each graph against a shuffled copy with 10 to 20 edits."""
    rows = []
    for name, family in _chosen(EDITED, arguments).items():
        for seed in _seeds(arguments, 3):
            edits = EDITS[seed % len(EDITS)]
            pair = generators.planted(f"{name}, seed {seed}", family(seed), edits, seed)
            run = solve_here(pair, arguments.time_limit or 8, threads=arguments.threads)
            times = duration(run.seconds_to(edits)), duration(run.seconds_to_proof)
            rows.append([name, edits, run.distance, run.lower_bound, *times])
    print_table(
        ["graph", "planted", "distance", "lower bound", "time to planted cost", "time to proof"], rows
    )


def unrelated(arguments: argparse.Namespace) -> None:
    """Solve two random graphs of 200 nodes at density 0.4, beside SciPy's quadratic_assignment."""
    time_limit, rows = arguments.time_limit or 10, []
    for seed in _seeds(arguments, 3):
        pair = generators.unrelated(200, round(0.4 * 200 * 199 / 2), seed)
        ours, peer = (
            solve_here(pair, time_limit, threads=arguments.threads),
            quadratic.solve(pair, time_limit),
        )
        better = yes_or_no(not at_most(peer.distance, ours.distance))
        times = duration(ours.history[0].seconds), duration(ours.seconds_to(peer.distance))
        rows.append([seed, ours.distance, peer.distance, better, *times])
    print_table(["seed", "distance", "SciPy", "better", "first path", "time to SciPy's distance"], rows)


def main() -> None:
    parser = new_parser(__doc__)
    measures = add_measures(parser, copies, planted, unrelated)
    parser.add_argument("--only", default="", help="the kinds of graph whose name holds this text")
    parser.add_argument("--sample", type=int, help="pairs of each kind, in place of 10, 3 and 3")
    parser.add_argument("--time-limit", type=float, help="seconds a pair, in place of 1, 8 and 10")
    parser.add_argument("--threads", type=int, default=CORES, help="a pair")
    arguments = parser.parse_args()
    load_kernels()
    measures[arguments.measure](arguments)


if __name__ == "__main__":
    main()
