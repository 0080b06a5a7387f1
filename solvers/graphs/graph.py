"""Defines the parsed graph that the rest of the solver works on."""

import json
import math
from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from solvers.errors import InputError
from solvers.graphs.notes import NO_NOTES, Notes
from solvers.graphs.values import Attributes
from solvers.messages import printable

Kind = Literal["node", "edge"]


@dataclass(slots=True)
class Graph:
    """Holds a graph's nodes and edges by position, with their ids as they were given."""

    name: str  # the request's field that held the graph, for messages
    directed: bool
    multigraph: bool
    ids: list[Any] = field(default_factory=list)
    index: dict[Hashable, int] = field(default_factory=dict)  # `id_key` -> position
    node_attributes: list[Attributes] = field(default_factory=list)
    ends: list[tuple[int, int]] = field(default_factory=list)  # the positions of each edge's two nodes
    keys: list[Any] = field(default_factory=list)  # of a multigraph's edges
    edge_attributes: list[Attributes] = field(default_factory=list)
    # The positions, in the request's list, of the edges that were left out for repeating an earlier one.
    repeated_edges: list[int] = field(default_factory=list)
    notes: Notes = field(default_factory=lambda: NO_NOTES)

    def attributes(self, kind: Kind) -> list[Attributes]:
        return self.node_attributes if kind == "node" else self.edge_attributes

    def edge_id(self, edge: int) -> list[Any]:
        """Return the edge as a result names it: the ids of its ends and, in a multigraph, its key."""
        a, b = self.ends[edge]
        return [self.ids[a], self.ids[b], self.keys[edge]] if self.multigraph else [self.ids[a], self.ids[b]]

    def describe(self, kind: Kind, position: int) -> str:
        """Return a node or an edge as a message names it, such as `node "a"`."""
        return f"{kind} {show(self.ids[position] if kind == 'node' else self.edge_id(position))}"

    def as_directed(self) -> "Graph":
        """Return this undirected graph as a directed one, with two arcs for each edge and one for a loop."""
        back = [edge for edge, (a, b) in enumerate(self.ends) if a != b]
        return replace(
            self,
            directed=True,
            ends=self.ends + [(self.ends[edge][1], self.ends[edge][0]) for edge in back],
            keys=self.keys + [self.keys[edge] for edge in back] if self.keys else [],
            edge_attributes=self.edge_attributes + [self.edge_attributes[edge] for edge in back],
        )

    def position_of(self, node: Any, where: str) -> int:
        """Return the position of the node with this id, or raise `InputError` for the field `where`."""
        # A NetworkX node can be any hashable object.
        plain = isinstance(node, list | bool) or not isinstance(node, Hashable) or node is None
        try:
            return self.index[id_key(node, where) if plain else node]
        except (KeyError, TypeError):
            raise InputError(where, f"{self.name} has no node {show(node)}") from None


def check_same_direction(first: Graph, second: Graph) -> None:
    """Raise `InputError` if one graph is directed and the other is not."""
    if first.directed != second.directed:
        directed, undirected = (first, second) if first.directed else (second, first)
        reason = f"{directed.name} is directed and {undirected.name} is undirected; they must agree"
        raise InputError(f"{second.name}.directed", reason)


def show(value: Any) -> str:
    """Return a value as JSON for a message, so that `1` and `"1"` read differently."""
    return printable(json.dumps(value, ensure_ascii=False, default=repr, skipkeys=True))


def id_key(value: Any, where: str) -> Hashable:
    """Return a hashable form of a node id or an edge key, or raise `InputError` for the field `where`."""
    if isinstance(value, str):
        return value
    if isinstance(value, list | tuple):
        return tuple(id_key(item, where) for item in value)
    is_whole = isinstance(value, int | np.integer) and not isinstance(value, bool)
    if is_whole or (isinstance(value, float | np.floating) and math.isfinite(value)):
        return value
    raise InputError(where, f"an id is a string, a finite number or an array of those, not {show(value)}")
