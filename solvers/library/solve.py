"""The library's entry point for two graphs."""

import sys
import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from solvers.requests.checking import CheckedRequest, check_request
from solvers.runtime.cores import usable_cores
from solvers.search.result import Result
from solvers.search.warmup import load_for_pair

NodePairs = Sequence[Sequence[Any]]


def solve(
    source: Any,
    target: Any,
    *,
    costs: str | Mapping[str, Any] = "unit",
    method: str = "auto",
    options: Mapping[str, Any] | None = None,
    time_limit: float = 10,
    threads: int | None = None,
    seed: int = 0,
    threshold: float | None = None,
    gap: float | None = None,
    stall_limit: float | None = None,
    anchors: NodePairs | None = None,
    forbidden: NodePairs | None = None,
    initial_map: NodePairs | None = None,
    on_bound: Callable[[Result], None] | None = None,
) -> Result:
    """The cheapest edit path from `source` to `target` found in time, with a proved lower bound.

    A graph is a node-link dictionary, an adjacency matrix, or an object of NetworkX, igraph, RDKit or
    PyTorch Geometric. The keywords are the fields of `POST /ged`.
    `on_bound` is called on this thread, with the best result so far, whenever a bound improves.
    Raises `InputError`, which names the field or the element, for a request that cannot be solved.

    >>> solve({"edges": [[1, 2], [2, 3]]}, {"edges": [[1, 2], [2, 3], [3, 1]]}).distance
    1.0
    """
    fields = {name: value for name, value in locals().items() if value is not None and name != "on_bound"}
    started = time.monotonic()
    checked = check_request(fields)
    return solve_checked(checked, spent=time.monotonic() - started, on_progress=on_bound)


def solve_checked(
    checked: CheckedRequest,
    *,
    spent: float = 0.0,
    time_limit: float | None = None,
    threads: int | None = None,
    on_progress: Callable[[Result], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
    checkpoint: dict[str, Any] | None = None,
) -> Result:
    """`runner.run`, with `spent` seconds on the clock already. Loading and compiling stay off the clock.

    `threads` is the most that the request may have, by default all cores.
    """
    load_for_pair(checked)
    from solvers.search.runner import run

    return run(
        checked,
        threads=min(checked.request.threads or sys.maxsize, threads or usable_cores()),
        time_limit=time_limit or checked.request.time_limit,
        started=time.monotonic() - spent,
        on_progress=on_progress,
        should_stop=should_stop,
        checkpoint=checkpoint,
    )
