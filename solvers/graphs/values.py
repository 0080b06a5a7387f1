"""When two attribute values are equal: `1` equals `1.0`, but not `"1"` or `true`."""

from collections.abc import Hashable, Mapping, Sequence
from enum import Enum
from typing import Any

import numpy as np

Attributes = Mapping[str, Any]


class Special(Enum):
    ABSENT = "absent"
    TRUE = "true"
    FALSE = "false"
    NAN = "nan"
    ARRAY = "array"
    OBJECT = "object"
    IDENTITY = "identity"


ABSENT = Special.ABSENT
_PLAIN = frozenset({str, int, type(None), Special})


def freeze(value: Any) -> Hashable:
    """A hashable stand-in that equals another exactly when the values are equal."""
    if type(value) in _PLAIN:
        return value
    if isinstance(value, bool):
        return Special.TRUE if value else Special.FALSE
    if isinstance(value, float):
        return value if value == value else Special.NAN
    if isinstance(value, list | tuple):
        return (Special.ARRAY, *map(freeze, value))
    if isinstance(value, Mapping):
        return Special.OBJECT, frozenset((key, freeze(item)) for key, item in value.items())
    if isinstance(value, np.ndarray | np.generic):
        return freeze(value.tolist())
    if isinstance(value, set):
        return frozenset(value)
    return value if isinstance(value, Hashable) else (Special.IDENTITY, id(value))


def frozen_keys(elements: Sequence[Attributes], names: Sequence[str]) -> Sequence[Hashable]:
    """A key for each element, equal where the elements agree on all of `names`."""
    columns = []
    for name in names:
        column = [element.get(name, ABSENT) for element in elements]
        columns.append(column if _PLAIN.issuperset(map(type, column)) else list(map(freeze, column)))
    if len(columns) == 1:
        return columns[0]
    return list(zip(*columns, strict=True)) if columns else [()] * len(elements)


def same_attributes(first: Attributes, second: Attributes) -> bool:
    if len(first) != len(second):
        return False
    for name, value in first.items():
        other = second.get(name, ABSENT)
        if value is not other and freeze(value) != freeze(other):
            return False
    return True
