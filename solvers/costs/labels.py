"""Groups a graph's nodes or edges by label, and reads from each label what the costs need."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import partial
from itertools import count
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from solvers.costs.columns import are_distinct, read_removals, read_vectors
from solvers.costs.features import UnfitValue, read_feature, removal_cost
from solvers.costs.resolved_rule import ResolvedRule
from solvers.costs.spec import ByAttribute, Matrix, Vector
from solvers.errors import InputError
from solvers.graphs.graph import Graph
from solvers.graphs.values import Attributes, frozen_keys

Value = TypeVar("Value")

ON_VECTORS = ("euclidean", "manhattan", "cosine", "angle")


class Labels(NamedTuple):
    """Holds the distinct labels of one graph's nodes or edges. Elements with one label cost the same."""

    of_element: list[int]  # the label of each node or edge
    examples: list[Attributes]  # one element's attributes for each label; the fields below go by label too
    removal: NDArray[np.float64]  # the cost of deleting, in a source, or of inserting, in a target
    features: list[Any]  # for each term of `substitute`: a list, or for vectors maybe a matrix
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
    vectors = [
        read_vectors(term.attributes, elements) if term.metric in ON_VECTORS else None for term in rule.terms
    ]
    if rule.is_positional or any(each is not None and are_distinct(each) for each in vectors):
        of_element = positions = list(range(len(elements)))
        examples = list(elements)
    else:
        of_element, positions = _distinct(elements, resolved.read)
        examples = list(map(elements.__getitem__, positions))
        vectors = [None if each is None else each.take(positions, 0) for each in vectors]
    field, cost = ("delete", rule.delete) if is_source else ("insert", rule.insert)
    if isinstance(cost, float) and not (rule.terms or rule.is_positional):
        return Labels(of_element, examples, np.array([cost] * len(examples)), [], [])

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
    removal: Any
    if isinstance(cost, float):
        removal = np.full(len(examples), cost)
    elif isinstance(cost, Vector):
        removal = [cost.vector[place] for place in listed_at]
    elif not isinstance(cost, ByAttribute) or (removal := read_removals(cost, examples)) is None:
        removal = read_each(partial(removal_cost, cost), field)
    features = [
        read_each(partial(read_feature, term), "substitute") if matrix is None else matrix
        for term, matrix in zip(rule.terms, vectors, strict=True)
    ]
    return Labels(of_element, examples, np.asarray(removal, float), features, listed_at)


def _distinct(elements: Sequence[Attributes], names: list[str]) -> tuple[list[int], list[int]]:
    """Return each element's label, numbered as they first occur, and the last element of each label."""
    if not names:
        return [0] * len(elements), [len(elements) - 1] if elements else []
    keys = frozen_keys(elements, names)
    last = dict(zip(keys, count(), strict=False))
    label_of = dict(zip(last, count(), strict=False))
    return list(map(label_of.__getitem__, keys)), list(last.values())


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
