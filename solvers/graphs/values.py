"""Defines when two attribute values are equal: `1` equals `1.0`, but not `"1"` or `true`."""

from collections.abc import Hashable, Mapping, Sequence
from enum import Enum
from operator import eq
from typing import Any

import numpy as np

Attributes = Mapping[str, Any]


class Special(Enum):
    """Lists the markers that keys use for values which Python's `==` would confuse or cannot hash."""

    ABSENT = "absent"
    TRUE = "true"
    FALSE = "false"
    NAN = "nan"
    ARRAY = "array"
    OBJECT = "object"
    IDENTITY = "identity"


ABSENT = Special.ABSENT
# Among the names of attributes, stands for all that a Python function could see in an element.
WHOLE_ELEMENT = "<whole element>"
# Values of these types can be their own keys: `==` on them means what is wanted here.
_PLAIN = frozenset({str, int, type(None), Special})
_PLAIN_UNLESS_NAN = _PLAIN | {float}


def freeze(value: Any) -> Hashable:
    """Return a hashable key that equals another value's key exactly when the values are equal."""
    if type(value) in _PLAIN:
        return value
    if isinstance(value, bool):
        return Special.TRUE if value else Special.FALSE
    if isinstance(value, float):
        return value if value == value else Special.NAN
    if isinstance(value, list | tuple):
        return (Special.ARRAY, *(value if _are_keys(value) else map(freeze, value)))
    if isinstance(value, Mapping):
        return Special.OBJECT, frozenset((key, freeze(item)) for key, item in value.items())
    if isinstance(value, np.ndarray | np.generic):
        return freeze(value.tolist())
    if isinstance(value, set):
        return frozenset(value)
    return value if isinstance(value, Hashable) else (Special.IDENTITY, id(value))


def _are_keys(values: Sequence[Any]) -> bool:
    """Return whether `freeze` would leave all the values as they are. This is quicker than calling it."""
    types = set(map(type, values))
    return types <= _PLAIN or (types <= _PLAIN_UNLESS_NAN and all(map(eq, values, values)))


def _freeze_exactly(value: Any) -> Hashable:
    """Return a key that is equal only for values that no function could tell apart, unlike 2 and 2.0."""
    kind: Any = type(value)
    if kind in _PLAIN:
        return value
    if kind in (float, bool, bytes):
        return kind, repr(value)
    if kind in (list, tuple, set, frozenset):
        return kind, *map(_freeze_exactly, value)
    if kind is dict:
        return kind, *map(_freeze_exactly, value), *map(_freeze_exactly, value.values())
    if (kind is np.ndarray or isinstance(value, np.generic)) and not value.dtype.hasobject:
        return kind, value.dtype, value.shape, value.tobytes()
    return Special.IDENTITY, id(value)


def exact_keys(elements: Sequence[Attributes]) -> list[Hashable]:
    """Return a key for each element, equal only where no function could tell the elements apart."""
    if _PLAIN.issuperset(type(value) for element in elements for value in element.values()):
        return [tuple(element.items()) for element in elements]
    return [tuple((name, _freeze_exactly(value)) for name, value in element.items()) for element in elements]


def frozen_keys(elements: Sequence[Attributes], names: Sequence[str]) -> Sequence[Hashable]:
    """Return a key for each element, equal where the elements agree on all of `names`."""
    if WHOLE_ELEMENT in names:
        return exact_keys(elements)
    columns = []
    for name in names:
        column = [element.get(name, ABSENT) for element in elements]
        columns.append(column if _are_keys(column) else list(map(freeze, column)))
    if len(columns) == 1:
        return columns[0]
    return list(zip(*columns, strict=True)) if columns else [()] * len(elements)


def same_attributes(first: Attributes, second: Attributes) -> bool:
    """Return whether both have the same names, with values that are equal by this module's rule."""
    if len(first) != len(second):
        return False
    for name, value in first.items():
        other = second.get(name, ABSENT)
        if value is not other and freeze(value) != freeze(other):
            return False
    return True
