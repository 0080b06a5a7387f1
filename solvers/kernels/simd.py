"""Vectors of 16-bit integers for compiled code, which LLVM lowers to whatever the processor has.

A set of lanes is the bits of an integer. Beside a vector, an integer stands for itself in every lane.
"""

from collections.abc import Callable
from typing import Annotated, Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model

from solvers.kernels.numba_internals import cgutils

WIDTH, HALF_WIDTH = 64, 32

_SHORT, _INT, _WORD = ir.IntType(16), ir.IntType(32), ir.IntType(64)


class _LanesType(types.Type):
    def __init__(self, width: int) -> None:
        super().__init__(name=f"Lanes({width})")
        self.vector = ir.VectorType(_SHORT, width)


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, type: _LanesType) -> None:
        super().__init__(manager, type, type.vector)


_FULL, _HALF = _LanesType(WIDTH), _LanesType(HALF_WIDTH)
Vector16 = Annotated[Any, _FULL]


def _llvm(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    """The name's suffix is for the type of the first argument."""
    first = arguments[0].type
    suffix = (
        f"v{first.count}{first.element}"
        if isinstance(first, ir.VectorType)
        else "p0"
        if first.is_pointer
        else first
    )
    prototype = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(
        cgutils.get_or_insert_function(builder.module, prototype, f"llvm.{name}.{suffix}"), arguments
    )


def _spread(builder: Any, value: Any, lanes: _LanesType) -> Any:
    if value.type == lanes.vector:
        return value
    first = builder.insert_element(lanes.vector(None), builder.trunc(value, _SHORT), _WORD(0))
    return builder.shuffle_vector(first, lanes.vector(None), ir.VectorType(_INT, lanes.vector.count)(None))


def _as_operand(given: Any) -> Any:
    return given if isinstance(given, _LanesType) else types.int64


def _of_two(build: Callable[[Any, Any, Any], Any], result: Any = None) -> Any:
    """The result is a vector like the operands, unless its type is given."""

    def define(typing: Any, first: Any, second: Any) -> Any:
        lanes = first if isinstance(first, _LanesType) else second

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return build(builder, *(_spread(builder, argument, lanes) for argument in arguments))

        return (result or lanes)(_as_operand(first), _as_operand(second)), generate

    return intrinsic(define)


def _of_one(build: Callable[[Any, Any], Any], operand: Any = types.int64, result: Any = types.int64) -> Any:
    def define(typing: Any, value: Any) -> Any:
        return result(operand), lambda context, builder, signature, arguments: build(builder, *arguments)

    return intrinsic(define)


def _lane_by_lane(name: str) -> Any:
    return _of_two(lambda builder, a, b: _llvm(builder, name, a.type, a, b))


def _where(comparison: str) -> Any:
    def build(builder: Any, a: Any, b: Any) -> Any:
        flags = builder.icmp_signed(comparison, a, b)
        return builder.zext(builder.bitcast(flags, ir.IntType(a.type.count)), _WORD)

    return _of_two(build, types.int64)


def _reduced(builder: Any, name: str, vector: Any) -> Any:
    return builder.sext(_llvm(builder, f"vector.reduce.{name}", vector.type.element, vector), _WORD)


def _dot(builder: Any, first: Any, second: Any) -> Any:
    wide = ir.VectorType(_INT, first.type.count)
    return _reduced(builder, "add", builder.mul(builder.sext(first, wide), builder.sext(second, wide)))


# Sums and differences stop at the ends of the range.
plus, minus, larger, smaller = map(_lane_by_lane, ("sadd.sat", "ssub.sat", "smax", "smin"))
below, at_most, equal = map(_where, ("<", "<=", "=="))
dot = _of_two(_dot, types.int64)
greatest = _of_one(lambda builder, vector: _reduced(builder, "smax", vector), _FULL)
least = _of_one(lambda builder, vector: _reduced(builder, "smin", vector), _FULL)
filled = _of_one(lambda builder, value: _spread(builder, value, _FULL), result=_FULL)
half_filled = _of_one(lambda builder, value: _spread(builder, value, _HALF), result=_HALF)

count_of = _of_one(lambda builder, bits: _llvm(builder, "ctpop", _WORD, bits))
first_of = _of_one(lambda builder, bits: _llvm(builder, "cttz", _WORD, bits, cgutils.true_bit))
but_first = _of_one(lambda builder, bits: builder.and_(bits, builder.sub(bits, _WORD(1))))


@intrinsic
def select(typing: Any, chosen: Any, first: Any, second: Any) -> Any:
    """`select(chosen, first, second)` has `first` in the chosen lanes, and `second` in the others."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        flags = builder.bitcast(arguments[0], ir.VectorType(ir.IntType(1), WIDTH))
        return builder.select(flags, *(_spread(builder, argument, _FULL) for argument in arguments[1:]))

    return _FULL(types.int64, _as_operand(first), _as_operand(second)), generate


def _address(context: Any, builder: Any, signature: Any, arguments: Any, lanes: _LanesType) -> Any:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    return builder.bitcast(array.data, lanes.vector.as_pointer())


def _loader(lanes: _LanesType) -> Any:
    def define(typing: Any, row: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.load(_address(context, builder, signature, arguments, lanes), align=2)

        return lanes(row), generate

    return intrinsic(define)


# Of a row with so many numbers of 16 bits.
load, load_half = _loader(_FULL), _loader(_HALF)


@intrinsic
def prefetch(typing: Any, array: Any, index: Any) -> Any:
    """`prefetch(array, index)` starts to bring an item into the cache. Any index is harmless."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        items = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(items, [arguments[1]]), cgutils.voidptr_t)
        _llvm(builder, "prefetch", ir.VoidType(), address, _INT(0), _INT(3), _INT(1))  # to read, keep, data
        return context.get_dummy_value()

    return types.none(array, types.int64), generate


@intrinsic
def store(typing: Any, row: Any, value: Any) -> Any:
    """`store(row, value)`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature, arguments, _FULL)
        builder.store(_spread(builder, arguments[1], _FULL), address, 2)
        return context.get_dummy_value()

    return types.none(row, _as_operand(value)), generate
