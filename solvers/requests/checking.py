"""Checks a request in full, without the compiled code, so that the API can refuse it before it is queued."""

from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

from solvers.costs.labels import Labels, read_labels
from solvers.costs.resolve import ResolvedCosts, resolve_costs
from solvers.costs.tables import check_comparable
from solvers.errors import InputError, LimitError
from solvers.graphs.graph import Graph, check_same_direction
from solvers.graphs.limits import Limits
from solvers.graphs.node_link import parse_graph
from solvers.graphs.parallel_edges import count_kinds
from solvers.requests import known_costs
from solvers.requests.catalogue import Method, Options, find_method
from solvers.requests.constraints import Constraints, read_constraints
from solvers.requests.fields import Request
from solvers.runtime.garbage import without_collecting
from solvers.schema import validate


class LabelledGraph(NamedTuple):
    """Holds a graph with the distinct labels that the costs see on its nodes and edges."""

    graph: Graph
    nodes: Labels
    edges: Labels


class ParsedRequest(NamedTuple):
    """Holds a request whose fields and graphs are valid, before its labels are read."""

    request: Request
    source: Graph
    target: Graph
    costs: ResolvedCosts
    method: Method
    options: Options


@dataclass(slots=True)
class CheckedRequest:
    """Holds a request that has passed every check, with all that the checks worked out."""

    request: Request
    labelled_source: LabelledGraph
    labelled_target: LabelledGraph
    costs: ResolvedCosts
    constraints: Constraints
    method: Method
    options: Options

    @property
    def source(self) -> Graph:
        return self.labelled_source.graph

    @property
    def target(self) -> Graph:
        return self.labelled_target.graph

    @property
    def warnings(self) -> list[str]:
        return self.costs.warnings


@without_collecting
def check_request(data: Any, limits: Limits | None = None) -> CheckedRequest:
    """Check a request for one pair, and raise an `InputError` that names its first fault."""
    return check_parsed(parse_request(data, limits), limits)


@without_collecting
def parse_request(data: Any, limits: Limits | None = None) -> ParsedRequest:
    """Make the first half of `check_request`: check the fields, parse the graphs and resolve the costs."""
    request = _validated(data)
    method = find_method(request.method)
    options = (
        validate(method.options, request.options, "options") if request.options else _defaults(method.options)
    )
    graphs = parse_pair(request.source, request.target, limits)
    return ParsedRequest(request, *graphs, resolve_costs(request.costs, graphs), method, options)


@without_collecting
def check_parsed(parsed: ParsedRequest, limits: Limits | None = None) -> CheckedRequest:
    """Make the second half of `check_request`: read the labels, and check the sizes and the constraints."""
    request, costs, method, options = parsed.request, parsed.costs, parsed.method, parsed.options
    graphs = parsed.source, parsed.target
    source, target = label_graph(graphs[0], costs, True), label_graph(graphs[1], costs, False)
    check_comparable(costs.node, source.nodes, target.nodes)
    check_comparable(costs.edge, source.edges, target.edges)
    if limits and not method.is_sparse_for(*graphs):
        check_table_size(source, target, limits)
    options.check_fits(*graphs)
    constraints = read_constraints(request, *graphs, costs.node)
    return CheckedRequest(request, source, target, costs, constraints, method, options)


def _validated(data: Any) -> Request:
    """Return the request's fields as a model. Costs that were validated before are not validated again."""
    key = known_costs.key_of(data.get("costs")) if isinstance(data, dict) else None
    if costs := known_costs.recall(key):
        return validate(Request, data | {"costs": costs})
    request = validate(Request, data)
    if key and not isinstance(request.costs, str):
        known_costs.remember(key, request.costs)
    return request


@cache
def _defaults(options: type[Options]) -> Options:
    return options()


def label_graph(graph: Graph, costs: ResolvedCosts, is_source: bool) -> LabelledGraph:
    """Find a graph's labels, with the costs of deleting them in a source or inserting them in a target."""
    try:
        return LabelledGraph(
            graph, read_labels(graph, costs.node, is_source), read_labels(graph, costs.edge, is_source)
        )
    except RecursionError:
        raise InputError(graph.name, "an attribute is nested too deeply") from None


def parse_pair(source: Any, target: Any, limits: Limits | None = None) -> tuple[Graph, Graph]:
    """Parse both graphs of a request, and check that both or neither are directed.

    A matrix does not say whether it is directed, so a symmetric one is taken as directed beside a directed
    graph.
    """
    graphs = [parse_graph(source, "source", limits), parse_graph(target, "target", limits)]
    if graphs[0].directed != graphs[1].directed:
        graphs = [
            each.as_directed() if each.notes.get("symmetric") and not each.directed else each
            for each in graphs
        ]
    check_same_direction(*graphs)
    return graphs[0], graphs[1]


def check_table_size(source: LabelledGraph, target: LabelledGraph, limits: Limits) -> None:
    """Raise `LimitError` if the dense cost tables of this pair would pass the limit on their memory."""
    kinds = [count_kinds(side.graph, side.edges.of_element) for side in (source, target)]
    entries = (
        len(source.nodes.examples) * len(target.nodes.examples)
        + len(source.edges.examples) * len(target.edges.examples)
        + kinds[0] * kinds[1]
    )
    if 8 * entries > limits.table_bytes:
        raise LimitError(
            "costs",
            f"the cost tables for so many distinct labels need {8 * entries:,} bytes; the limit on"
            f" cost-table memory is {limits.table_bytes:,}. Compare fewer attributes, or round their values",
        )
