"""Turns an overlay into NetworkX graphs: the merged graph, and the graph after each edit."""

from collections import deque
from collections.abc import Hashable, Iterator, Sequence
from itertools import islice
from typing import Any, overload

import networkx as nx

from solvers.presentation.overlay import Element, Overlay, hashable
from solvers.presentation.wording import NEW, plain_text


def merged_graph(overlay: Overlay) -> nx.Graph:
    """Return the overlay as a graph whose elements have `edit`, `cost`, `before` and `after`."""
    # Even between simple graphs, a path may delete an edge and insert another in its place.
    pairs = {overlay.pair_key(*edge.nodes) for edge in overlay.edges}
    graph, ids = _empty_graph(overlay, len(pairs) < len(overlay.edges)), _node_ids(overlay)
    graph.graph.update({name: overlay.result[name] for name in ("distance", "lower_bound", "optimal")})
    for element in overlay.elements:
        before, after = overlay.attributes(element, "source"), overlay.attributes(element, "target")
        _attributes(graph, _add(graph, overlay, ids, element)).update(
            edit=element.op,
            cost=element.cost,
            before=None if before is None else dict(before),
            after=None if after is None else dict(after),
        )
    return graph


class Steps(Sequence[nx.Graph]):
    """Gives the graph after each edit of a path. Each is built when it is asked for, as a copy of its own."""

    def __init__(self, overlay: Overlay) -> None:
        self._overlay = overlay

    def __repr__(self) -> str:
        return f"<{len(self)} graphs, one after each edit>"

    def __len__(self) -> int:
        return len(self._overlay.path)

    def __iter__(self) -> Iterator[nx.Graph]:
        return (graph.copy() for graph in self._replay())

    @overload
    def __getitem__(self, index: int) -> nx.Graph: ...
    @overload
    def __getitem__(self, index: slice) -> list[nx.Graph]: ...
    def __getitem__(self, index: int | slice) -> nx.Graph | list[nx.Graph]:
        wanted = range(len(self))[index]
        if isinstance(wanted, int):
            return deque(islice(self._replay(), wanted + 1), maxlen=1)[0]
        copies = {step: graph.copy() for step, graph in enumerate(self._replay()) if step in wanted}
        return [copies[step] for step in wanted]

    def _replay(self) -> Iterator[nx.Graph]:
        """Apply the edits one by one to a copy of the source, and yield that same graph after each."""
        overlay = self._overlay
        graph, ids = _empty_graph(overlay, has_parallel_edges=False), _node_ids(overlay)
        names: dict[int, tuple[Hashable, ...]] = {}
        for element in overlay.elements:
            if (before := overlay.attributes(element, "source")) is not None:
                names[element.number] = _add(graph, overlay, ids, element)
                _attributes(graph, names[element.number]).update(before)
        for element in overlay.path:
            name = _add(graph, overlay, ids, element) if element.op == "insert" else names[element.number]
            if (after := overlay.attributes(element, "target")) is not None:
                _attributes(graph, name).clear()
                _attributes(graph, name).update(after)
            elif element.kind == "node":
                graph.remove_node(*name)
            else:
                graph.remove_edge(*name)
            yield graph


def _empty_graph(overlay: Overlay, has_parallel_edges: bool) -> nx.Graph:
    if has_parallel_edges or overlay.source.multigraph or overlay.target.multigraph:
        return nx.MultiDiGraph() if overlay.source.directed else nx.MultiGraph()
    return nx.DiGraph() if overlay.source.directed else nx.Graph()


def _node_ids(overlay: Overlay) -> list[Hashable]:
    """Return each node's id: the source's, or for a new node the target's, marked as new if that is taken."""
    ids = [hashable(id) for id in overlay.source.ids]
    marked: set[Hashable] = set()
    for node in overlay.nodes[len(ids) :]:
        id = hashable(overlay.target.ids[node.target])
        if id in overlay.source.index:
            id = NEW + plain_text(id)
            while id in marked or id in overlay.source.index or id in overlay.target.index:
                id = f"{NEW}{id}"
            marked.add(id)
        ids.append(id)
    return ids


def _add(graph: nx.Graph, overlay: Overlay, ids: list[Hashable], element: Element) -> tuple[Hashable, ...]:
    """Add an element with no attributes, and return its id, or its ends and any key."""
    name = tuple(ids[node] for node in element.nodes)
    if element.kind == "node":
        graph.add_node(*name)
        return name
    if not graph.is_multigraph():
        graph.add_edge(*name)
        return name
    owner, position = (
        (overlay.source, element.source) if element.source >= 0 else (overlay.target, element.target)
    )
    key = hashable(owner.keys[position]) if owner.multigraph else None
    # With a key of None, NetworkX picks a free one.
    return (*name, graph.add_edge(*name, None if graph.has_edge(*name, key) else key))


def _attributes(graph: nx.Graph, name: tuple[Hashable, ...]) -> dict[Any, Any]:
    return graph.nodes[name[0]] if len(name) == 1 else graph.edges[name]
