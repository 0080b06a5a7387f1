"""Solves real pairs of large graphs. Each runs in a process of its own, whose peak memory is noted."""

import argparse
import math
import resource
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import Any, NamedTuple

from anyged import solve
from benchmarks.audit import at_most, check_bounds, check_result, edges_of, nodes_of
from benchmarks.large_pairs import LargePair, fresh_pairs, listed_pairs, rewritten_library
from benchmarks.library import load_kernels
from benchmarks.options import CORES, add_measures, new_parser
from benchmarks.pairs import Pair
from benchmarks.report import duration, print_table, ratio, share, yes_or_no
from benchmarks.runs import Bounds, Run

_PLAIN_FAMILIES = ("networks", "meshes")


class Measured(NamedTuple):
    """Holds a large pair's run, and the peak memory of its process."""

    listed: LargePair
    run: Run
    peak_bytes: int

    def at(self, seconds: float) -> Bounds:
        seen = [bounds for bounds in self.run.history if bounds.seconds <= seconds]
        return seen[-1] if seen else Bounds(seconds, math.inf)

    @property
    def nodes(self) -> int:
        return len(self.run.pair.source["nodes"])


def _solve(pair: Pair, fields: dict[str, Any]) -> tuple[tuple, int]:
    load_kernels()
    progress: list[Bounds] = []
    started = time.perf_counter()

    def note(best: Any) -> None:
        progress.append(Bounds(time.perf_counter() - started, best.distance, best.lower_bound))

    result = solve(**pair.request(**fields), on_bound=note)
    seconds, peak = time.perf_counter() - started, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss << 10
    check_result(pair, result.to_json())
    for bounds in progress:
        check_bounds(pair, bounds.lower, result.distance)
    return (seconds, result.distance, result.lower_bound, result.optimal, progress), peak


def measure_apart(listed: LargePair, **fields: Any) -> Measured:
    """Solve the pair in a new process, with these fields of the request, and check the answer."""
    with ProcessPoolExecutor(1, get_context("forkserver")) as process:
        outcome, peak = process.submit(_solve, listed.pair, fields).result()
    return Measured(listed, Run(listed.pair, *outcome), peak)


def _run_all(pairs: Any, arguments: argparse.Namespace) -> list[Measured]:
    chosen = (
        each for each in pairs if any(word in f"{each.family} {each.pair.name}" for word in arguments.only)
    )
    fields = {"time_limit": arguments.time_limit, "threads": arguments.threads, "seed": arguments.seed}
    found = [measure_apart(each, **fields) for each in chosen]
    header = ["pair", "nodes", "known", "after 1 s", "distance", "lower bound", "proved", "time", "memory"]
    rows = [
        [
            each.run.pair.name,
            f"{each.nodes:,}",
            each.run.pair.known,
            each.at(1).upper,
            each.run.distance,
            each.run.lower_bound,
            yes_or_no(each.run.proved),
            duration(each.run.seconds),
            f"{each.peak_bytes / 1e9:.2f} GB",
        ]
        for each in found
    ]
    print_table(header, rows)
    return found


def counts_bound(pair: Pair) -> float:
    """Return the lower bound from the counts of labels under unit costs, and 0 under any others.

    Each element beyond the labels that both graphs have takes an edit.
    """
    if pair.costs != "unit":
        return 0.0
    total = 0
    for elements_of in (nodes_of, edges_of):
        old, new = (
            Counter(frozenset(attributes.items()) for attributes in elements_of(graph).values())
            for graph in (pair.source, pair.target)
        )
        total += max(old.total(), new.total()) - (old & new).total()
    return total


def _is_near(each: Measured) -> bool:
    return at_most(each.run.distance, 1.02 * each.run.pair.known + 2)


def listed(arguments: argparse.Namespace) -> None:
    """Solve the data folder's pairs, and compare with their best known distances and bounds."""
    found = _run_all(listed_pairs(arguments.shared), arguments)
    smaller, limit = [each for each in found if each.nodes <= 20_000], arguments.time_limit
    checks = {
        "within 2% and 2 of the best known": map(_is_near, found),
        "below the best known": (each.run.distance < each.run.pair.known for each in found),
        "after 1 s, within 10% of the baseline (to 20,000 nodes)": (
            each.at(1).upper <= 1.1 * each.listed.baseline for each in smaller
        ),
        "after 1 s, the bound from counts or better": (
            at_most(counts_bound(each.run.pair), each.at(1).lower) for each in found
        ),
        "the best known lower bound or better": (
            at_most(each.listed.lower_bound, each.run.lower_bound) for each in found
        ),
        "proved": (each.run.proved for each in found),
        "proved, of the programs and circuits of over 1,000 nodes": (
            each.run.proved
            for each in found
            if each.nodes > 1000 and each.listed.family not in _PLAIN_FAMILIES
        ),
        "in time, to 5% or 50 ms": (each.run.seconds <= limit + max(0.05, limit / 20) for each in found),
    }
    rows = [[name, share(outcomes)] for name, outcomes in checks.items()]
    worst = max(each.run.distance / each.run.pair.known for each in found)
    print_table(["measure", "pairs"], [*rows, ["the worst against the best known", ratio(worst)]])


def fresh(arguments: argparse.Namespace) -> None:
    """Solve edited programs, noisy networks and meshes made from --seed, against their edits' cost."""
    found = _run_all(fresh_pairs(arguments.shared, arguments.seed), arguments)
    rows = [["within 2% and 2 of the edits", share(map(_is_near, found))]]
    print_table(["measure", "pairs"], [*rows, ["proved", share(each.run.proved for each in found)]])


def growth(arguments: argparse.Namespace) -> None:
    """Time a path within twice the cost of the edits, on syntax trees of 10,000 and 100,000 nodes."""
    found = _run_all((rewritten_library(nodes, arguments.seed) for nodes in (10_000, 100_000)), arguments)
    times = [each.run.seconds_to(2 * each.run.pair.known) for each in found]
    print_table(
        ["10,000 nodes", "100,000 nodes", "ratio"], [[*map(duration, times), ratio(times[1] / times[0])]]
    )


def main() -> None:
    parser = new_parser(__doc__)
    measures = add_measures(parser, listed, fresh, growth)
    parser.add_argument(
        "--only", nargs="+", default=[""], help="the pairs whose family or name holds such a text"
    )
    parser.add_argument("--time-limit", type=float, default=10, help="seconds a pair")
    parser.add_argument("--threads", type=int, default=CORES, help="a pair")
    arguments = parser.parse_args()
    measures[arguments.measure](arguments)


if __name__ == "__main__":
    main()
