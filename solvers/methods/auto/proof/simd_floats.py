"""Handles eight floats at a time, in short runs that the compiler would not vectorise.

LLVM lowers these operations to any processor. Each touches all `LANES` places from `first` on, so an array
needs that many places past its last run.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

LANES = 8
_FLOATS, _INTS = ir.VectorType(ir.FloatType(), LANES), ir.VectorType(ir.IntType(32), LANES)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    return builder.bitcast(builder.gep(array.data, [arguments[1]]), _FLOATS.as_pointer())


def _load(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.load(_address(context, builder, signature, arguments), align=4, typ=_FLOATS)


def _in_every_lane(builder: Any, value: Any, vector: Any) -> Any:
    first = builder.insert_element(vector(ir.Undefined), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, _INTS(None))


@intrinsic
def fill_lanes(typing: Any, array: Any, first: Any, value: Any) -> Any:
    """Set `array[first : first + LANES]` to `value`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values = _in_every_lane(builder, arguments[2], _FLOATS)
        builder.store(values, _address(context, builder, signature, arguments), align=4)
        return context.get_dummy_value()

    return types.none(array, types.uint64, types.float32), generate


@intrinsic
def sum_lanes(typing: Any, array: Any, first: Any, count: Any) -> Any:
    """Return `array[first : first + min(count, LANES)].sum()`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        wanted = builder.icmp_signed(
            "<", _INTS(list(range(LANES))), _in_every_lane(builder, arguments[2], _INTS)
        )
        sums = builder.select(wanted, _load(context, builder, signature, arguments), _FLOATS(None))
        for half in (4, 2, 1):
            upper = _INTS([lane + half if lane < half else lane for lane in range(LANES)])
            sums = builder.fadd(sums, builder.shuffle_vector(sums, sums, upper))
        return builder.extract_element(sums, ir.IntType(32)(0))

    return types.float32(array, types.uint64, types.int32), generate


@intrinsic
def nonzero_lanes(typing: Any, array: Any, first: Any) -> Any:
    """Return a bit for each of `array[first : first + LANES]` that is not 0, the lowest for the first."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bits = builder.fcmp_ordered("!=", _load(context, builder, signature, arguments), _FLOATS(None))
        return builder.zext(builder.bitcast(bits, ir.IntType(LANES)), ir.IntType(64))

    return types.uint64(array, types.uint64), generate


@intrinsic
def lowest_bit(typing: Any, bits: Any) -> Any:
    """Return the place of the lowest bit that is set. `bits` must not be 0."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], ir.IntType(1)(1))

    return types.uint64(types.uint64), generate
