"""Cuts graphs that are too large to draw into excerpts: some edits with their context, as in a text diff."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import chain, repeat
from typing import NamedTuple

import numpy as np

from solvers.presentation.drawing.stress import Points
from solvers.presentation.overlay import Element, Overlay

# These keep an excerpt small enough for every node to show its label.
_MAX_EDITS = 40
_MAX_EDITED_NODES = 14
_NODES_PER_STEP = 26  # of context, with the edited ones
_EDGES_PER_NODE = 3
# The most neighbours that one step adds to a node, so that a hub does not crowd out the others.
_MAX_NEIGHBOURS = 3
# Nodes with coordinates do not tangle, so a tile of a map can hold many more.
_NODES_PER_TILE = 250
# A tile with more nodes and edited edges, as around a hub, is shown in parts.
_MAX_TILE_SIZE = 1000
# A pattern of up to so many nodes and edges stays in one excerpt, which is still quick to lay out.
_MAX_PATTERN_SIZE = 1000


class Scene(NamedTuple):
    """Holds the elements to draw. `hidden` has the edges that an excerpt leaves out, by node number."""

    nodes: list[Element]
    edges: list[Element]
    hidden: Mapping[int, list[Element]]


class Excerpts:
    """Holds `groups` of elements that each fit one drawing. Every edit is in exactly one group.

    With a point for each node, a group is a tile of the plane. Otherwise it holds neighbouring edits.
    A pattern is one group, with what is kept of it.
    """

    def __init__(self, overlay: Overlay, points: Points | None) -> None:
        self._nodes = overlay.nodes
        # A map shows by itself where it is cut, and around a pattern nearly all edges are left out.
        self._marks_hidden = points is None and not overlay.is_pattern
        self._edges_at: list[list[Element]] = [[] for _ in overlay.nodes]
        # Unedited edges come first, as they make better context than the edits of other excerpts.
        for edge in sorted(overlay.edges, key=lambda edge: edge.is_edited):
            for node in set(edge.nodes):
                self._edges_at[node].append(edge)
        pattern_size = len(overlay.source.ids) + len(overlay.source.ends)
        if overlay.is_pattern and pattern_size <= _MAX_PATTERN_SIZE:
            self.groups = [[element for element in overlay.elements if element.source >= 0]]
        elif points is not None:
            tiles = sorted(
                map(self._elements_in, _tiles(points, np.arange(len(points)))), key=_interest, reverse=True
            )
            parts = (
                tile[at : at + _MAX_TILE_SIZE] for tile in tiles for at in range(0, len(tile), _MAX_TILE_SIZE)
            )
            self.groups = [part for part in parts if any(element.is_edited for element in part)]
        else:
            self.groups = _filled(
                self._clusters(element for element in overlay.elements if element.is_edited)
            )
        self.group_of = {element.number: at for at, group in enumerate(self.groups) for element in group}

    def around(self, centre: list[Element], steps: int) -> Scene:
        """Return these elements, and some of what is up to so many edges away."""
        nodes = dict.fromkeys(node for element in centre for node in element.nodes)
        edges = {element.number: element for element in centre if element.kind == "edge"}
        # A pattern or a tile may be larger than the usual excerpt, and still gets context.
        max_nodes = max(_NODES_PER_STEP * steps, len(nodes) * (2 + steps) // 2)
        frontier = list(nodes)
        for _ in range(steps):
            frontier = self._widen(frontier, nodes, edges, max_nodes)
        max_edges = _EDGES_PER_NODE * max(len(nodes), _NODES_PER_STEP)
        for node in nodes:
            for edge in self._edges_at[node]:
                if len(edges) < max_edges and edge.nodes[0] in nodes and edge.nodes[1] in nodes:
                    edges[edge.number] = edge
        marked = nodes if self._marks_hidden else ()
        hidden = {
            node: [edge for edge in self._edges_at[node] if edge.number not in edges] for node in marked
        }
        return Scene([self._nodes[node] for node in nodes], list(edges.values()), hidden)

    def _widen(
        self, frontier: list[int], nodes: dict[int, None], edges: dict[int, Element], max_nodes: int
    ) -> list[int]:
        """Add some neighbours of the frontier's nodes, which take turns. Return the added nodes."""
        added = []
        for node in chain.from_iterable(repeat(frontier, _MAX_NEIGHBOURS)):
            if len(nodes) >= max_nodes:
                break
            for edge in self._edges_at[node]:
                if (other := _other_end(edge, node)) not in nodes:
                    nodes[other], edges[edge.number] = None, edge
                    added.append(other)
                    break
        return added

    def _elements_in(self, tile: list[int]) -> list[Element]:
        """Return a tile's nodes, and the edited edges that start at them."""
        edges = [
            edge for node in tile for edge in self._edges_at[node] if edge.is_edited and edge.nodes[0] == node
        ]
        return [self._nodes[node] for node in tile] + edges

    def _clusters(self, edits: Iterable[Element]) -> Iterator[list[Element]]:
        """Yield each connected set of edits, in depth-first order, so that neighbours in it lie close."""
        touched = dict.fromkeys(node for edit in edits for node in edit.nodes)
        seen: set[int] = set()
        for start in touched:
            cluster, stack = [], [start]
            while stack:
                if (node := stack.pop()) in seen:
                    continue
                seen.add(node)
                if self._nodes[node].is_edited:
                    cluster.append(self._nodes[node])
                for edge in self._edges_at[node]:
                    if (other := _other_end(edge, node)) not in seen:
                        if other in touched:
                            stack.append(other)
                    elif edge.is_edited:
                        cluster.append(edge)
            if cluster:
                yield cluster


def _interest(tile: list[Element]) -> int:
    """Return a score that is high for a tile with many edits, and with much of both graphs to compare."""
    matched = sum(element.source >= 0 and element.target >= 0 for element in tile)
    return (matched + 1) * sum(element.is_edited for element in tile)


def _other_end(edge: Element, node: int) -> int:
    return edge.nodes[1] if edge.nodes[0] == node else edge.nodes[0]


def _filled(clusters: Iterable[list[Element]]) -> list[list[Element]]:
    """Pack the clusters into groups. One is split only if it is too large for a group of its own."""
    groups: list[list[Element]] = []
    nodes: set[int] = set()

    def open_group_if_full(edits: list[Element]) -> None:
        fits = groups and len(groups[-1]) + len(edits) <= _MAX_EDITS
        fits = fits and len(nodes.union(*(edit.nodes for edit in edits))) <= _MAX_EDITED_NODES
        if not fits and (nodes or not groups):
            groups.append([])
            nodes.clear()

    for cluster in clusters:
        open_group_if_full(cluster)
        for edit in cluster:
            open_group_if_full([edit])
            groups[-1].append(edit)
            nodes.update(edit.nodes)
    return groups


def _tiles(points: Points, nodes: np.ndarray) -> Iterator[list[int]]:
    """Yield the leaves of a k-d tree over these nodes."""
    if len(nodes) <= _NODES_PER_TILE:
        yield nodes.tolist()
        return
    along = points[nodes, np.argmax(np.ptp(points[nodes], axis=0))]
    for half in np.array_split(nodes[np.argsort(along, kind="stable")], 2):
        yield from _tiles(points, half)
