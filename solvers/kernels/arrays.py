"""Array annotations that tell both mypy and Numba the type. All arrays are C-contiguous."""

from typing import Annotated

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
