"""Runs a task: builds its problem, starts its method, and watches the search from the calling thread."""

import math
import time
from collections.abc import Callable
from typing import Any

from solvers.costs.metrics import load_libraries
from solvers.costs.tables import cost_table
from solvers.model.folding import Instance
from solvers.model.graph_arrays import lay_out
from solvers.requests.checking import Task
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
def build_instance(task: Task) -> Instance:
    source, target = task.labelled_source, task.labelled_target
    nodes = cost_table(task.costs.node, source.nodes, target.nodes)
    edges = cost_table(task.costs.edge, source.edges, target.edges)
    return Instance(lay_out(source), lay_out(target), nodes, edges, task.constraints)


def run(
    task: Task,
    *,
    threads: int,
    time_limit: float,
    started: float | None = None,
    on_progress: Callable[[Result], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
    checkpoint: dict[str, Any] | None = None,
) -> Result:
    """Solve `task` within `time_limit` seconds of `started`, a reading of `time.monotonic`.

    Both callbacks run on the calling thread. `on_progress` gets the best result so far when a bound has
    moved, the last bounds included. `checkpoint` is that of an earlier result for the same request.
    """
    method = task.method.load()
    started = time.monotonic() if started is None else started
    instance = build_instance(task)
    rules = _rules(task, started + time_limit - time.monotonic())
    search = Search(instance.problem, instance.removal, rules, threads, task.request.seed)
    if task.constraints.initial_map:
        search.offer_map(instance.problem_image(task.constraints.initial_map))
    if checkpoint:
        _restore(checkpoint, instance, search)
    reporter = Reporter(task, instance, search, started, checkpoint["lower_bound"] if checkpoint else 0.0)

    def report() -> None:
        if on_progress and (result := reporter.progress()):
            on_progress(result)

    if not instance.problem.node_gain.size:
        search.offer_bound(0.0)
    elif hasattr(method, "opening"):
        method.opening(instance.problem, search)
    was_stopped = False
    if not search.should_stop:
        was_stopped = _watch(
            lambda: method.run(instance.problem, search, task.options), search, report, should_stop
        )
    report()
    return reporter.final(was_stopped)


def _rules(task: Task, seconds: float) -> Rules:
    request = task.request
    edits = sum(len(graph.ids) + len(graph.ends) for graph in (task.source, task.target))
    rules = Rules(seconds - _SECONDS_AN_EDIT * edits, request.stall_limit or math.inf, request.gap or 0.0)
    if request.threshold is None:
        return rules
    return rules._replace(enough=request.threshold, cutoff=request.threshold)


def _restore(checkpoint: dict[str, Any], instance: Instance, search: Search) -> None:
    search.offer_map(instance.problem_image(list(enumerate(checkpoint["image"]))))
    search.offer_bound(instance.problem.base_cost - checkpoint["lower_bound"])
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
