"""Defines the costs a second time, plainly and apart from `solvers.costs`, so that each checks the other."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from rapidfuzz.distance import Levenshtein

from benchmarks.pairs import Costs

Attributes = dict[str, Any]


class Rule(NamedTuple):
    """Gives the costs of nodes or of edges. They depend on an element's label alone, which is hashable."""

    label: Callable[[Attributes], Any]
    insert_or_delete: Callable[[Any], float]
    substitute: Callable[[Any, Any], float]
    insert: Callable[[Any], float] | None = None  # where it differs from deleting

    def cost(self, source: Attributes | None, target: Attributes | None) -> float:
        """Return the cost of one operation: None as `source` inserts, and as `target` deletes."""
        labels = [self.label(element) for element in (source, target) if element is not None]
        if source is None and self.insert is not None:
            return self.insert(*labels)
        return self.substitute(*labels) if len(labels) == 2 else self.insert_or_delete(*labels)


class Rules(NamedTuple):
    node: Rule
    edge: Rule


class _Label(NamedTuple):
    """Holds all that costs given as data read of an element."""

    compared: Any
    required: tuple[Any, ...]
    attributes: tuple[tuple[str, Any], ...]  # those that deleting and inserting read


def _values(*names: str) -> Callable[[Attributes], tuple[Any, ...]]:
    return lambda element: tuple(element.get(name) for name in names)


def _by_equality(names: Sequence[str] | None, insert_or_delete: float = 1, substitute: float = 1) -> Rule:
    label = (lambda element: frozenset(element.items())) if names is None else _values(*names)
    return Rule(label, lambda _: insert_or_delete, lambda a, b: substitute * (a != b))


def _by_types(unit: float) -> Rule:
    def types(edge: Attributes) -> tuple[Any, ...]:
        return tuple(edge[f"type{index}"] for index in range(edge["frequency"]))

    def types_apart(a: tuple[Any, ...], b: tuple[Any, ...]) -> int:
        return len(a) + len(b) - 2 * (Counter(a) & Counter(b)).total()

    return Rule(types, lambda label: unit * len(label), lambda a, b: unit * types_apart(a, b))


def _grec_nodes(a: tuple[Any, ...], b: tuple[Any, ...]) -> float:
    return 90 if a[0] != b[0] else 0.5 * math.dist(a[1:], b[1:])


def _protein_nodes(a: tuple[Any, ...], b: tuple[Any, ...]) -> float:
    return 16.5 if a[0] != b[0] else 0.75 * Levenshtein.distance(a[1], b[1])


def _fingerprint_edges(a: float, b: float) -> float:
    return 0.25 * min(abs(a - b), math.pi - abs(a - b))


PRESETS = {
    "unit": Rules(_by_equality(None), _by_equality(None)),
    "mutagenicity": Rules(_by_equality(["chem"], 2.75, 5.5), _by_equality(["valence"], 0.825, 0.825)),
    "greyc": Rules(_by_equality(["chem"], 3), _by_equality(["valence"], 3)),
    "letter": Rules(
        Rule(_values("x", "y"), lambda _: 0.675, lambda a, b: 0.75 * math.dist(a, b)),
        _by_equality([], 0.425),
    ),
    "grec": Rules(Rule(_values("type", "x", "y"), lambda _: 45, _grec_nodes), _by_types(7.5)),
    "protein": Rules(Rule(_values("type", "sequence"), lambda _: 8.25, _protein_nodes), _by_types(0.25)),
    "cmu": Rules(
        _by_equality([], 50_000),
        Rule(lambda edge: edge["dist"], lambda length: 0.5 * length, lambda a, b: 0.5 * abs(a - b)),
    ),
    "mces": Rules(
        Rule(_values("element"), lambda _: 0, lambda a, b: 0 if a == b else math.inf),
        Rule(lambda edge: edge["order"], lambda order: order, lambda a, b: abs(a - b)),
    ),
    "fingerprint": Rules(
        _by_equality([], 0.525), Rule(lambda edge: edge["orient"], lambda _: 0.125, _fingerprint_edges)
    ),
}


def rules_for(costs: Costs) -> Rules:
    """Return the rules of a preset, or of costs as data in the forms that the data folder uses."""
    if isinstance(costs, str):
        return PRESETS[costs]
    return Rules(_rule_from(costs.get("node", {})), _rule_from(costs.get("edge", {})))


def _cosine(a: Sequence[float], b: Sequence[float]) -> float:
    return 1 - sum(x * y for x, y in zip(a, b, strict=True)) / (math.hypot(*a) * math.hypot(*b))


def _metric(term: dict[str, Any]) -> Callable[[Any, Any], float] | None:
    """Return the term's unweighted metric on two tuples of values, or None if it is not defined here."""
    metrics: dict[str, Callable[[Any, Any], float]] = {
        "manhattan": lambda a, b: sum(abs(x - y) for x, y in zip(a, b, strict=True)),
        "euclidean": math.dist,
        "cosine": _cosine,
        "levenshtein": lambda a, b: Levenshtein.distance(a[0], b[0]),
        "table": lambda a, b: term["table"][a[0]][b[0]],
    }
    return metrics.get(term["metric"])


def _joined(*names: str) -> Callable[[Attributes], tuple[Any, ...]]:
    """Return a reader of these attributes as one tuple, in which a list counts by its items."""
    return lambda element: tuple(
        item for value in map(element.get, names) for item in (value if isinstance(value, list) else [value])
    )


def _removal(cost: float | dict[str, Any]) -> Callable[[_Label], float]:
    if isinstance(cost, dict):
        return lambda label: cost.get("weight", 1) * dict(label.attributes)[cost["attribute"]]
    return lambda _: cost


def _rule_from(spec: dict[str, Any]) -> Rule:
    """Return the rule for nodes or edges, or raise `ValueError` for a form that is not defined here.

    Inserting and deleting cost a number, or a weighted attribute. Substituting costs a number where the
    `compare` attributes differ, or one metric. `require` forbids a substitution.
    """
    delete, insert, substitution = (spec.get(field, 1) for field in ("delete", "insert", "substitute"))
    is_metric = isinstance(substitution, dict)
    metric = _metric(substitution) if is_metric else None
    if spec.keys() - {"insert", "delete", "substitute", "compare", "require"} or (is_metric and not metric):
        raise ValueError(f"the benchmarks cannot evaluate the costs {spec}")
    compared = _joined(*substitution["attributes"]) if is_metric else _by_equality(spec.get("compare")).label
    required = _values(*spec.get("require", ()))
    weights = sorted({cost["attribute"] for cost in (delete, insert) if isinstance(cost, dict)})

    def label(element: Attributes) -> _Label:
        attributes = tuple((name, element[name]) for name in weights if name in element)
        return _Label(compared(element), required(element), attributes)

    def substitute(a: _Label, b: _Label) -> float:
        if a.required != b.required:
            return math.inf
        if metric:
            return substitution.get("weight", 1) * metric(a.compared, b.compared)
        return substitution if a.compared != b.compared else 0

    return Rule(label, _removal(delete), substitute, None if insert == delete else _removal(insert))
