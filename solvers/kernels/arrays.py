"""Defines array annotations that tell both mypy and Numba the type. All arrays are C-contiguous."""

from collections.abc import Callable
from typing import Annotated, Any, cast

import numpy as np
from numba import types
from numpy.typing import NDArray

Bools = Annotated[NDArray[np.bool_], types.boolean[::1]]
Ints = Annotated[NDArray[np.int32], types.int32[::1]]
Longs = Annotated[NDArray[np.int64], types.int64[::1]]
Words = Annotated[NDArray[np.uint64], types.uint64[::1]]
# Unsigned indices spare the hottest loops Numba's test for negative ones.
Indices = Annotated[NDArray[np.uint32], types.uint32[::1]]
Singles = Annotated[NDArray[np.float32], types.float32[::1]]
Floats = Annotated[NDArray[np.float64], types.float64[::1]]

BoolMatrix = Annotated[NDArray[np.bool_], types.boolean[:, ::1]]
IntMatrix = Annotated[NDArray[np.int32], types.int32[:, ::1]]
SingleMatrix = Annotated[NDArray[np.float32], types.float32[:, ::1]]
FloatMatrix = Annotated[NDArray[np.float64], types.float64[:, ::1]]
FloatCube = Annotated[NDArray[np.float64], types.float64[:, :, ::1]]

# Casts that mypy takes for plain integers. `U` marks an index as not negative, which saves a test.
signed = cast(Callable[[Any], int], np.int64)
U = cast(Callable[[Any], int], np.uint32)
