"""The one-thread study that the exact search grew from, loaded from the data folder."""

import runpy
import time
from pathlib import Path

import numpy as np

from benchmarks.pairs import Pair
from benchmarks.peers.numeric import gains, numeric
from benchmarks.runs import Run

FINEST_QUANTUM = 0.001
# It does not adapt its primal weight, so it gets the values known to suit it.
USUAL_WEIGHT, CMU_WEIGHT = 1.5, 0.1


class Prototype:
    def __init__(self, shared: Path) -> None:
        self._solve = runpy.run_path(str(shared / "prototype" / "relaxation_search.py"))["solve"]

    def __call__(self, pair: Pair, time_limit: float) -> Run:
        started = time.perf_counter()
        arrays = numeric(pair)
        costs = arrays.nodes.costs_by_element(), arrays.edges.costs_by_element()
        quantum = max(_quantum(*costs), pair.slack)
        weight = CMU_WEIGHT if pair.costs == "cmu" else USUAL_WEIGHT
        lower_bound, distance, _ = self._solve(
            arrays.source_ends, arrays.target_ends, *costs, quantum, time_limit, weight
        )
        return Run(pair, time.perf_counter() - started, distance, lower_bound, lower_bound == distance)


def _quantum(*costs: np.ndarray) -> float:
    """The greatest common divisor of the gains, each rounded to the finest quantum."""
    steps = np.concatenate([gains(table).ravel() for table in costs]) / FINEST_QUANTUM
    return FINEST_QUANTUM * max(1, int(np.gcd.reduce(steps.round().astype(np.int64))))
