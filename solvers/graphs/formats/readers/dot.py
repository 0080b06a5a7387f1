"""Graphviz's DOT language. Parsed here because pydot's time is exponential in the nesting of subgraphs."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from itertools import pairwise, product

from solvers.graphs.formats.builder import (
    Attributes,
    ExpansionBudget,
    GraphBuilder,
    Malformed,
    NodeLink,
    TooLarge,
)
from solvers.graphs.formats.readers.dot_content import clean_attributes
from solvers.graphs.formats.readers.dot_tokens import Tokens

MAX_DEPTH = 50

Defaults = dict[str, Attributes]  # for "node" and for "edge"
Members = dict[str, str]  # an ordered set of nodes, each with the port that was named


@dataclass(slots=True)
class _Subgraph:
    """It can be opened again by its name, which is known only in its parent."""

    members: Members = field(default_factory=dict)
    defaults: Defaults = field(default_factory=lambda: {"node": {}, "edge": {}})
    children: dict[str, "_Subgraph"] = field(default_factory=dict)


def read(text: str) -> Iterator[NodeLink]:
    tokens, budget = Tokens(text), ExpansionBudget(text)
    while tokens.kind != "end":
        yield _GraphParser(tokens, budget).parse()


class _GraphParser:
    """Recursive descent over one graph. Subgraphs only scope defaults and group the ends of edges."""

    def __init__(self, tokens: Tokens, budget: ExpansionBudget) -> None:
        self.tokens, self.budget = tokens, budget
        self.strict = tokens.accept("strict") is not None
        directed = tokens.expect("graph", "digraph") == "digraph"
        self.builder = GraphBuilder(directed, tokens.name() if tokens.kind == "id" else None)
        self.known_edges: dict[Hashable, Attributes] = {}

    def parse(self) -> NodeLink:
        self._block(_Subgraph(), {"node": {}, "edge": {}}, depth=0)
        clean_attributes(self.builder)
        return self.builder.build()

    def _block(self, scope: _Subgraph, inherited: Defaults, depth: int) -> None:
        tokens = self.tokens
        if depth > MAX_DEPTH:
            raise TooLarge(f"subgraphs are nested more than {MAX_DEPTH} deep", tokens.line)
        tokens.expect("{")
        defaults = {kind: values | scope.defaults[kind] for kind, values in inherited.items()}
        self.budget.charge_attributes(defaults["node"] | defaults["edge"])
        while (kind := tokens.accept("}", ";", ",", "node", "edge", "graph")) != "}":
            if kind is None:
                self._statement(scope, defaults, depth)
            elif kind in defaults:
                given = self._attributes()
                scope.defaults[kind] |= given
                defaults[kind] |= given
            elif kind == "graph":
                self._attributes()

    def _statement(self, scope: _Subgraph, defaults: Defaults, depth: int) -> None:
        """Nodes, a subgraph, a chain of edges between such groups, or a graph attribute."""
        tokens = self.tokens
        is_subgraph = tokens.kind != "id"
        groups = [self._group(scope, defaults, depth)]
        while tokens.kind in ("--", "->"):
            if (tokens.kind == "->") != self.builder.directed:
                kind = "digraph" if self.builder.directed else "graph"
                raise Malformed(f"a {kind} cannot have {tokens.kind!r} edges", tokens.line)
            tokens.accept(tokens.kind)
            groups.append(self._group(scope, defaults, depth))
        attributes = self._attributes()
        if len(groups) == 1 and not is_subgraph:
            self.budget.charge_attributes(attributes, len(groups[0]))
            for node in groups[0]:
                self.builder.nodes[node] |= attributes
        for tails, heads in pairwise(groups):
            self.budget.charge_elements(len(tails) * len(heads))
            for a, b in product(tails, heads):
                ports = {"tailport": tails[a], "headport": heads[b]} if tails[a] or heads[b] else None
                self._add_edge(a, b, defaults["edge"], ports | attributes if ports else attributes)
        for group in groups if depth else ():
            scope.members |= dict.fromkeys(group, "")

    def _group(self, scope: _Subgraph, defaults: Defaults, depth: int) -> Members:
        tokens = self.tokens
        if tokens.kind in ("subgraph", "{"):
            return self._subgraph(scope, defaults, depth)
        members = Members()
        while not members or (tokens.kind == "," and tokens.accept(",") and tokens.kind == "id"):
            name, port = tokens.name(), []
            if tokens.kind == "=":
                tokens.accept("=")
                tokens.name()
                break
            while tokens.kind == ":":
                tokens.accept(":")
                port.append(tokens.name())
            if name not in self.builder.nodes:
                self.budget.charge_attributes(defaults["node"])
                self.builder.nodes[name] = defaults["node"].copy()
            members[name] = ":".join(port)
        return members

    def _subgraph(self, parent: _Subgraph, defaults: Defaults, depth: int) -> Members:
        scope = _Subgraph()
        if self.tokens.accept("subgraph") and self.tokens.kind == "id":
            name = self.tokens.name()
            scope = parent.children.setdefault(name, scope)
            if name.startswith("cluster"):
                self.builder.warn("Clusters were flattened: which node lies in which is not compared.")
        if self.tokens.kind == "{":
            self._block(scope, defaults, depth + 1)
        self.budget.charge_elements(len(scope.members))  # A group can be named again and again.
        return scope.members

    def _attributes(self) -> Attributes:
        tokens, attributes = self.tokens, {}
        while tokens.kind == "[":
            tokens.accept("[")
            while not tokens.accept("]"):
                name = tokens.name()
                attributes[name] = tokens.name() if tokens.accept("=") else "true"
                tokens.accept(",", ";")
        return attributes

    def _add_edge(self, a: str, b: str, defaults: Attributes, given: Attributes) -> None:
        """A strict graph has one edge between two nodes. In others, only an equal key names an edge again."""
        attributes = defaults | given
        self.budget.charge_attributes(attributes)
        if self.strict or "key" in given:
            ends = (a, b) if self.builder.directed or a < b else (b, a)
            known = self.known_edges.setdefault(ends if self.strict else (*ends, given["key"]), attributes)
            if known is not attributes:
                known |= given
                return
        self.builder.edges.append((a, b, attributes))
