"""A monotonic clock that compiled code and Python share."""

import time
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

_CLOCK = time.CLOCK_MONOTONIC


def python_now() -> float:
    """What `now()` gives in compiled code. On macOS it differs from `time.monotonic`."""
    return time.clock_gettime(_CLOCK)


@intrinsic
def now(typing: Any) -> Any:
    """Seconds on the monotonic clock; about 25 ns a call."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        word, half, real = ir.IntType(64), ir.IntType(32), ir.DoubleType()
        timespec = cgutils.alloca_once(builder, word, size=2)
        prototype = ir.FunctionType(half, [half, timespec.type])
        read = cgutils.get_or_insert_function(builder.module, prototype, "clock_gettime")
        builder.call(read, [half(_CLOCK), timespec])
        seconds, nanoseconds = (
            builder.sitofp(builder.load(cgutils.gep(builder, timespec, field)), real) for field in (0, 1)
        )
        return builder.fadd(seconds, builder.fmul(nanoseconds, real(1e-9)))

    return types.float64(), generate
