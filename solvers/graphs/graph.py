"""A parsed graph: nodes and edges by position, with their ids as they were sent."""

import json
import math
from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from solvers.errors import InputError
from solvers.graphs.notes import NO_NOTES, Notes
from solvers.graphs.values import Attributes
from solvers.schema import printable

Kind = Literal["node", "edge"]


@dataclass(slots=True)
class Graph:
    name: str  # the request's field, for messages
    directed: bool
    multigraph: bool
    ids: list[Any] = field(default_factory=list)
    index: dict[Hashable, int] = field(default_factory=dict)  # `id_key` -> position
    node_attributes: list[Attributes] = field(default_factory=list)
    ends: list[tuple[int, int]] = field(default_factory=list)
    keys: list[Any] = field(default_factory=list)  # of a multigraph's edges
    edge_attributes: list[Attributes] = field(default_factory=list)
    # Where in the request's list the edges stood that only repeated an earlier one, and were left out.
    repeated_edges: list[int] = field(default_factory=list)
    notes: Notes = field(default_factory=lambda: NO_NOTES)

    def attributes(self, kind: Kind) -> list[Attributes]:
        return self.node_attributes if kind == "node" else self.edge_attributes

    def edge_id(self, edge: int) -> list[Any]:
        a, b = self.ends[edge]
        return [self.ids[a], self.ids[b], self.keys[edge]] if self.multigraph else [self.ids[a], self.ids[b]]

    def describe(self, kind: Kind, position: int) -> str:
        return f"{kind} {show(self.ids[position] if kind == 'node' else self.edge_id(position))}"

    def both_ways(self) -> "Graph":
        """An undirected graph as a directed one, with two arcs for each edge but a loop."""
        back = [edge for edge, (a, b) in enumerate(self.ends) if a != b]
        return replace(
            self,
            directed=True,
            ends=self.ends + [(self.ends[edge][1], self.ends[edge][0]) for edge in back],
            keys=self.keys and self.keys + [self.keys[edge] for edge in back],
            edge_attributes=self.edge_attributes + [self.edge_attributes[edge] for edge in back],
        )

    def position_of(self, node: Any, where: str) -> int:
        """The position of the node with this id, which the request's field `where` names."""
        # A NetworkX node can be any hashable object.
        plain = isinstance(node, list | bool) or not isinstance(node, Hashable) or node is None
        try:
            return self.index[id_key(node, where) if plain else node]
        except (KeyError, TypeError):
            raise InputError(where, f"{self.name} has no node {show(node)}") from None


def check_same_direction(first: Graph, second: Graph) -> None:
    if first.directed != second.directed:
        directed, undirected = (first, second) if first.directed else (second, first)
        reason = f"{directed.name} is directed and {undirected.name} is undirected; they must agree"
        raise InputError(f"{second.name}.directed", reason)


def show(value: Any) -> str:
    """A value as JSON, so that `1` and `"1"` read differently."""
    return printable(json.dumps(value, ensure_ascii=False, default=repr, skipkeys=True))


def id_key(value: Any, where: str) -> Hashable:
    """A hashable form of a node id or an edge key."""
    if isinstance(value, str):
        return value
    if isinstance(value, list | tuple):
        return tuple(id_key(item, where) for item in value)
    is_whole = isinstance(value, int | np.integer) and not isinstance(value, bool)
    if is_whole or (isinstance(value, float | np.floating) and math.isfinite(value)):
        return value
    raise InputError(where, f"an id is a string, a finite number or an array of those, not {show(value)}")
