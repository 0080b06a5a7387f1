"""Solves a command's request in this process."""

import signal
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any, NoReturn

import anyged
from app.cli.exits import Exit, fail
from app.cli.inputs import RequestFields
from app.cli.live import live_display
from solvers.errors import CacheError, InputError
from solvers.library.solve import solve_checked
from solvers.requests.checking import check_request
from solvers.search.warmup import load_for_pair


@contextmanager
def _reporting_cache_errors() -> Iterator[None]:
    """Turn a failure to store the compiled kernels into one line and exit code 1."""
    try:
        yield
    except CacheError as error:
        fail(str(error), Exit.FAILED)


class LocalSolver:
    """Implements `CommandSolver` with the library."""

    is_remote = False

    def __init__(self) -> None:
        self.interrupted = False

    def pair(self, request: RequestFields) -> dict[str, Any]:
        started = time.monotonic()
        checked = check_request(request)
        spent = time.monotonic() - started
        with _reporting_cache_errors():
            # Until there is a search to stop, Ctrl-C ends the command.
            load_for_pair(checked)
            with self._catching_interrupt(), live_display() as live:
                return solve_checked(
                    checked,
                    spent=spent,
                    on_progress=lambda best: live.bounds(best.lower_bound, best.distance),
                    should_stop=lambda: self.interrupted,
                ).to_json()

    def batch(self, request: RequestFields, as_csv: bool) -> tuple[dict[str, Any], str | None]:
        solve: Callable[..., Any] = anyged.distance_matrix
        if "pairs" in request:
            solve = partial(anyged.paired_distances, targets=None)
        elif request.keys() & {"k", "threshold"}:
            solve = anyged.nearest_neighbors
        with _reporting_cache_errors(), ExitStack() as stack, live_display() as live:
            searching = False

            def should_stop() -> bool:
                """Return whether Ctrl-C was pressed, and start to catch it on the first call.

                That call comes once the kernels are loaded. Until then, Ctrl-C ends the command.
                """
                nonlocal searching
                if not searching:
                    searching = True
                    stack.enter_context(self._catching_interrupt())
                return self.interrupted

            result = solve(**request, on_progress=live.pairs, should_stop=should_stop)
        return result.to_json(), result.to_csv() if as_csv else None

    def kept_collection(self, id: str) -> NoReturn:
        raise InputError(id, "no such file. If this is the id of a service's collection, give --url")

    def kept_graph(self, id: str, index: int) -> NoReturn:
        self.kept_collection(id)

    @contextmanager
    def _catching_interrupt(self) -> Iterator[None]:
        """Make the first Ctrl-C set `interrupted`, which stops the search. A second ends the command."""

        def on_interrupt(*_: object) -> None:
            self.interrupted = True
            signal.signal(signal.SIGINT, previous)

        previous = signal.signal(signal.SIGINT, on_interrupt)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, previous)
