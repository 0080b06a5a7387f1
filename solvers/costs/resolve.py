"""Settles which attributes a request's costs read, given its graphs."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from solvers.costs.presets import PRESETS
from solvers.costs.spec import Costs, Rule
from solvers.errors import InputError
from solvers.graphs.graph import Graph, Kind, show

_ID_NAMES = frozenset({"id", "_id", "idx", "index", "uid", "uuid", "guid", "key", "node_id", "edge_id"})
_POSITION_NAMES = frozenset({"x", "y", "z", "fx", "fy", "vx", "vy", "pos", "position", "graphics", "viz"})


class Pricing(NamedTuple):
    """A rule, with the attributes that it turned out to read."""

    kind: Kind
    rule: Rule
    compared: list[str]  # by a numeric `substitute`
    read: list[str]  # by any part of the rule: elements that agree on these cost the same

    def describe(self) -> dict[str, Any]:
        described = self.rule.describe()
        if isinstance(self.rule.substitute, float):
            described["compare"] = list(self.compared)
        return described


class ResolvedCosts(NamedTuple):
    node: Pricing
    edge: Pricing
    warnings: list[str]

    def describe(self) -> dict[str, Any]:
        return {"node": self.node.describe(), "edge": self.edge.describe()}


def resolve_costs(costs: str | Costs, graphs: Sequence[Graph]) -> ResolvedCosts:
    preset = None
    if isinstance(costs, str):
        if costs not in PRESETS:
            raise InputError(
                "costs", f"unknown preset {show(costs)}; the valid ones are {', '.join(PRESETS)}"
            )
        preset, costs = costs, PRESETS[costs]
    node, edge = _resolve("node", costs.node, graphs, preset), _resolve("edge", costs.edge, graphs, preset)
    return ResolvedCosts(node, edge, _warnings(node, graphs) + _warnings(edge, graphs))


def _resolve(kind: Kind, rule: Rule, graphs: Sequence[Graph], preset: str | None) -> Pricing:
    elements = [element for graph in graphs for element in graph.attributes(kind)]
    present = set().union(*elements)
    for name, field in rule.named_attributes.items():
        if name not in present and elements:
            found = show(sorted(present, key=str)) if present else "none"
            reason = f"no {kind} of any graph has the attribute {show(name)}; they have {found}"
            if preset:
                raise InputError("costs", f"the preset '{preset}' does not fit: {reason}")
            raise InputError(f"costs.{kind}.{field}", reason)
    compared = rule.compare or []
    if rule.compare is None and isinstance(rule.substitute, float):
        compared = sorted(present, key=str)
    read = [*rule.named_attributes, *compared]
    if rule.has_function:
        read += sorted(present, key=str)
    for term in rule.terms:
        if term.count:
            read += sorted(name for name in present if str(name).startswith(tuple(term.attributes)))
    return Pricing(kind, rule, compared, list(dict.fromkeys(read)))


def _warnings(pricing: Pricing, graphs: Sequence[Graph]) -> list[str]:
    warnings = []
    for name in pricing.compared if pricing.rule.substitute else ():
        lowered = str(name).lower()
        if lowered in _POSITION_NAMES:
            looks_like = "a drawing position"
        elif lowered in _ID_NAMES or (pricing.kind == "node" and _repeats_ids(name, graphs)):
            looks_like = "an id"
        else:
            continue
        warnings.append(
            f"The {pricing.kind} attribute {show(name)} is compared, but looks like {looks_like}."
            f" To leave it out, list the attributes that matter in costs.{pricing.kind}.compare."
        )
    return warnings


def _repeats_ids(name: str, graphs: Sequence[Graph]) -> bool:
    nodes = (node for graph in graphs for node in zip(graph.ids, graph.node_attributes, strict=True))
    return all(name in attributes and str(attributes[name]) == str(id) for id, attributes in nodes) and any(
        len(graph.ids) > 1 for graph in graphs
    )
