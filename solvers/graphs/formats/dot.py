"""Graphviz's DOT language. Parsed here because pydot's time is exponential in the nesting of subgraphs."""

from collections.abc import Hashable, Iterator
from itertools import pairwise, product

from solvers.graphs.formats.builder import (
    MAX_ELEMENTS,
    Attributes,
    GraphBuilder,
    Malformed,
    NodeLink,
    TooLarge,
)
from solvers.graphs.formats.dot_tokens import Tokens
from solvers.graphs.formats.values import typed_value

MAX_DEPTH = 50
_LAYOUT = {"pos", "width", "height", "rects", "vertices", "lp", "xlp", "head_lp", "tail_lp"}

Defaults = dict[str, Attributes]  # for "node" and for "edge"
Members = dict[str, None]  # an ordered set of nodes


def read(text: str) -> Iterator[NodeLink]:
    tokens = Tokens(text)
    while tokens.next.kind != "end":
        yield _GraphParser(tokens).parse()


class _GraphParser:
    """Recursive descent over one graph. Subgraphs only scope defaults and group the ends of edges."""

    def __init__(self, tokens: Tokens) -> None:
        self.tokens = tokens
        self.strict = tokens.accept("strict") is not None
        directed = tokens.expect("graph", "digraph").kind == "digraph"
        self.builder = GraphBuilder(directed, tokens.name() if tokens.next.kind == "id" else None)
        self.graph_attributes: Attributes = {}
        self.subgraphs: dict[str, Members] = {}
        self.known_edges: dict[Hashable, Attributes] = {}
        self.steps = 0

    def parse(self) -> NodeLink:
        self._block({"node": {}, "edge": {}}, depth=0)
        builder = self.builder
        builder.drop_echoes_of_ids("label")
        builder.nodes = {node: self._content(values) for node, values in builder.nodes.items()}
        builder.edges = [(a, b, self._content(values)) for a, b, values in builder.edges]
        return builder.build()

    def _block(self, inherited: Defaults, depth: int) -> Members:
        if depth > MAX_DEPTH:
            raise TooLarge(f"subgraphs are nested more than {MAX_DEPTH} deep", self.tokens.next.line)
        self.tokens.expect("{")
        defaults, members = dict(inherited), Members()
        while not self.tokens.accept("}"):
            if keyword := self.tokens.accept("node", "edge"):
                defaults[keyword.kind] = defaults[keyword.kind] | self._attributes()
                self.builder.charge(defaults[keyword.kind])
            elif self.tokens.accept("graph"):
                self.graph_attributes |= self._attributes()
            elif not self.tokens.accept(";", ","):
                members |= self._statement(defaults, depth)
        return members

    def _statement(self, defaults: Defaults, depth: int) -> Members:
        """Nodes, a subgraph, a chain of edges between such groups, or a graph attribute."""
        is_subgraph = self.tokens.next.kind != "id"
        groups = [self._group(defaults, depth)]
        while arrow := self.tokens.accept("--", "->"):
            if (arrow.kind == "->") != self.builder.directed:
                kind = "digraph" if self.builder.directed else "graph"
                raise Malformed(f"a {kind} cannot have {arrow.kind!r} edges", arrow.line)
            groups.append(self._group(defaults, depth))
        attributes = self._attributes()
        if len(groups) == 1 and not is_subgraph:
            for node in groups[0]:
                self.builder.charge(attributes)
                self.builder.nodes[node] |= attributes
        for tails, heads in pairwise(groups):
            for a, b in product(tails, heads):
                self._add_edge(a, b, defaults["edge"], attributes)
        return {node: None for group in groups for node in group}

    def _group(self, defaults: Defaults, depth: int) -> Members:
        if self.tokens.next.kind in ("subgraph", "{"):
            return self._subgraph(defaults, depth)
        members = Members()
        while not members or (self.tokens.accept(",") and self.tokens.next.kind == "id"):
            name = self.tokens.name()
            if self.tokens.accept("="):
                self.graph_attributes[name] = self.tokens.name()
                break
            while self.tokens.accept(":"):
                self.tokens.name()  # A port says where on the node an edge is drawn.
            if name not in self.builder.nodes:
                self.builder.add_node(name, dict(defaults["node"]))
            members[name] = None
        return members

    def _subgraph(self, defaults: Defaults, depth: int) -> Members:
        members = Members()
        if self.tokens.accept("subgraph") and self.tokens.next.kind == "id":
            members = self.subgraphs.setdefault(self.tokens.name(), members)
        if self.tokens.next.kind == "{":
            members |= self._block(defaults, depth + 1)
        self._count_steps(len(members))
        return members

    def _attributes(self) -> Attributes:
        attributes = {}
        while self.tokens.accept("["):
            while not self.tokens.accept("]"):
                name = self.tokens.name()
                attributes[name] = self.tokens.name() if self.tokens.accept("=") else "true"
                self.tokens.accept(",", ";")
        return attributes

    def _add_edge(self, a: str, b: str, defaults: Attributes, attributes: Attributes) -> None:
        """A strict graph has one edge between two nodes. In others, only an equal key names an edge again."""
        self._count_steps(1)
        key = "" if self.strict else attributes.get("key", len(self.builder.edges))
        identity = (self.builder.ends(a, b), key)
        if identity in self.known_edges:
            self.builder.charge(attributes)
            self.known_edges[identity] |= attributes
        else:
            self.known_edges[identity] = defaults | attributes
            self.builder.add_edge(a, b, self.known_edges[identity])
        if not self.strict:
            self.known_edges[identity].pop("key", None)

    def _count_steps(self, steps: int) -> None:
        """Groups can be named again and again without the graph growing."""
        self.steps += steps
        if self.steps > 4 * MAX_ELEMENTS:
            raise TooLarge("the subgraphs expand to too many nodes and edges", self.tokens.next.line)

    def _content(self, values: Attributes) -> Attributes:
        """Graphviz writes an unset attribute as empty or as \\N, and a bounding box with any layout."""
        laid_out = "bb" in self.graph_attributes
        return {
            name: typed_value(value)
            for name, value in values.items()
            if value not in ("", "\\N") and not (laid_out and (name in _LAYOUT or name.endswith("draw_")))
        }
