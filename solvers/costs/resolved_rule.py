"""Defines a cost rule as it applies to the graphs of one request."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from solvers.costs.spec import ID, Rule
from solvers.graphs.graph import Graph, Kind
from solvers.graphs.values import Attributes


class ResolvedRule(NamedTuple):
    """Holds the rule for nodes or for edges, with the attributes that it reads of the request's graphs."""

    kind: Kind
    rule: Rule
    compared: list[str]  # the attributes that a numeric `substitute` compares
    read: list[str]  # those that any part of the rule reads: elements that agree on them cost the same
    reads_ids: bool
    implied: Mapping[str, float]  # what an absent attribute stands for
    left_out: Mapping[str, str]  # the attributes that are not compared by default, each with the reason

    def element(self, graph: Graph, position: int) -> Attributes:
        """Return the attributes of a node or an edge as the costs see them, with implied values and id."""
        attributes = {**self.implied, **graph.attributes(self.kind)[position]}
        return attributes | {ID: graph.ids[position]} if self.reads_ids else attributes

    def elements(self, graph: Graph) -> Sequence[Attributes]:
        """Return `element` for all of the graph's nodes or edges."""
        given = graph.attributes(self.kind)
        if not (self.reads_ids or self.implied):
            return given
        return [self.element(graph, position) for position in range(len(given))]

    def settled(self) -> Rule:
        """Return the rule with its compared attributes listed, so that it means the same for other graphs."""
        fields = {name: getattr(self.rule, name) for name in Rule.model_fields}
        return Rule(**fields | {"compare": self.compared}) if self.compared else self.rule

    def describe(self) -> dict[str, Any]:
        """Return the rule as JSON, with the attributes that it compared."""
        described = self.rule.describe()
        if isinstance(self.rule.substitute, float):
            described["compare"] = list(self.compared)
        return described
