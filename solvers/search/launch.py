"""Starts a method on a search. Single pairs and batches both go through here."""

import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from solvers.kernels.loading import load
from solvers.requests.catalogue import Method
from solvers.requests.options import Options
from solvers.runtime.forking import importing
from solvers.search.state import Search


class Algorithm(NamedTuple):
    """Holds the functions of one stage of a method, whose module declares it as `ALGORITHM`.

    All of them offer maps and bounds to the search.
    """

    # Given the problem, the search and the method's options, goes on until it is done or must stop.
    run: Callable[[Any, Search, Any], None] | None = None
    # Milliseconds of work on the calling thread, which settle the smallest problems before a thread starts.
    quick_start: Callable[[Any, Search], None] | None = None
    # Last work on the bounds, also for a search that had ended before this stage began.
    finish: Callable[[Any], None] | None = None


def launch(
    method: Method,
    options: Options,
    search: Search,
    carry_out: Callable[[Callable[[], None]], None],
    should_stop: Callable[[], bool] | None = None,
) -> None:
    """Run the method's stages until the search ends. `carry_out` calls each `run`, on any thread.

    Raises `Abandoned` if `should_stop` says so while a stage compiles.
    """
    problem = search.problem
    if not min(search.shape):
        search.offer_bound(0.0)
        return
    for module in method.modules_for(max(search.shape), search.is_sparse):
        algorithm = _loaded(module, search, should_stop)
        if algorithm.quick_start:
            algorithm.quick_start(problem, search)
        if algorithm.run and not search.should_stop:
            carry_out(partial(algorithm.run, problem, search, options))
        if algorithm.finish:
            algorithm.finish(search)
        if search.should_stop:
            return


def _loaded(module: str, search: Search, should_stop: Callable[[], bool] | None) -> Algorithm:
    """Return the module's `ALGORITHM`. The time taken to load or compile it does not count for the search."""
    if not hasattr(sys.modules.get(module), "ALGORITHM"):
        before = time.monotonic()
        with importing:
            load(module, should_stop=should_stop)
        search.exclude_time(time.monotonic() - before)
    algorithm: Algorithm = sys.modules[module].ALGORITHM
    return algorithm
