"""Runs anyged through `solve`, timed as a whole call: checking the request and preparing the costs count."""

import time
from collections.abc import Callable
from typing import Any, TypeVar

from anyged import Result, solve
from benchmarks.generators import unrelated
from benchmarks.pairs import Pair
from benchmarks.runs import Bounds, Run, checked_run
from solvers.search.warmup import warm_up

Value = TypeVar("Value")


def timed(function: Callable[..., Value], *args: Any, **fields: Any) -> tuple[Value, float]:
    """Call the function, and return its result and the seconds that it took."""
    started = time.perf_counter()
    return function(*args, **fields), time.perf_counter() - started


def load_kernels(method: str = "auto") -> None:
    """Compile, load and import all that the method needs, to keep that off every later clock."""
    warm_up()
    solve_here(unrelated(8, 12), 0.5, method=method)


def solve_here(pair: Pair, time_limit: float, listen: bool = True, **fields: Any) -> Run:
    """Solve the pair in this process, and return the checked run.

    `listen` records the bounds as they improve, which shows in the time of the shortest solves.
    """
    progress: list[Bounds] = []

    def note(best: Result) -> None:
        progress.append(Bounds(time.perf_counter() - started, best.distance, best.lower_bound))

    request = pair.request(time_limit=time_limit, on_bound=note if listen else None, **fields)
    started = time.perf_counter()
    result = solve(**request)
    seconds = time.perf_counter() - started
    return checked_run(pair, seconds, result.to_json(), progress)
