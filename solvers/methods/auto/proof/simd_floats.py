"""Finds the floats that are not 0, eight at a time. The compiler would test them one by one.

LLVM lowers these operations to any processor.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

LANES = 8
_FLOATS = ir.VectorType(ir.FloatType(), LANES)


@intrinsic
def nonzero_lanes(typing: Any, array: Any, first: Any) -> Any:
    """Return a bit for each of `array[first : first + LANES]` that is not 0, the lowest for the first."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), _FLOATS.as_pointer())
        bits = builder.fcmp_ordered("!=", builder.load(address, align=4, typ=_FLOATS), _FLOATS(None))
        return builder.zext(builder.bitcast(bits, ir.IntType(LANES)), ir.IntType(64))

    return types.uint64(array, types.uint64), generate


@intrinsic
def lowest_bit(typing: Any, bits: Any) -> Any:
    """Return the place of the lowest bit that is set. `bits` must not be 0."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], ir.IntType(1)(1))

    return types.uint64(types.uint64), generate
