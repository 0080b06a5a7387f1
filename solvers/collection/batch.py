"""Checks a batch in full and reads each graph once, without the compiled code."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from solvers.collection.batch_fields import BatchRequest
from solvers.collection.plan import Plan
from solvers.collection.results import Heading
from solvers.costs.properties import is_reflexive, is_symmetric
from solvers.costs.resolve import ResolvedCosts, resolve_costs
from solvers.costs.tables import check_comparable
from solvers.errors import InputError
from solvers.graphs.graph import Graph
from solvers.graphs.limits import Limits
from solvers.graphs.node_link import parse_graph
from solvers.requests.catalogue import Method, Options, find_method
from solvers.requests.checking import LabelledGraph, check_same_direction, check_table_size, label_graph
from solvers.schema import validate

_SIZES: tuple[Callable[[LabelledGraph], int], ...] = (
    lambda side: len(side.graph.ids),
    lambda side: len(side.graph.ends),
    lambda side: len(side.nodes.examples),
    lambda side: len(side.edges.examples),
)


@dataclass(slots=True)
class Batch:
    """A batch that can be solved. Its request no longer holds the graphs."""

    request: BatchRequest
    sources: list[LabelledGraph]
    targets: list[LabelledGraph]
    costs: ResolvedCosts
    method: Method
    options: Options
    heading: Heading

    @property
    def plan(self) -> Plan:
        k, threshold = self.request.k, self.request.threshold
        rules, all_pairs = (self.costs.node.rule, self.costs.edge.rule), self.request.targets is None
        is_search = k is not None or threshold is not None
        return Plan(
            len(self.sources),
            len(self.targets),
            k and min(k, len(self.targets)),
            threshold,
            # Under `k`, a pair's two graphs have different cut-offs.
            mirrored=all_pairs and k is None and all(map(is_symmetric, rules)),
            skips_diagonal=all_pairs and (is_search or all(map(is_reflexive, rules))),
        )


def check_batch(data: Any, limits: Limits | None = None) -> Batch:
    """The batch for a request's fields, or an `InputError` that names the first fault."""
    request = validate(BatchRequest, data)
    method = find_method(request.method)
    options = validate(method.options, request.options or {}, "options")
    graphs, others = (
        _parse(request.graphs, "graphs", limits),
        _parse(request.targets or (), "targets", limits),
    )
    for graph in graphs + others:
        check_same_direction(graphs[0], graph)
    costs = resolve_costs(request.costs, graphs + others)
    _refuse_explicit_costs(costs)
    sources = targets = [label_graph(graph, costs, True) for graph in graphs]
    if others or any(pricing.rule.insert != pricing.rule.delete for pricing in (costs.node, costs.edge)):
        targets = [label_graph(graph, costs, False) for graph in others or graphs]
    _check_comparable(costs, sources + targets)
    for source in _largest(sources):
        for target in _largest(targets):
            options.check_fits(source.graph, target.graph)
            if limits and not method.is_sparse_for(source.graph, target.graph):
                check_table_size(source, target, limits)
    names, target_names = _names(request.graphs), _names(request.targets or request.graphs)
    heading = Heading(names, target_names, costs.describe(), costs.warnings)
    emptied = request.model_copy(update={"graphs": [], "targets": request.targets and []})
    return Batch(emptied, sources, targets, costs, method, options, heading)


def _parse(values: Sequence[Any], field: str, limits: Limits | None) -> list[Graph]:
    return [parse_graph(value, f"{field}[{index}]", limits) for index, value in enumerate(values)]


def _names(values: Sequence[Any]) -> list[str | None]:
    return [_name(value) for value in values]


def _name(value: Any) -> str | None:
    attributes = value.get("graph") if isinstance(value, dict) else getattr(value, "graph", None)
    name = attributes.get("name") if isinstance(attributes, dict) else None
    return str(name) if isinstance(name, str | int) and name != "" else None


def _refuse_explicit_costs(costs: ResolvedCosts) -> None:
    for pricing in (costs.node, costs.edge):
        if pricing.rule.is_positional:
            reason = "an explicit matrix or vector fits one pair only; give a batch its costs by attribute"
            raise InputError(f"costs.{pricing.kind}", reason)


def _check_comparable(costs: ResolvedCosts, graphs: list[LabelledGraph]) -> None:
    """Each graph is held against the first that has any labels, so that a fault has an index."""
    for pricing, sides in ((costs.node, [g.nodes for g in graphs]), (costs.edge, [g.edges for g in graphs])):
        first = next((labels for labels in sides if labels.examples), sides[0])
        for labelled, labels in zip(graphs, sides, strict=True):
            try:
                check_comparable(pricing, first, labels)
            except InputError as error:
                raise InputError(labelled.graph.name, f"for {error.field}, {error.reason}") from None


def _largest(graphs: list[LabelledGraph]) -> list[LabelledGraph]:
    """The largest by each measure."""
    found = [max(graphs, key=size) for size in _SIZES]
    return list({labelled.graph.name: labelled for labelled in found}.values())
