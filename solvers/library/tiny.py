"""Solves the library's commonest call, on two tiny graphs, without the layers that larger ones need."""

import sys
import time
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from types import ModuleType
from typing import TYPE_CHECKING, Any

from solvers.costs.resolved_rule import ResolvedRule
from solvers.costs.spec import Rule
from solvers.graphs.graph import Graph
from solvers.graphs.values import frozen_keys
from solvers.model.normalization import normalized
from solvers.requests import catalogue
from solvers.requests.checking import CheckedRequest, ParsedRequest
from solvers.runtime.cores import usable_cores
from solvers.search.result import Result
from solvers.search.warmup import TINY_METHOD, load_modules

if TYPE_CHECKING:
    from solvers.methods.auto.tiny import TinySearch


@cache
def tiny_method() -> ModuleType:
    """Return `methods.auto.tiny`, after loading or compiling its kernels."""
    load_modules(TINY_METHOD)
    return sys.modules[TINY_METHOD]


def are_tiny(nodes: int, other_nodes: int) -> bool:
    """Return whether `auto` would start on graphs of these sizes with its depth-first search."""
    most = min(catalogue.MAX_DEPTH_FIRST_NODES, catalogue.MAX_DENSE_NODES)
    return 0 < nodes <= most and 0 < other_nodes <= most


def is_plain_and_tiny(parsed: ParsedRequest) -> bool:
    """Return whether the request only asks `auto` for the distance of tiny graphs, at constant costs."""
    request, costs = parsed.request, parsed.costs
    return (
        are_tiny(len(parsed.source.ids), len(parsed.target.ids))
        and not (parsed.source.multigraph or parsed.target.multigraph)
        and request.method == "auto"
        and request.threshold is None
        and not (
            request.gap or request.normalize or request.anchors or request.forbidden or request.initial_map
        )
        and _is_constant(costs.node.rule)
        and _is_constant(costs.edge.rule)
    )


def _is_constant(rule: Rule) -> bool:
    are_numbers = type(rule.delete) is type(rule.insert) is type(rule.substitute) is float
    return are_numbers and not (rule.require or rule.mismatch)


def search_parsed(parsed: ParsedRequest) -> "TinySearch | None":
    """Search a request that `is_plain_and_tiny`. Return None if its attributes are nested too deeply."""
    method, source, target, (node, edge, _) = tiny_method(), parsed.source, parsed.target, parsed.costs
    try:
        labels = _labels(node, source, target) + _labels(edge, source, target)
    except RecursionError:
        return None
    rules = [
        method.TinyRule(rule.delete, rule.insert, (0.0, rule.substitute) if compared else (0.0,))
        for rule, compared in ((node.rule, node.compared), (edge.rule, edge.compared))
    ]
    found: TinySearch = method.search(source, target, tuple(rules), labels, keeps_ids=True)
    return found


def _labels(resolved: ResolvedRule, source: Graph, target: Graph) -> list[int]:
    """Return a number for each element of both graphs, equal where the compared attributes are."""
    numbers: dict[Any, int] = {}
    keys = frozen_keys([*resolved.elements(source), *resolved.elements(target)], resolved.compared)
    return [numbers.setdefault(key, len(numbers)) for key in keys]


def is_final(found: "TinySearch") -> bool:
    """Return whether the distance is proved, and the general solver would break its ties no better."""
    return found.optimal and bool(found.scale.gain_granularity) and not found.loses_ids


def result_of(
    parsed: ParsedRequest, found: "TinySearch", started: float, on_bound: Callable[[Result], None] | None
) -> Result:
    """Return the result of a search that `is_final`. `started` is a reading of `time.monotonic`."""
    path = found.path(parsed.source, parsed.target)
    threads = min(parsed.request.threads or sys.maxsize, usable_cores())
    result = Result(
        distance=found.distance,
        lower_bound=found.lower_bound,
        optimal=True,
        stop_reason="optimal",
        within_threshold=None,
        normalized=normalized(found.distance, found.scale.base_cost),
        elapsed=time.monotonic() - started,
        node_map=path.node_map(),
        edit_path=path.edits(),
        costs=parsed.costs.describe(),
        warnings=parsed.costs.warnings,
        stats={"threads": threads, "workers": 1, "nodes": found.steps},
        method="auto",
        _image=path.nodes.image,
    )
    result._graphs = parsed.source, parsed.target
    if on_bound:
        running = replace(result, stop_reason=None, warnings=result.warnings.copy())
        running._graphs = result._graphs
        on_bound(running)
    return result


def continued(
    checked: CheckedRequest, found: "TinySearch | None"
) -> tuple[CheckedRequest, dict[str, Any] | None]:
    """Return the request and the checkpoint with which the general solver goes on from a tiny search, if any.

    A search that ran out of steps is not repeated: the method starts with its second stage.
    """
    if found is None:
        return checked, None
    if found.is_cut_short:
        checked = replace(checked, method=replace(checked.method, stages=checked.method.stages[1:]))
    return checked, {"image": found.partners[: len(checked.source.ids)], "lower_bound": found.lower_bound}
