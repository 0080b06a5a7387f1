"""Scratch memory of a fixed shape. One pointer reaches all of it, where a tuple of arrays takes dozens."""

from typing import Any

import numpy as np
from numba import from_dtype
from numpy.typing import NDArray

_CACHE_LINE = 64


class Struct:
    """Each field is a type, or a type with a shape. Annotate with `Annotated[Any, struct.one]` or `.many`."""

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
        """Zeroed, and aligned for vectors."""
        size = count * self._dtype.itemsize
        buffer = np.zeros(size + _CACHE_LINE, np.uint8)
        start = -buffer.ctypes.data % _CACHE_LINE
        return buffer[start : start + size].view(self._dtype)
