"""Groups a graph's nodes or edges by label, and reads from each label what the costs need."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from solvers.costs.features import UnfitValue, read_feature, removal_cost
from solvers.costs.resolved_rule import ResolvedRule
from solvers.costs.spec import Matrix, Vector
from solvers.errors import InputError
from solvers.graphs.graph import Graph
from solvers.graphs.values import Attributes, frozen_keys

Value = TypeVar("Value")


class Labels(NamedTuple):
    """Holds the distinct labels of one graph's nodes or edges. Elements with one label cost the same."""

    of_element: list[int]  # the label of each node or edge
    examples: list[Attributes]  # one element's attributes for each label; the fields below go by label too
    removal: NDArray[np.float64]  # the cost of deleting, in a source, or of inserting, in a target
    features: list[list[Any]]  # for each term of `substitute`
    listed_at: list[int]  # for explicit costs: the place in the request's list
    # Set by `LabelArrays` alone. For each list of attributes that is tested for equality, it has a number
    # for each combination of values, and each label's number.
    numbered: Mapping[tuple[str, ...], tuple[dict[Hashable, int], NDArray[np.int32]]] = {}


def read_labels(graph: Graph, resolved: ResolvedRule, is_source: bool) -> Labels:
    """Find the distinct labels of the graph's nodes or edges, with their removal costs and features.

    Every value that the costs read is checked here, so computing a cost later cannot fail on one.
    """
    kind, rule = resolved.kind, resolved.rule
    elements = resolved.elements(graph)
    keys: Sequence[Hashable] = (
        range(len(elements)) if rule.is_positional else frozen_keys(elements, resolved.read)
    )
    label_of: dict[Hashable, int] = {}
    of_element = [label_of.setdefault(key, len(label_of)) for key in keys]
    examples = list(dict(zip(of_element, elements, strict=False)).values())
    field, cost = ("delete", rule.delete) if is_source else ("insert", rule.insert)
    if isinstance(cost, float) and not (rule.terms or rule.is_positional):
        return Labels(of_element, examples, np.array([cost] * len(examples)), [], [])
    positions = list(dict(zip(of_element, range(len(keys)), strict=True)).values())

    def read_each(read: Callable[[Attributes], Value], field: str) -> list[Value]:
        values = []
        for position in positions:
            try:
                values.append(read(elements[position]))
            except UnfitValue as fault:
                reason = f"{graph.describe(kind, position)} of {graph.name}: {fault}"
                raise InputError(f"costs.{kind}.{field}", reason) from None
        return values

    listed_at = _listed_at(graph, resolved, is_source) if rule.is_positional else []
    if isinstance(cost, float):
        removal = [cost] * len(positions)
    elif isinstance(cost, Vector):
        removal = [cost.vector[place] for place in listed_at]
    else:
        removal = read_each(lambda element: removal_cost(cost, element), field)
    features = [
        read_each(lambda element, term=term: read_feature(term, element), "substitute")  # type: ignore[misc]
        for term in rule.terms
    ]
    return Labels(of_element, examples, np.array(removal, float), features, listed_at)


def _listed_at(graph: Graph, resolved: ResolvedRule, is_source: bool) -> list[int]:
    """Return each element's place in the request's list of nodes or edges.

    Raises `InputError` if a vector or matrix of explicit costs does not have the length of that list.
    """
    kind, rule = resolved.kind, resolved.rule
    repeats = set(graph.repeated_edges if kind == "edge" else ())
    listed = len(graph.attributes(kind)) + len(repeats)
    field, cost = ("delete", rule.delete) if is_source else ("insert", rule.insert)
    sizes = [(f"{field}.vector", "entries", len(cost.vector))] if isinstance(cost, Vector) else []
    if isinstance(rule.substitute, Matrix):
        rows = rule.substitute.matrix
        if is_source:
            sizes.append(("substitute.matrix", "rows", len(rows)))
        else:
            sizes += [(f"substitute.matrix[{at}]", "entries", len(row)) for at, row in enumerate(rows)]
    for field, parts, size in sizes:
        if size != listed:
            raise InputError(
                f"costs.{kind}.{field}", f"has {size} {parts}, but {graph.name} has {listed} {kind}s"
            )
    return [place for place in range(listed) if place not in repeats]
