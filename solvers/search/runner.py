"""Runs a checked request: folds it, starts its method, and watches the search from the calling thread."""

import math
import time
from collections.abc import Callable
from typing import Any

from solvers.kernels.loading import Abandoned
from solvers.model.folding import FoldedPair
from solvers.model.normalization import cost_threshold
from solvers.requests.checking import CheckedRequest
from solvers.search.backend import Backend, choose_backend
from solvers.search.launch import launch
from solvers.search.reporter import Reporter
from solvers.search.result import Result, StaleCheckpoint
from solvers.search.shared_ids import start_from_ids
from solvers.search.state import Search, SearchThread
from solvers.search.stopping import StoppingRules

# How often the calling thread asks whether to stop, and the least time between two reports.
_POLL_SECONDS = 0.005
_REPORT_SECONDS = 0.02
# Reporting on large graphs is slow, and may take one part in this many of the calling thread's time.
_REPORT_SHARE = 10
# The search ends this much early for each node and edge, to write the edit path within the limit.
_SECONDS_PER_EDIT = 1.2e-6


def run(
    checked: CheckedRequest,
    *,
    threads: int,
    time_limit: float,
    started: float | None = None,
    on_start: Callable[[Search], None] | None = None,
    on_progress: Callable[[Result], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
    checkpoint: dict[str, Any] | None = None,
) -> Result:
    """Solve `checked` within `time_limit` seconds of `started`, a reading of `time.monotonic`.

    The callbacks run on the calling thread. `on_start` gets the search before its method runs. `on_progress`
    gets the best result so far when a bound has moved, the last bounds included. `checkpoint` is that of an
    earlier result for the same request. If it has a `distance` that its map does not cost, this raises
    `StaleCheckpoint` before any callback runs.
    """
    started = time.monotonic() if started is None else started
    graphs = checked.labelled_source, checked.labelled_target
    seconds = started + time_limit - time.monotonic()
    backend = choose_backend(checked.method, *graphs, checked.costs, checked.constraints, seconds)
    folded, started = backend.folded, started + backend.loading_seconds
    rules = stopping_rules(checked, started + time_limit - time.monotonic())
    search = backend.new_search(rules, threads, checked.request.seed)
    same_id = None
    if checked.constraints.initial_map:
        search.offer_map(folded.problem_image(checked.constraints.initial_map))
    elif checked.method.name == "auto":
        same_id = start_from_ids(backend, search, checked.source, checked.target, checked.costs.node)
    if checkpoint:
        if "distance" in checkpoint and not _has_its_distance(checkpoint, checked, backend):
            raise StaleCheckpoint
        _restore(checkpoint, folded, search)
    known_bound = checkpoint["lower_bound"] if checkpoint else 0.0
    reporter = Reporter(checked, backend, search, started, known_bound, same_id)

    def report() -> None:
        if on_progress and (result := reporter.progress()):
            on_progress(result)

    if on_start:
        on_start(search)
    watcher = _Watcher(search, report, should_stop)
    try:
        launch(checked.method, checked.options, search, watcher.watch, watcher.is_stopped)
    except Abandoned:
        search.stop()
    report()
    return reporter.final(watcher.was_stopped)


def stopping_rules(checked: CheckedRequest, seconds: float) -> StoppingRules:
    """Return the request's stopping rules, for a search that has `seconds` until its answer is due."""
    request = checked.request
    edits = sum(len(graph.ids) + len(graph.ends) for graph in (checked.source, checked.target))
    rules = StoppingRules(
        seconds - _SECONDS_PER_EDIT * edits, request.stall_limit or math.inf, request.gap or 0.0
    )
    threshold = cost_threshold(checked)
    return rules if threshold is None else rules._replace(target_distance=threshold, cutoff=threshold)


def _has_its_distance(checkpoint: dict[str, Any], checked: CheckedRequest, backend: Backend) -> bool:
    """Return whether the checkpoint's map is one of these graphs, and costs the checkpoint's distance."""
    image = checkpoint["image"]
    if len(image) != len(checked.source.ids) or max(image, default=-1) >= len(checked.target.ids):
        return False
    path = backend.path(backend.folded.problem_image(list(enumerate(image))))
    return math.isclose(path.cost, checkpoint["distance"])


def _restore(checkpoint: dict[str, Any], folded: FoldedPair, search: Search) -> None:
    """Give the search the map, the bound and the open subtrees that an earlier one saved."""
    search.offer_map(folded.problem_image(list(enumerate(checkpoint["image"]))))
    search.offer_lower_bound(checkpoint["lower_bound"])
    # Subtrees' bounds are gains. Those mean something else if other removals were factored out, as they may
    # be when a function fills a table in one run and is called on demand in the next.
    base_cost = search.problem.base_cost
    if math.isclose(checkpoint.get("base_cost", base_cost), base_cost):
        search.resume(checkpoint.get("frontier"), checkpoint.get("pruned_below", math.inf))


class _Watcher:
    """Runs a method on a thread of its own, and meanwhile reports progress and looks for a stop."""

    def __init__(
        self, search: Search, report: Callable[[], None], should_stop: Callable[[], bool] | None
    ) -> None:
        self._search, self._report, self._should_stop = search, report, should_stop
        self.was_stopped = False

    def is_stopped(self) -> bool:
        """Return whether the caller has asked for a stop, and pass a new request on to the search."""
        if self._should_stop and not self.was_stopped and self._should_stop():
            self.was_stopped = True
            self._search.stop()
        return self.was_stopped

    def watch(self, work: Callable[[], None]) -> None:
        """Do `work` on another thread, which leaves this one free for callbacks and for Ctrl-C."""
        search, report_at, report_seconds = self._search, 0.0, 0.0
        method = SearchThread(search, work)
        try:
            while not method.wait(_POLL_SECONDS):
                self.is_stopped()
                has_time = search.seconds_left > report_seconds and not search.should_stop
                before = time.monotonic()
                if before >= report_at and search.maps_found and has_time:
                    self._report()
                    took = time.monotonic() - before
                    report_at = before + max(_REPORT_SECONDS, _REPORT_SHARE * took)
                    report_seconds = max(report_seconds, took)
        except BaseException:
            search.stop()
            raise
        finally:
            method.join()
        method.raise_error()
