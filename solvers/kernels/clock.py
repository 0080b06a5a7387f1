"""Lets compiled code and Python read the same monotonic clock: the one behind `time.perf_counter`."""

import ctypes
import sys
import time
from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.extending import intrinsic

from solvers.kernels.numba_internals import cgutils

python_now = time.perf_counter

_WORD, _HALF, _REAL = ir.IntType(64), ir.IntType(32), ir.DoubleType()
_POSIX_CLOCK = getattr(time, "CLOCK_UPTIME_RAW" if sys.platform == "darwin" else "CLOCK_MONOTONIC", 1)
WINDOWS_CALLS = "QueryPerformanceCounter", "QueryPerformanceFrequency"


def read_posix_clock(builder: Any) -> Any:
    """Emit code that reads `clock_gettime`, and return its value in seconds."""
    timespec = cgutils.alloca_once(builder, _WORD, size=2)
    _call(builder, "clock_gettime", _HALF(_POSIX_CLOCK), timespec)
    seconds, nanoseconds = (_real_at(builder, cgutils.gep(builder, timespec, field)) for field in (0, 1))
    return builder.fadd(seconds, builder.fmul(nanoseconds, _REAL(1e-9)))


def read_windows_clock(builder: Any) -> Any:
    """Emit code that divides the performance counter by its frequency, and return that value."""
    places = [cgutils.alloca_once(builder, _WORD) for _ in WINDOWS_CALLS]
    for name, place in zip(WINDOWS_CALLS, places, strict=True):
        _call(builder, name, place)
    return builder.fdiv(*(_real_at(builder, place) for place in places))


def _call(builder: Any, name: str, *arguments: Any) -> None:
    prototype = ir.FunctionType(_HALF, [argument.type for argument in arguments])
    builder.call(cgutils.get_or_insert_function(builder.module, prototype, name), arguments)


def _real_at(builder: Any, place: Any) -> Any:
    return builder.sitofp(builder.load(place), _REAL)


if sys.platform == "win32":
    for _name in WINDOWS_CALLS:
        binding.add_symbol(_name, ctypes.cast(ctypes.windll.kernel32[_name], ctypes.c_void_p).value)


@intrinsic
def now(typing: Any) -> Any:
    """Return the seconds on the clock. A call takes about 25 ns."""
    read = read_windows_clock if sys.platform == "win32" else read_posix_clock
    return types.float64(), lambda context, builder, signature, arguments: read(builder)
