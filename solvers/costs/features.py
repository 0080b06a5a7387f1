"""Reads from one element's attributes the value that a metric or a cost works on."""

import json
import math
from collections import Counter
from collections.abc import Callable, Hashable, Mapping
from decimal import Decimal
from itertools import compress
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from solvers.costs.spec import MAX_COST, ByAttribute, Term
from solvers.graphs.graph import show
from solvers.graphs.values import ABSENT, Attributes, freeze
from solvers.graphs.vector_text import vector_in

# One minus a cosine can come out this far below zero, in single precision.
_ROUNDING = 1e-6
_BITS = frozenset(map(freeze, (0, 1, False, True)))


class UnfitValue(Exception):
    """Raised for an attribute that the costs cannot use. The caller adds which element has it."""


class ItemSet(NamedTuple):
    """Holds an array in both of the ways that the metric `jaccard` may read it."""

    items: frozenset[Hashable]
    bits: int  # its length if it holds only 0 and 1, and else -1
    positions: list[int]  # of its ones, if it holds only 0 and 1


def read_feature(term: Term, element: Attributes) -> Any:
    """Return the element's feature for this term: the value that `metrics.measure` compares."""
    match term.metric:
        case "equality":
            return tuple(freeze(element.get(name, ABSENT)) for name in term.attributes)
        case "levenshtein":
            return _sequence(element, term.attributes[0])
        case "multiset":
            return _multiset(element, term)
        case "jaccard":
            return _item_set(element, term.attributes)
        case "table":
            value = element.get(term.attributes[0], ABSENT)
            return table_key(value), freeze(value)
    return [number for name in term.attributes for number in _numbers(element, name)]


def removal_cost(cost: ByAttribute | Callable[..., Any], element: Attributes) -> float:
    """Return the cost of deleting or inserting the element, by an attribute or by the user's function."""
    if not isinstance(cost, ByAttribute):
        return checked_cost(cost(element))
    name = cost.attribute
    if cost.table is None and name in element:
        return checked_cost(cost.weight * _number(element[name], name))
    key = table_key(element.get(name, ABSENT))
    if cost.table is not None and key in cost.table:
        return checked_cost(cost.weight * cost.table[key])
    if cost.default is not None:
        return cost.default
    raise UnfitValue(
        f"{show(name)} is {show(_present(element, name))}, which the table lacks; give a `default`"
    )


def checked_cost(value: Any) -> float:
    """Return `value` as a cost, or raise `UnfitValue` if it is no number from 0 to `MAX_COST`."""
    cost = value if type(value) is float else as_number(value)
    if not -_ROUNDING <= cost <= MAX_COST:
        raise UnfitValue(f"a cost of {show(value)} is not a number from 0 to {MAX_COST:g}")
    return max(0.0, cost)


def as_number(value: Any) -> float:
    """Convert what a cost function returned to a float, or to NaN if it is no number.

    An array or a tensor that holds one number counts as that number.
    """
    if hasattr(value, "item") and math.prod(getattr(value, "shape", ())) == 1:
        value = value.item()
    if not isinstance(value, Real | Decimal):
        return math.nan
    try:
        return float(value)
    except OverflowError:
        return math.nan


def table_key(value: Any) -> str | None:
    """Return the key under which a cost table lists `value`, or None if the value is absent.

    A JSON object's keys are text, so a table lists the label 6 as "6" and true as "true".
    """
    if isinstance(value, str):
        return value
    if value is ABSENT:
        return None
    if isinstance(value, np.generic):
        value = value.item()
    return json.dumps(int(value) if isinstance(value, float) and value.is_integer() else value, default=repr)


def _present(element: Attributes, name: str) -> Any:
    if name not in element:
        raise UnfitValue(f"it has no attribute {show(name)}")
    return element[name]


def _number(value: Any, name: str) -> float:
    is_number = type(value) in (float, int) or (isinstance(value, Real) and not isinstance(value, bool))
    if not is_number or not -MAX_COST <= value <= MAX_COST:
        raise UnfitValue(f"{show(name)} should be a number within {MAX_COST:g} of zero, not {show(value)}")
    return float(value)


def _numbers(element: Attributes, name: str) -> list[float]:
    value = _present(element, name)
    if isinstance(value, str):
        value = vector_in(value) or value
    return [_number(item, name) for item in (value if _is_array(value) else (value,))]


def _is_array(value: Any) -> bool:
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def _sequence(element: Attributes, name: str) -> str | list[Hashable]:
    value = _present(element, name)
    if isinstance(value, str):
        return value
    if not _is_array(value):
        raise UnfitValue(f"{show(name)} should be a string or an array, not {show(value)}")
    return [freeze(item) for item in value]


def _item_set(element: Attributes, names: list[str]) -> ItemSet:
    """Read the attributes, which are arrays or Python's sets, as one array."""
    items: list[Any] = []
    is_ordered = True
    for name in names:
        value = _present(element, name)
        if isinstance(value, str):
            value = vector_in(value) or value
        if isinstance(value, set | frozenset):
            is_ordered = False
        elif not _is_array(value):
            raise UnfitValue(f"{show(name)} should be an array, not {show(value)}")
        items += value.tolist() if isinstance(value, np.ndarray) else value
    # Fingerprints are long lists of integers, which need no freezing.
    distinct = frozenset(items if set(map(type, items)) == {int} else map(freeze, items))
    if not (is_ordered and distinct <= _BITS):
        return ItemSet(distinct, -1, [])
    return ItemSet(distinct, len(items), list(compress(range(len(items)), items)))


def _multiset(element: Attributes, term: Term) -> Mapping[Hashable, int]:
    """Count the items of the term's attributes, or of `name0`, `name1`, ... if the term has a `count`."""
    if term.count is None:
        values = [element[name] for name in term.attributes if name in element]
    else:
        count = _number(_present(element, term.count), term.count)
        if count < 0 or not count.is_integer():
            raise UnfitValue(f"{show(term.count)} should be a count, not {show(count)}")
        values = [_present(element, f"{name}{at}") for name in term.attributes for at in range(int(count))]
    return Counter(freeze(item) for value in values for item in (value if _is_array(value) else (value,)))
