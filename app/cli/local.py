"""Solving in this process."""

import signal
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from app.cli.exits import say
from app.cli.inputs import Request
from app.cli.live import live_display
from solvers.requests.catalogue import find_method
from solvers.requests.checking import check_request
from solvers.runtime.cores import usable_cores
from solvers.search.warmup import warm_up


class LocalSolver:
    def __init__(self) -> None:
        self.interrupted = False

    def pair(self, request: Request) -> dict[str, Any]:
        # Mistakes are found before the slow start, which is kept off the clock.
        started = time.monotonic()
        checked = check_request(request)
        preparing = time.monotonic() - started
        warm_up(say, checked.method.name)
        from solvers.search.runner import run

        with self._catching_interrupt(), live_display() as live:
            return run(
                checked,
                threads=min(checked.request.threads or sys.maxsize, usable_cores()),
                time_limit=checked.request.time_limit,
                started=time.monotonic() - preparing,
                on_progress=lambda best: live.bounds(best.lower_bound, best.distance),
                should_stop=lambda: self.interrupted,
            ).to_json()

    def batch(self, request: Request, as_csv: bool) -> tuple[dict[str, Any], str | None]:
        """The result, and its CSV if that is asked for."""
        warm_up(say, find_method(request.get("method", "auto")).name)
        from solvers import distance_matrix, nearest_neighbors

        solve: Callable[..., Any] = (
            nearest_neighbors if request.keys() & {"k", "threshold"} else distance_matrix
        )
        with self._catching_interrupt(), live_display() as live:
            result = solve(**request, on_progress=live.pairs, should_stop=lambda: self.interrupted)
        return result.to_json(), result.to_csv() if as_csv else None

    @contextmanager
    def _catching_interrupt(self) -> Iterator[None]:
        """The first Ctrl-C asks the search to stop; a second one ends the command."""

        def note(*_: object) -> None:
            self.interrupted = True
            signal.signal(signal.SIGINT, previous)

        previous = signal.signal(signal.SIGINT, note)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, previous)
