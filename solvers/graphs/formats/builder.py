"""What all readers share: their errors, and the assembly of node-link JSON."""

from collections import Counter
from collections.abc import Hashable
from typing import Any

NodeLink = dict[str, Any]
Attributes = dict[str, Any]

# Defaults and edges between groups let a short text describe a huge graph.
MAX_ELEMENTS = 250_000
MAX_CONTENT = 100_000_000
_ATTRIBUTE_OVERHEAD = 50


class Malformed(ValueError):
    """Text that is not a graph in its format. The caller adds which file or field held it."""

    def __init__(self, reason: str, line: int | None = None) -> None:
        super().__init__(reason if line is None else f"line {line}: {reason}")


class TooLarge(Malformed):
    """Text that would take too much time or memory to read."""


class GraphBuilder:
    """Collects nodes and edges. The graph is a multigraph if it turns out to have parallel edges."""

    def __init__(self, directed: bool = False, name: str | None = None) -> None:
        self.directed = directed
        self.name = name
        self.nodes: dict[Hashable, Attributes] = {}
        self.edges: list[tuple[Hashable, Hashable, Attributes]] = []
        self._content = 0

    def add_node(self, node: Hashable, attributes: Attributes, line: int | None = None) -> None:
        if node in self.nodes:
            raise Malformed(f"node {node!r} is declared twice", line)
        self.nodes[node] = attributes
        self.charge(attributes)

    def add_edge(self, a: Hashable, b: Hashable, attributes: Attributes, line: int | None = None) -> None:
        for end in (a, b):
            if end not in self.nodes:
                raise Malformed(f"the edge from {a!r} to {b!r} names {end!r}, which is not a node", line)
        self.edges.append((a, b, attributes))
        self._content += len(str(a)) + len(str(b))
        self.charge(attributes)

    def charge(self, attributes: Attributes) -> None:
        """Count one more copy of `attributes` towards the size limits."""
        for name, value in attributes.items():
            self._content += _ATTRIBUTE_OVERHEAD + len(name) + (len(value) if isinstance(value, str) else 0)
        if len(self.nodes) + len(self.edges) > MAX_ELEMENTS:
            raise TooLarge(f"the graph has more than {MAX_ELEMENTS:,} nodes and edges")
        if self._content > MAX_CONTENT:
            raise TooLarge(f"the graph's attributes take more than {MAX_CONTENT // 10**6} MB")

    def ends(self, a: Hashable, b: Hashable) -> Hashable:
        """A value that is the same for parallel edges."""
        return (a, b) if self.directed else frozenset((a, b))

    def merge_mirrored_edges(self) -> None:
        """Count an undirected edge once where it is listed from both ends with the same attributes."""
        if self.directed:
            return
        unpaired: Counter[tuple[Hashable, Hashable, str]] = Counter()
        kept = []
        for a, b, attributes in self.edges:
            content = repr(sorted(attributes.items()))
            if a != b and unpaired[b, a, content]:
                unpaired[b, a, content] -= 1
            else:
                unpaired[a, b, content] += 1
                kept.append((a, b, attributes))
        self.edges = kept

    def drop_echoes_of_ids(self, *names: str) -> None:
        """Remove node attributes that only repeat the id, on every node: writers add those unasked."""
        for name in names:
            if all(name in values and str(values[name]) == str(node) for node, values in self.nodes.items()):
                for values in self.nodes.values():
                    del values[name]

    def build(self, multigraph: bool = False) -> NodeLink:
        multigraph = multigraph or len({self.ends(a, b) for a, b, _ in self.edges}) < len(self.edges)
        edge_fields = ("source", "target", "key") if multigraph else ("source", "target")
        return {
            "directed": self.directed,
            "multigraph": multigraph,
            "graph": {"name": self.name} if self.name else {},
            "nodes": [{"id": node, **_renamed(values, ("id",))} for node, values in self.nodes.items()],
            "edges": [
                {"source": a, "target": b, **_renamed(values, edge_fields)} for a, b, values in self.edges
            ],
        }


def _renamed(attributes: Attributes, reserved: tuple[str, ...]) -> Attributes:
    """An attribute named like a field of node-link JSON gets a trailing underscore."""
    return {f"{name}_" if name in reserved else name: value for name, value in attributes.items()}
