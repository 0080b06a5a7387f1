"""Takes two tiny NetworkX graphs and NetworkX's arguments for costs straight to `methods.auto.tiny`."""

import time
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import networkx as nx
import numpy as np

from solvers.costs.metrics import Table
from solvers.costs.spec import MAX_COST
from solvers.graphs.node_link import parse_graph
from solvers.graphs.values import Attributes, exact_keys
from solvers.library.networkx_compat.rules import CostArguments
from solvers.library.tiny import are_tiny, tiny_method

if TYPE_CHECKING:
    from solvers.methods.auto.tiny import TinySearch

_NUMBERS = frozenset({int, float, np.float64})
# Cost functions get this share of the time limit. The general solver needs fewer calls where they are slow.
_FUNCTION_TIME_SHARE = 0.03


class _TinyCosts(NamedTuple):
    """Holds what the search needs to know of the nodes, or of the edges."""

    rule: Any  # a `TinyRule`
    labels: list[int]
    table: Table


def search_if_tiny(
    first: nx.Graph, second: nx.Graph, node_costs: CostArguments, edge_costs: CostArguments, seconds: float
) -> "TinySearch | None":
    """Search the pair if both graphs are tiny and all costs are ordinary numbers. Else return None."""
    if not are_tiny(len(first), len(second)) or first.is_multigraph() or second.is_multigraph():
        return None
    if first.is_directed() != second.is_directed() or not (_fits(node_costs) and _fits(edge_costs)):
        return None
    method, source, target = tiny_method(), parse_graph(first, "source"), parse_graph(second, "target")
    deadline = time.monotonic() + _FUNCTION_TIME_SHARE * seconds
    nodes = _tiny_costs(node_costs, source.node_attributes, target.node_attributes, deadline)
    edges = nodes and _tiny_costs(edge_costs, source.edge_attributes, target.edge_attributes, deadline)
    if not (nodes and edges):
        return None
    rules, tables = (nodes.rule, edges.rule), (nodes.table, edges.table)
    found: TinySearch = method.search(source, target, rules, nodes.labels + edges.labels, tables)
    return found


def _is_ordinary(cost: Any) -> bool:
    return type(cost) in _NUMBERS and 0 <= cost <= MAX_COST


def _fits(costs: CostArguments) -> bool:
    """Return whether removals cost ordinary constants, and substitutions too unless a function gives them."""
    constants = costs.del_cost, costs.ins_cost, None if callable(costs.subst_cost) else costs.subst_cost
    return all(cost is None or _is_ordinary(cost) for cost in constants)


def _constant(cost: Any, default: float) -> float:
    return default if cost is None or callable(cost) else float(cost)


def _tiny_costs(
    costs: CostArguments, old: Sequence[Attributes], new: Sequence[Attributes], deadline: float
) -> _TinyCosts | None:
    """Return the costs of the nodes or the edges, or None if a function is slow or gives no ordinary cost."""
    method, (match, substitute, delete, insert) = tiny_method(), costs
    removals = _constant(delete, 1.0), _constant(insert, 1.0)
    if not (old and new and (match is not None or callable(substitute))):
        rule = method.TinyRule(*removals, (_constant(substitute, 0.0),))
        return _TinyCosts(rule, [0] * len(old) + [1] * len(new), method.NO_TABLE)
    (labels, rows), (other_labels, columns) = _distinct(old), _distinct(new)
    function: Any = substitute if callable(substitute) else match
    values = _tabulated(function, rows, columns, deadline)
    if values is not None and not callable(substitute):
        mismatch = _constant(substitute, 1.0)
        values = [0.0 if matches else mismatch for matches in values]
    elif values is None or not all(map(_is_ordinary, values)):
        return None
    table = np.array(values, float).reshape(len(rows), len(columns))
    return _TinyCosts(
        method.TinyRule(*removals, tuple(map(float, set(values)))), labels + other_labels, table
    )


def _distinct(elements: Sequence[Attributes]) -> tuple[list[int], list[Attributes]]:
    """Return each element's label, and an element for each label. No function can tell those of one apart."""
    numbers: dict[Any, int] = {}
    labels = [numbers.setdefault(key, len(numbers)) for key in exact_keys(elements)]
    return labels, list(dict(zip(labels, elements, strict=True)).values())


def _tabulated(
    function: Callable[[Any, Any], Any], rows: list[Attributes], columns: list[Attributes], deadline: float
) -> list[Any] | None:
    """Return the function's value for each row and column, or None if the deadline passes first."""
    values, now = [], time.monotonic
    for row in rows:
        for column in columns:
            values.append(function(row, column))
            if now() > deadline:
                return None
    return values
