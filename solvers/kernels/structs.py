"""Lays out workspaces of a fixed shape. One pointer reaches all fields, where a tuple would take many."""

from typing import Any

import numpy as np
from numba import from_dtype
from numpy.typing import NDArray

_CACHE_LINE = 64


class Struct:
    """Describes a record whose fields are each a type, or a type with a shape.

    Annotate one record with `Annotated[Any, struct.one]`, and an array of them with `struct.many`.
    """

    def __init__(self, **fields: Any) -> None:
        formats = [np.dtype(field) for field in fields.values()]
        offsets, size = [], 0
        for format in formats:
            size += -size % (_CACHE_LINE if format.shape else format.itemsize)
            offsets.append(size)
            size += format.itemsize
        layout = {"names": list(fields), "formats": formats, "offsets": offsets}
        self._dtype = np.dtype(layout | {"itemsize": size + -size % _CACHE_LINE}, align=True)  # type: ignore[call-overload]
        self.one = from_dtype(self._dtype)
        self.many = self.one[::1]

    def new(self, count: int) -> NDArray[Any]:
        """Return an array of `count` records, zeroed and aligned for vectors."""
        size = count * self._dtype.itemsize
        buffer = np.zeros(size + _CACHE_LINE, np.uint8)
        start = -buffer.ctypes.data % _CACHE_LINE
        return buffer[start : start + size].view(self._dtype)
