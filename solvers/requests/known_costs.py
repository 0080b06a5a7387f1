"""Remembers validated costs, since a loop over pairs gives the same ones again and again."""

import marshal
from typing import Any

from solvers.costs.spec import Costs

_MAX_KNOWN = 16
_MAX_KEY_BYTES = 4096  # longer costs are mostly matrices, which fit one pair only
_MARSHAL_VERSION = 2  # the last in which equal data gives equal bytes, whoever else refers to it

_known: dict[bytes, Costs] = {}


def key_of(costs: Any) -> bytes | None:
    """Return bytes that are equal only for the same costs, or None if these are not worth remembering."""
    if type(costs) is not dict:
        return None
    try:
        key = marshal.dumps(costs, _MARSHAL_VERSION)
    except ValueError:  # they hold a function, or another object
        return None
    return key if len(key) <= _MAX_KEY_BYTES else None


def recall(key: bytes | None) -> Costs | None:
    """Return the validated costs with this key, if they are known."""
    return _known.get(key) if key else None


def remember(key: bytes, costs: Costs) -> None:
    """Keep validated costs, unless they came with NumPy's numbers, whose types the key does not show."""
    if not _has_bytes(marshal.loads(key)):
        if len(_known) >= _MAX_KNOWN:
            _known.clear()
        _known[key] = costs


def _has_bytes(value: Any) -> bool:
    if isinstance(value, dict):
        value = list(value.items())
    return any(map(_has_bytes, value)) if isinstance(value, list | tuple | set) else isinstance(value, bytes)
