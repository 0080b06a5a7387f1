"""Provides `solve`, the library's entry point for two graphs."""

import os
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from solvers.library import tiny
from solvers.requests.checking import CheckedRequest, check_parsed, parse_request
from solvers.requests.fields import Normalization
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
    workers: int = 1,
    seed: int = 0,
    threshold: float | None = None,
    normalize: Normalization | None = None,
    gap: float | None = None,
    stall_limit: float | None = None,
    anchors: NodePairs | None = None,
    forbidden: NodePairs | None = None,
    initial_map: NodePairs | None = None,
    on_bound: Callable[[Result], None] | None = None,
) -> Result:
    """Return the cheapest edit path from `source` to `target` found in time, with a proved lower bound.

    The first call on a machine compiles the kernels that it needs, outside the time limit.

    Args:
        source: The graph to start from: a node-link dictionary, a file's path, a SMILES string, a square
            adjacency matrix, or an object of NetworkX, igraph, RDKit or PyTorch Geometric.
        target: The graph to turn `source` into, in any of those forms.
        costs: A preset's name, or `{"node": rule, "edge": rule}`. A rule may give the costs `insert`,
            `delete` and `substitute`, as numbers, tables or functions of attribute dictionaries, and the
            attributes to `compare`. Under "unit", each insertion, deletion, and substitution by an element
            with other attributes costs 1. See docs/costs.md.
        method: The algorithm. "auto" is the one to use; docs/methods.md lists the published ones.
        options: The method's own parameters, by name.
        time_limit: The seconds after which the best path so far is returned.
        threads: The most threads to search on. By default, one for each core.
        workers: The most workers that may share the pair on a service. In the library, there is only one.
        seed: The seed of the random choices. One thread and one seed give one result, unless the clock ends
            the search.
        threshold: Stop as soon as "the distance is at most `threshold`" is proved or disproved.
        normalize: The denominator of the result's `normalized`, by which `threshold` then goes: "total", the
            cost of deleting all of the source plus that of inserting all of the target; "larger", the greater
            of those two; or "mean_nodes", the mean of the two numbers of nodes.
        gap: Stop once `(distance - lower_bound) / distance` is at most this fraction.
        stall_limit: Stop after this many seconds with no better path.
        anchors: `[source id, target id]` pairs of nodes that must be matched.
        forbidden: Pairs of nodes that must not be matched.
        initial_map: A `node_map` to start from, such as that of an earlier result.
        on_bound: A function that gets the best `Result` so far whenever a bound improves. It is called on the
            caller's thread.

    Returns:
        A `Result`.

    Fields of the result:
        distance: The cost of `edit_path`, which is an upper bound on the true distance.
        lower_bound: A proved bound: `lower_bound <= true distance <= distance`.
        optimal: Whether `distance` is proved to be the least. The proof is exact where all costs are
            multiples of one unit, and otherwise holds to one part in a million.
        stop_reason: Why the search ended: "optimal", "time_limit", "threshold", "gap", "stalled", "stopped",
            or "exhausted" if a heuristic ran to its end or rounding bars a proof. None while the search runs.
        within_threshold: Whether the true distance is at most `threshold`. None if that is undecided, or if
            no threshold was given.
        normalized: `distance` divided by the denominator that `normalize` picks, or 0 where that is 0. By
            default, it is the cost of deleting all of the source and inserting all of the target.
        elapsed: The seconds that were spent.
        node_map: Every node of both graphs once, as `[source id, target id]`, with None on one side for a
            deletion or an insertion.
        edit_path: The `Edit` dictionaries, in an order that can be applied. Only substitutions that cost
            nothing and change nothing are left out.
        costs: The costs that were used, with the attributes that were compared.
        warnings: What the readers guessed or left out, and compared attributes that look like ids.
        stats: The method's own counters.
        method: The name of the method that ran.

    Raises:
        InputError: The request cannot be solved. The error names the field or the element at fault.

    Example:
        >>> path = {"edges": [["a", "b"], ["b", "c"]]}
        >>> triangle = {"edges": [[1, 2], [2, 3], [3, 1]]}
        >>> result = solve(path, triangle, anchors=[["a", 1], ["b", 2]])
        >>> result.distance, result.lower_bound, result.optimal
        (1.0, 1.0, True)
        >>> result.node_map
        [['a', 1], ['b', 2], ['c', 3]]
        >>> result.edit_path
        [{'op': 'insert', 'kind': 'edge', 'source': None, 'target': [3, 1], 'cost': 1.0}]
    """
    fields = {
        "source": _read_if_string(source, "source"),
        "target": _read_if_string(target, "target"),
        "costs": costs,
        "method": method,
        "options": options,
        "time_limit": time_limit,
        "threads": threads,
        "workers": workers,
        "seed": seed,
        "threshold": threshold,
        "normalize": normalize,
        "gap": gap,
        "stall_limit": stall_limit,
        "anchors": anchors,
        "forbidden": forbidden,
        "initial_map": initial_map,
    }
    started = time.monotonic()
    parsed = parse_request({name: value for name, value in fields.items() if value is not None})
    found = None
    if tiny.is_plain_and_tiny(parsed):
        spent = time.monotonic() - started
        tiny.tiny_method()
        started = time.monotonic() - spent
        found = tiny.search_parsed(parsed)
    if found and tiny.is_final(found):
        return tiny.result_of(parsed, found, started, on_bound)
    checked, checkpoint = tiny.continued(check_parsed(parsed), found)
    return solve_checked(
        checked, spent=time.monotonic() - started, on_progress=on_bound, checkpoint=checkpoint
    )


def _read_if_string(graph: Any, field: str) -> Any:
    if type(graph) is dict or not isinstance(graph, str | os.PathLike):
        return graph
    from solvers.graphs.formats.reading import read_if_string  # the readers are slow to import

    return read_if_string(graph, field)


def solve_checked(
    checked: CheckedRequest,
    *,
    spent: float = 0.0,
    time_limit: float | None = None,
    threads: int | None = None,
    on_start: Callable[[Any], None] | None = None,
    on_progress: Callable[[Result], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
    checkpoint: dict[str, Any] | None = None,
) -> Result:
    """Load the kernels that a checked request needs, and then solve it with `runner.run`.

    The clock starts at `spent` seconds, and loading and compiling do not count. `time_limit` replaces that of
    the request. `threads` is the most that the request may have, by default one for each core.
    """
    load_for_pair(checked)
    from solvers.search.runner import run

    return run(
        checked,
        threads=min(checked.request.threads or sys.maxsize, threads or usable_cores()),
        time_limit=time_limit or checked.request.time_limit,
        started=time.monotonic() - spent,
        on_start=on_start,
        on_progress=on_progress,
        should_stop=should_stop,
        checkpoint=checkpoint,
    )
