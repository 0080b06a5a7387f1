"""Answers one call of a NetworkX function by requests to the solver."""

import math
import time
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import networkx as nx
import numpy as np

from solvers.costs.features import as_number
from solvers.costs.spec import MAX_COST
from solvers.costs.tables import CostTable, cost_table
from solvers.library.networkx_compat.completion import DELETED
from solvers.library.networkx_compat.edge_path import edge_path
from solvers.library.networkx_compat.huge_costs import HugeCosts, forbidding_huge
from solvers.library.networkx_compat.rules import CostArguments, NetworkxCosts
from solvers.library.networkx_compat.tiny import search_if_tiny
from solvers.library.solve import solve_checked
from solvers.library.tiny import continued
from solvers.requests.checking import CheckedRequest, check_request
from solvers.search.result import Result
from solvers.search.warmup import load_modules

if TYPE_CHECKING:
    from solvers.methods.auto.tiny import TinySearch

Roots = tuple[Hashable, Hashable] | Sequence[tuple[Hashable, Hashable]]
NetworkxPath = tuple[list[Any], list[Any], float]  # the node path, the edge path and the cost

# The solver needs a finite, positive time limit. These seconds stand for no limit, and for no time left.
_NO_TIMEOUT = 1e9
_MIN_TIME_LIMIT = 1e-6
# Resuming repeats some work, so a search goes on for this share of its time so far before it pauses again.
_MIN_SHARE_BEFORE_PAUSE = 0.25


class Comparison:
    """Holds the graphs, the costs and the clock of one call of a NetworkX function."""

    def __init__(
        self,
        source: nx.Graph,
        target: nx.Graph,
        node_costs: CostArguments,
        edge_costs: CostArguments,
        *,
        upper_bound: float | None,
        roots: Roots | None = None,
        timeout: float | None = None,
    ) -> None:
        self._graphs = _with_same_direction(source, target)
        self._anchors = _anchors(roots, *self._graphs)
        if timeout is not None and timeout <= 0:
            raise nx.NetworkXError("Timeout value must be greater than 0")
        self._seconds = float(min(timeout or _NO_TIMEOUT, _NO_TIMEOUT))
        self._spent = 0.0
        self._bound = math.inf if upper_bound is None else float(upper_bound)
        self._nodes = NetworkxCosts("node", node_costs)
        self._edges = NetworkxCosts("edge", edge_costs)
        self._huge = HugeCosts()
        self._arguments = node_costs, edge_costs
        self._tiny_search: TinySearch | None = None

    def distance(self) -> float | None:
        """Return the least cost of a path within the upper bound, or None if there is no such path."""
        if self._bound == math.inf and not self._anchors:
            found = self._tiny_search = search_if_tiny(*self._graphs, *self._arguments, self._seconds)
            if found and found.optimal:
                return found.distance
        return min(map(self.distance_of, self.improvements(pausing=False)), default=None)

    def improvements(self, pausing: bool = True) -> Iterator[Result]:
        """Yield ever cheaper results within the upper bound. `distance_of` gives their costs.

        Nothing runs while the caller has a result: the search stops, and resumes from a checkpoint. Without
        `pausing` it runs to its end, and the results on the way are not yielded.
        """
        if self._bound < 0:
            return
        checked = self._first_request()
        for result in self._searched(checked, self._huge.threshold_for(self._bound), pausing):
            if not self._huge.seen or self._bound == math.inf or self.distance_of(result) <= self._bound:
                yield result

    def distance_of(self, result: Result) -> float:
        """Return the cost of a result's path, under the user's own costs."""
        if not self._huge.seen:
            return result.distance
        _, _, cost = self.path(result.node_map, result.distance)
        return cost

    def _searched(self, checked: CheckedRequest, threshold: float, pausing: bool) -> Iterator[Result]:
        """Yield ever cheaper results within the threshold, all under the solver's costs."""
        best = math.inf
        if threshold < math.inf:
            # Deciding the bound first spares the proof of a distance that nobody asked for.
            result = self._search(_with_threshold(checked, threshold), checkpoint=None, to_beat=None)
            if not result.within_threshold:
                return
            yield result
            best = result.distance
            if result.optimal or self._spent >= self._seconds:
                return
            checked = self._request(initial_map=result.node_map)
        checked, checkpoint = continued(checked, self._tiny_search)
        while True:
            result = self._search(checked, checkpoint, best if pausing else None)
            if result.distance < best:
                best = result.distance
                yield result
            if result.stop_reason != "stopped" or self._spent >= self._seconds:
                return
            checkpoint = result.checkpoint()

    def ties(self, best: Result) -> Iterator[NetworkxPath]:
        """Yield the other paths that cost no more than `best`, the last of the `improvements`."""
        load_modules("solvers.library.networkx_compat.optimal_maps")
        from solvers.library.networkx_compat.optimal_maps import OptimalMaps

        if self._spent >= self._seconds:
            return
        resumed, checked = time.monotonic(), self._request()
        source, target = checked.source, checked.target
        image = {
            source.index[a]: target.index[b] for a, b in best.node_map if a is not None and b is not None
        }
        known = [image.get(i, DELETED) for i in range(len(source.ids))]

        def seconds_left() -> float:
            return self._seconds - self._spent - time.monotonic() + resumed

        maps = OptimalMaps(checked, _tables(checked), seconds_left)
        for other, cost in maps.within(best.distance, known):
            if other == known:
                continue
            pairs = [(a, target.ids[k] if k >= 0 else None) for a, k in zip(source.ids, other, strict=True)]
            used = set(other)
            pairs += [(None, b) for k, b in enumerate(target.ids) if k not in used]
            # The clock stands still while the caller has the path.
            self._spent += time.monotonic() - resumed
            yield self.path(pairs, cost)
            resumed = time.monotonic()

    def path(self, node_map: Sequence[Sequence[Any]], cost: float) -> NetworkxPath:
        """Return a node map as NetworkX's `(node_path, edge_path, cost)`."""
        nodes = [(a, b) for a, b in node_map]
        edges = edge_path(*self._graphs, nodes, self._edges)
        return nodes, edges, self._true_cost(nodes, edges) if self._huge.seen else cost

    def _request(self, **fields: Any) -> CheckedRequest:
        costs = {"node": self._nodes.rule(), "edge": self._edges.rule()}
        source, target = self._graphs
        return check_request(
            {"source": source, "target": target, "costs": costs, "anchors": self._anchors, **fields}
        )

    def _first_request(self) -> CheckedRequest:
        """Check the request, and choose what stands in for the costs that the solver does not take."""
        started, huge = time.monotonic(), self._huge
        self._nodes.convert = self._edges.convert = huge.convert
        checked = self._request()  # This evaluates every removal.
        source, target = self._graphs
        anchored = [self._nodes.substitute(source.nodes[a], target.nodes[b]) for a, b in self._anchors]
        # Unless it is huge itself, removing all but the roots beats any path with a huge substitution.
        if not huge.seen and _cost_of_all_removals(checked) + sum(map(as_number, anchored)) <= MAX_COST:
            self._nodes.convert = self._edges.convert = forbidding_huge
        else:
            edits = sum(len(graph) + graph.number_of_edges() for graph in self._graphs)
            huge.settle(_max_finite_cost(checked), edits)  # This evaluates every substitution.
            checked = self._request()
        self._spent += time.monotonic() - started
        return checked

    def _true_cost(self, nodes: list[tuple[Any, Any]], edges: list[tuple[Any, Any]]) -> float:
        """Return the cost of a path under the user's own costs, where the solver had stand-ins."""
        source, target = self._graphs
        costs = []
        for rule, pairs, olds, news in (
            (self._nodes, nodes, source.nodes, target.nodes),
            (self._edges, edges, source.edges, target.edges),
        ):
            for old, new in pairs:
                costs.append(
                    rule.true_cost(None if old is None else olds[old], None if new is None else news[new])
                )
        return sum(sorted(costs))

    def _search(
        self, checked: CheckedRequest, checkpoint: dict[str, Any] | None, to_beat: float | None
    ) -> Result:
        """Search from `checkpoint` to the end, or until a path is cheaper than `to_beat`, if given."""
        earliest_pause = time.monotonic() + _MIN_SHARE_BEFORE_PAUSE * self._spent
        lowest = math.inf

        def note_distance(result: Result) -> None:
            nonlocal lowest
            lowest = result.distance

        def should_pause() -> bool:
            return to_beat is not None and lowest < to_beat and time.monotonic() > earliest_pause

        result = solve_checked(
            checked,
            time_limit=max(self._seconds - self._spent, _MIN_TIME_LIMIT),
            checkpoint=checkpoint,
            on_progress=None if to_beat is None else note_distance,
            should_stop=None if to_beat is None else should_pause,
        )
        if result.stop_reason == "time_limit":
            self._spent = self._seconds
        else:
            self._spent += result.elapsed
        return result


def _with_threshold(checked: CheckedRequest, threshold: float) -> CheckedRequest:
    return replace(checked, request=checked.request.model_copy(update={"threshold": threshold}))


def _with_same_direction(source: nx.Graph, target: nx.Graph) -> tuple[nx.Graph, nx.Graph]:
    """Return the graphs, with one that has no edges made directed or undirected like the other."""
    if source.is_directed() == target.is_directed():
        return source, target
    if nx.is_empty(target):
        return source, _with_other_direction(target)
    if nx.is_empty(source):
        return _with_other_direction(source), target
    return source, target


def _with_other_direction(graph: nx.Graph) -> nx.Graph:
    return graph.to_undirected(as_view=True) if graph.is_directed() else graph.to_directed(as_view=True)


def _anchors(roots: Any, source: nx.Graph, target: nx.Graph) -> list[tuple[Hashable, Hashable]]:
    """Return `roots` as a list of pairs of nodes.

    As in NetworkX, two tuples that are nodes of the graphs are one pair, and not two.
    """
    pairs = [] if roots is None else list(roots)
    is_one_pair = len(pairs) == 2 and pairs[0] in source and pairs[1] in target
    if is_one_pair or not all(isinstance(pair, list | tuple) and len(pair) == 2 for pair in pairs):
        pairs = [pairs]
    anchors = [(a, b) for a, b in pairs]  # a ValueError unless they are pairs, as in NetworkX
    if any(a not in source or b not in target for a, b in anchors):
        raise nx.NodeNotFound("Root node not in graph.")
    return anchors


def _tables(checked: CheckedRequest) -> tuple[CostTable, CostTable]:
    """Return the cost tables of the node labels and of the edge labels."""
    source, target = checked.labelled_source, checked.labelled_target
    node_table = cost_table(checked.costs.node, source.nodes, target.nodes)
    edge_table = cost_table(checked.costs.edge, source.edges, target.edges)
    return node_table, edge_table


def _cost_of_all_removals(checked: CheckedRequest) -> float:
    graphs = checked.labelled_source, checked.labelled_target
    return sum(
        labels.removal[labels.of_element].sum() for graph in graphs for labels in (graph.nodes, graph.edges)
    )


def _max_finite_cost(checked: CheckedRequest) -> float:
    """Return an upper bound on the cost of any edit path whose edits are all finite.

    A path inserts each element of the target at most once, and deletes or substitutes each of the source.
    The bound charges all insertions, all deletions, and each source element's costliest substitution.
    """
    source, target = checked.labelled_source, checked.labelled_target
    node_table, edge_table = _tables(checked)
    total = 0.0
    for table, old, new in (
        (node_table, source.nodes, target.nodes),
        (edge_table, source.edges, target.edges),
    ):
        costliest = np.max(table.substitute, axis=1, initial=0, where=np.isfinite(table.substitute))
        total += (table.delete + costliest)[old.of_element].sum() + table.insert[new.of_element].sum()
    return total
