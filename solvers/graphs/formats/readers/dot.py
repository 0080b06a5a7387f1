"""Reads Graphviz's DOT language. pydot is not used, as its time is exponential in the depth of subgraphs."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from itertools import pairwise, product

from solvers.graphs.formats.builder import (
    Attributes,
    GraphBuilder,
    Malformed,
    NodeLink,
    TooLarge,
)
from solvers.graphs.formats.expansion import ExpansionBudget
from solvers.graphs.formats.readers.dot_content import clean_attributes
from solvers.graphs.formats.readers.dot_tokens import Tokens

MAX_DEPTH = 50  # keeps the parser well within Python's limit on recursion
_EDGES_PER_CHARACTER = 1 / 3  # the shortest further edge of a chain is `--a`
_GROUPS = "the groups expand to many nodes and edges"

Defaults = dict[str, Attributes]  # for "node" and for "edge"
Members = dict[str, str]  # an ordered set of nodes, each with the port that was named


@dataclass(slots=True)
class _DotScope:
    """Holds a subgraph's nodes and defaults. Its parent keeps it by name, since it can be opened again."""

    members: Members = field(default_factory=dict)
    defaults: Defaults = field(default_factory=lambda: {"node": {}, "edge": {}})
    children: dict[str, "_DotScope"] = field(default_factory=dict)


def read(text: str) -> Iterator[NodeLink]:
    tokens, budget = Tokens(text), ExpansionBudget(len(text), _EDGES_PER_CHARACTER)
    while tokens.kind != "end":
        yield _GraphParser(tokens, budget).parse()


class _GraphParser:
    """Parses one graph by recursive descent. Subgraphs only scope defaults and group the ends of edges."""

    def __init__(self, tokens: Tokens, budget: ExpansionBudget) -> None:
        self.tokens, self.budget = tokens, budget
        self.strict = tokens.accept("strict") is not None
        directed = tokens.expect("graph", "digraph") == "digraph"
        self.builder = GraphBuilder(directed, tokens.name() if tokens.kind == "id" else None)
        self.known_edges: dict[Hashable, Attributes] = {}

    def parse(self) -> NodeLink:
        self._block(_DotScope(), {"node": {}, "edge": {}}, depth=0)
        clean_attributes(self.builder)
        return self.builder.build()

    def _block(self, scope: _DotScope, inherited: Defaults, depth: int) -> None:
        """Parse the statements between a pair of braces."""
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

    def _statement(self, scope: _DotScope, defaults: Defaults, depth: int) -> None:
        """Parse nodes, a subgraph, a chain of edges between such groups, or an attribute of the graph."""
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
            self.budget.charge_elements(len(tails) * len(heads), _GROUPS)
            for a, b in product(tails, heads):
                ports = {"tailport": tails[a], "headport": heads[b]} if tails[a] or heads[b] else None
                self._add_edge(a, b, defaults["edge"], ports | attributes if ports else attributes)
        if depth > 0:  # the whole graph is never the end of an edge, so its members are not kept
            for group in groups:
                scope.members |= dict.fromkeys(group, "")

    def _group(self, scope: _DotScope, defaults: Defaults, depth: int) -> Members:
        """Parse a subgraph or a list of nodes, add the nodes that are new, and return all its nodes."""
        tokens = self.tokens
        if tokens.kind in ("subgraph", "{"):
            return self._subgraph(scope, defaults, depth)
        members = Members()
        while True:
            name, port = tokens.name(), []
            if tokens.kind == "=":  # an attribute of the graph, which is left out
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
            if tokens.kind != ",":
                break
            tokens.accept(",")
            if tokens.kind != "id":
                break
        return members

    def _subgraph(self, parent: _DotScope, defaults: Defaults, depth: int) -> Members:
        scope = _DotScope()
        if self.tokens.accept("subgraph") and self.tokens.kind == "id":
            name = self.tokens.name()
            scope = parent.children.setdefault(name, scope)
            if name.startswith("cluster"):
                self.builder.warn("Clusters were flattened: which node lies in which is not compared.")
        if self.tokens.kind == "{":
            self._block(scope, defaults, depth + 1)
        self.budget.charge_elements(len(scope.members), _GROUPS)  # A group can be named again and again.
        return scope.members

    def _attributes(self) -> Attributes:
        """Parse any number of attribute lists in square brackets."""
        tokens, attributes = self.tokens, {}
        while tokens.kind == "[":
            tokens.accept("[")
            while not tokens.accept("]"):
                name = tokens.name()
                attributes[name] = tokens.name() if tokens.accept("=") else "true"
                tokens.accept(",", ";")
        return attributes

    def _add_edge(self, a: str, b: str, defaults: Attributes, given: Attributes) -> None:
        """Add an edge, or update the edge that this one names again.

        In a strict graph the same ends name an edge again. In others it also takes the same `key`.
        """
        attributes = defaults | given
        self.budget.charge_attributes(attributes)
        if self.strict or "key" in given:
            ends = (a, b) if self.builder.directed or a < b else (b, a)
            known = self.known_edges.setdefault(ends if self.strict else (*ends, given["key"]), attributes)
            if known is not attributes:
                known |= given
                return
        self.builder.edges.append((a, b, attributes))
