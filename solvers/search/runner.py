"""Runs a checked request: folds it, starts its method, and watches the search from the calling thread."""

import math
import time
from collections.abc import Callable
from typing import Any

from solvers.costs.metrics import load_libraries
from solvers.costs.tables import cost_table
from solvers.model.folding import FoldedPair
from solvers.model.graph_arrays import graph_arrays
from solvers.requests.checking import CheckedRequest
from solvers.runtime.garbage import without_collecting
from solvers.search.reporter import Reporter
from solvers.search.result import Result
from solvers.search.state import Helper, Search
from solvers.search.stopping import Rules

_POLL_SECONDS = 0.005
_REPORT_SECONDS = 0.02
# Reporting on large graphs is slow, and may take one part in this many of the calling thread's time.
_REPORT_SHARE = 10
# The search ends this much early for each node and edge, to write the edit path within the limit.
_SECONDS_AN_EDIT = 2e-6

load_libraries()


@without_collecting
def fold_request(checked: CheckedRequest) -> FoldedPair:
    source, target = checked.labelled_source, checked.labelled_target
    nodes = cost_table(checked.costs.node, source.nodes, target.nodes)
    edges = cost_table(checked.costs.edge, source.edges, target.edges)
    return FoldedPair(graph_arrays(source), graph_arrays(target), nodes, edges, checked.constraints)


def run(
    checked: CheckedRequest,
    *,
    threads: int,
    time_limit: float,
    started: float | None = None,
    on_progress: Callable[[Result], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
    checkpoint: dict[str, Any] | None = None,
) -> Result:
    """Solve `checked` within `time_limit` seconds of `started`, a reading of `time.monotonic`.

    Both callbacks run on the calling thread. `on_progress` gets the best result so far when a bound has
    moved, the last bounds included. `checkpoint` is that of an earlier result for the same request.
    """
    method = checked.method.load()
    started = time.monotonic() if started is None else started
    folded = fold_request(checked)
    rules = _rules(checked, started + time_limit - time.monotonic())
    search = Search(folded.problem, folded.removal, rules, threads, checked.request.seed)
    if checked.constraints.initial_map:
        search.offer_map(folded.problem_image(checked.constraints.initial_map))
    if checkpoint:
        _restore(checkpoint, folded, search)
    reporter = Reporter(checked, folded, search, started, checkpoint["lower_bound"] if checkpoint else 0.0)

    def report() -> None:
        if on_progress and (result := reporter.progress()):
            on_progress(result)

    if not folded.problem.node_gain.size:
        search.offer_bound(0.0)
    elif hasattr(method, "opening"):
        method.opening(folded.problem, search)
    was_stopped = False
    if not search.should_stop:
        was_stopped = _watch(
            lambda: method.run(folded.problem, search, checked.options), search, report, should_stop
        )
    report()
    return reporter.final(was_stopped)


def _rules(checked: CheckedRequest, seconds: float) -> Rules:
    request = checked.request
    edits = sum(len(graph.ids) + len(graph.ends) for graph in (checked.source, checked.target))
    rules = Rules(seconds - _SECONDS_AN_EDIT * edits, request.stall_limit or math.inf, request.gap or 0.0)
    if request.threshold is None:
        return rules
    return rules._replace(enough=request.threshold, cutoff=request.threshold)


def _restore(checkpoint: dict[str, Any], folded: FoldedPair, search: Search) -> None:
    search.offer_map(folded.problem_image(list(enumerate(checkpoint["image"]))))
    search.offer_bound(folded.problem.base_cost - checkpoint["lower_bound"])
    # Subtrees that were pruned for a threshold are missing, and matter again once that is lifted.
    if checkpoint.get("pruned_below", math.inf) <= search.needed_gain + search.problem.noise:
        # A run that ends before it reaches the subtrees hands them on.
        search.resumed_frontier = search.frontier = checkpoint["frontier"]


def _watch(
    work: Callable[[], None],
    search: Search,
    report: Callable[[], None],
    should_stop: Callable[[], bool] | None,
) -> bool:
    """Do `work` on another thread, which leaves this one free for callbacks and for Ctrl-C."""
    was_stopped, report_at, report_seconds = False, 0.0, 0.0
    method = Helper(search, work)
    try:
        while not method.wait(_POLL_SECONDS):
            if should_stop and not was_stopped and should_stop():
                was_stopped = True
                search.stop()
            has_time = search.seconds_left > report_seconds and not search.should_stop
            if (before := time.monotonic()) >= report_at and search.maps_found and has_time:
                report()
                took = time.monotonic() - before
                report_at = before + max(_REPORT_SECONDS, _REPORT_SHARE * took)
                report_seconds = max(report_seconds, took)
    finally:
        search.stop()
        method.join()
    method.raise_error()
    return was_stopped
