"""A rule as it applies to the graphs of one request."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from solvers.costs.spec import ID, Rule
from solvers.graphs.graph import Graph, Kind
from solvers.graphs.values import Attributes


class ResolvedRule(NamedTuple):
    """A rule, with the attributes that it turned out to read."""

    kind: Kind
    rule: Rule
    compared: list[str]  # by a numeric `substitute`
    read: list[str]  # by any part of the rule: elements that agree on these cost the same
    reads_ids: bool
    implied: Mapping[str, float]  # what an absent attribute stands for
    left_out: Mapping[str, str]  # of `compared`, and why

    def element(self, graph: Graph, position: int) -> Attributes:
        """A node or an edge as the costs see it."""
        attributes = {**self.implied, **graph.attributes(self.kind)[position]}
        return attributes | {ID: graph.ids[position]} if self.reads_ids else attributes

    def elements(self, graph: Graph) -> Sequence[Attributes]:
        given = graph.attributes(self.kind)
        if not (self.reads_ids or self.implied):
            return given
        return [self.element(graph, position) for position in range(len(given))]

    def settled(self) -> Rule:
        fields = {name: getattr(self.rule, name) for name in Rule.model_fields}
        return Rule(**fields | {"compare": self.compared}) if self.compared else self.rule

    def describe(self) -> dict[str, Any]:
        described = self.rule.describe()
        if isinstance(self.rule.substitute, float):
            described["compare"] = list(self.compared)
        return described
