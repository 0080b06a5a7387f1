"""One call of a NetworkX function, as requests to the solver."""

import math
import time
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import networkx as nx
import numpy as np

from solvers.costs.tables import CostTable, cost_table
from solvers.library.networkx_compat.edge_path import edge_path
from solvers.library.networkx_compat.rules import NetworkxCosts
from solvers.library.solve import solve_checked
from solvers.requests.checking import CheckedRequest, check_request
from solvers.search.result import Result

Roots = tuple[Hashable, Hashable] | Sequence[tuple[Hashable, Hashable]]
NetworkxPath = tuple[list[Any], list[Any], float]

_NO_TIMEOUT = 1e9
# Resuming repeats some work, so a search goes on for this share of its time so far before it pauses again.
_MIN_SHARE_BEFORE_PAUSE = 0.25


class Comparison:
    def __init__(self, arguments: Mapping[str, Any]) -> None:
        """`arguments` are those of the function, by name."""
        self._graphs = _with_same_direction(arguments["G1"], arguments["G2"])
        self._anchors = _anchors(arguments.get("roots"), *self._graphs)
        timeout, bound = arguments.get("timeout"), arguments["upper_bound"]
        if timeout is not None and timeout <= 0:
            raise nx.NetworkXError("Timeout value must be greater than 0")
        self._seconds, self._spent = float(min(timeout or _NO_TIMEOUT, _NO_TIMEOUT)), 0.0
        self._bound = math.inf if bound is None else float(bound)
        self._nodes, self._edges = NetworkxCosts("node", arguments), NetworkxCosts("edge", arguments)

    def improvements(self, pausing: bool = True) -> Iterator[Result]:
        """Ever cheaper results within the bound. Nothing runs between them: the search stops and resumes."""
        if self._bound < 0:
            return
        checked, best = self._first_request(), math.inf
        if self._bound < math.inf:
            # Deciding the bound first spares the proof of a distance that nobody asked for.
            result = self._search(_with_threshold(checked, self._bound), None, None)
            if not result.within_threshold:
                return
            yield result
            best = result.distance
            if result.optimal or self._spent >= self._seconds:
                return
            checked = self._request(initial_map=result.node_map)
        checkpoint = None
        while True:
            result = self._search(checked, checkpoint, best if pausing else None)
            if result.distance < best:
                best = result.distance
                yield result
            if result.stop_reason != "stopped" or self._spent >= self._seconds:
                return
            checkpoint = result.checkpoint()

    def ties(self, best: Result) -> Iterator[NetworkxPath]:
        """The other paths that cost no more than the last of the `improvements`."""
        from solvers.library.networkx_compat.optimal_maps import OptimalMaps

        if self._spent >= self._seconds:
            return
        resumed, checked = time.monotonic(), self._request()
        source, target = checked.source, checked.target
        image = {
            source.index[a]: target.index[b] for a, b in best.node_map if a is not None and b is not None
        }
        known = [image.get(i, -1) for i in range(len(source.ids))]
        maps = OptimalMaps(
            checked, _tables(checked), lambda: self._seconds - self._spent - time.monotonic() + resumed
        )
        for other, cost in maps.within(best.distance, known):
            if other != known:
                pairs = [
                    (a, target.ids[k] if k >= 0 else None) for a, k in zip(source.ids, other, strict=True)
                ]
                used = set(other)
                pairs += [(None, b) for k, b in enumerate(target.ids) if k not in used]
                self._spent += time.monotonic() - resumed
                yield self.path(pairs, cost)
                resumed = time.monotonic()

    def path(self, node_map: Sequence[Sequence[Any]], cost: float) -> NetworkxPath:
        nodes = [(a, b) for a, b in node_map]
        return nodes, edge_path(*self._graphs, nodes, self._edges), cost

    def _request(self, **fields: Any) -> CheckedRequest:
        costs = {"node": self._nodes.rule(), "edge": self._edges.rule()}
        source, target = self._graphs
        return check_request(
            {"source": source, "target": target, "costs": costs, "anchors": self._anchors, **fields}
        )

    def _first_request(self) -> CheckedRequest:
        """An infinite removal gets a cost that is above that of any path without one."""
        started, checked = time.monotonic(), self._request()
        if self._nodes.saw_infinity or self._edges.saw_infinity:
            max_cost = math.ceil(_max_finite_cost(checked))
            self._nodes.infinity_substitute = self._edges.infinity_substitute = 2.0 * max_cost + 2
            self._bound = min(self._bound, max_cost + 1)
            checked = self._request()
        self._spent += time.monotonic() - started
        return checked

    def _search(
        self, checked: CheckedRequest, checkpoint: dict[str, Any] | None, to_beat: float | None
    ) -> Result:
        """Search on: to the end, or until a path is cheaper than `to_beat`."""
        pause_at, lowest = time.monotonic() + _MIN_SHARE_BEFORE_PAUSE * self._spent, [math.inf]

        def note(result: Result) -> None:
            lowest[0] = result.distance

        result = solve_checked(
            checked,
            time_limit=max(self._seconds - self._spent, 1e-6),
            checkpoint=checkpoint,
            on_progress=None if to_beat is None else note,
            should_stop=None
            if to_beat is None
            else lambda: lowest[0] < to_beat and time.monotonic() > pause_at,
        )
        self._spent = self._seconds if result.stop_reason == "time_limit" else self._spent + result.elapsed
        return result


def _with_threshold(checked: CheckedRequest, threshold: float) -> CheckedRequest:
    return replace(checked, request=checked.request.model_copy(update={"threshold": threshold}))


def _with_same_direction(source: nx.Graph, target: nx.Graph) -> tuple[nx.Graph, nx.Graph]:
    """A graph with no edges goes with either kind."""
    if source.is_directed() == target.is_directed():
        return source, target
    if nx.is_empty(target):
        return source, _with_other_direction(target)
    return _with_other_direction(source) if nx.is_empty(source) else source, target


def _with_other_direction(graph: nx.Graph) -> nx.Graph:
    return graph.to_undirected(as_view=True) if graph.is_directed() else graph.to_directed(as_view=True)


def _anchors(roots: Any, source: nx.Graph, target: nx.Graph) -> list[tuple[Hashable, Hashable]]:
    """Two tuples that are nodes are one pair, as in NetworkX."""
    pairs = [] if roots is None else list(roots)
    is_one_pair = len(pairs) == 2 and pairs[0] in source and pairs[1] in target
    if is_one_pair or not all(isinstance(pair, list | tuple) and len(pair) == 2 for pair in pairs):
        pairs = [pairs]
    anchors = [(a, b) for a, b in pairs]  # a ValueError unless they are pairs, as in NetworkX
    if any(a not in source or b not in target for a, b in anchors):
        raise nx.NodeNotFound("Root node not in graph.")
    return anchors


def _tables(checked: CheckedRequest) -> tuple[CostTable, CostTable]:
    source, target = checked.labelled_source, checked.labelled_target
    return cost_table(checked.costs.node, source.nodes, target.nodes), cost_table(
        checked.costs.edge, source.edges, target.edges
    )


def _max_finite_cost(checked: CheckedRequest) -> float:
    """An upper bound: each element is inserted, or deleted and also given its dearest substitution."""
    source, target, total = checked.labelled_source, checked.labelled_target, 0.0
    for table, old, new in zip(_tables(checked), source[1:], target[1:], strict=True):
        max_cost = np.max(table.substitute, axis=1, initial=0, where=np.isfinite(table.substitute))
        total += (table.delete + max_cost)[old.of_element].sum() + table.insert[new.of_element].sum()
    return total
