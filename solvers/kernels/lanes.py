"""Vectors of 16-bit integers for compiled code, which LLVM lowers to whatever the processor has.

A set of lanes is the bits of an integer. Where a vector is expected, an integer stands for it in every lane.
"""

from collections.abc import Callable
from typing import Annotated, Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

WIDTH = 64

_SHORT, _WORD = ir.IntType(16), ir.IntType(64)
_VECTOR, _WIDE = ir.VectorType(_SHORT, WIDTH), ir.VectorType(ir.IntType(32), WIDTH)
_FLAGS, _BITS = ir.VectorType(ir.IntType(1), WIDTH), ir.IntType(WIDTH)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, type: Any) -> None:
        super().__init__(manager, type, _VECTOR)


_LANES = _LanesType()
Lanes = Annotated[Any, _LANES]


def _llvm(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    prototype = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, prototype, f"llvm.{name}"), arguments)


def _vector(builder: Any, value: Any) -> Any:
    if value.type == _VECTOR:
        return value
    first = builder.insert_element(_VECTOR(None), builder.trunc(value, _SHORT), _WORD(0))
    return builder.shuffle_vector(first, _VECTOR(None), _WIDE(None))


def _as_operand(given: Any) -> Any:
    return given if given == _LANES else types.int64


def _of_two(result: Any, build: Callable[[Any, Any, Any], Any]) -> Any:
    def define(typing: Any, first: Any, second: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return build(builder, *(_vector(builder, argument) for argument in arguments))

        return result(_as_operand(first), _as_operand(second)), generate

    return intrinsic(define)


def _lane_by_lane(name: str) -> Any:
    return _of_two(_LANES, lambda builder, a, b: _llvm(builder, f"{name}.v{WIDTH}i16", _VECTOR, a, b))


def _where(comparison: str) -> Any:
    def build(builder: Any, a: Any, b: Any) -> Any:
        return builder.zext(builder.bitcast(builder.icmp_signed(comparison, a, b), _BITS), _WORD)

    return _of_two(types.int64, build)


def _of_one(operand: Any, build: Callable[[Any, Any], Any]) -> Any:
    def define(typing: Any, value: Any) -> Any:
        return types.int64(operand), lambda context, builder, signature, arguments: build(builder, *arguments)

    return intrinsic(define)


def _reduced(name: str) -> Any:
    return _of_one(
        _LANES, lambda b, value: b.sext(_llvm(b, f"vector.reduce.{name}.v{WIDTH}i16", _SHORT, value), _WORD)
    )


def _dot(builder: Any, first: Any, second: Any) -> Any:
    products = builder.mul(builder.sext(first, _WIDE), builder.sext(second, _WIDE))
    return builder.sext(_llvm(builder, f"vector.reduce.add.v{WIDTH}i32", _WIDE.element, products), _WORD)


# Sums and differences stop at the ends of the range.
plus, minus, larger, smaller = map(_lane_by_lane, ("sadd.sat", "ssub.sat", "smax", "smin"))
below, at_most, equal = map(_where, ("<", "<=", "=="))
greatest, least = map(_reduced, ("smax", "smin"))
dot = _of_two(types.int64, _dot)

count_of = _of_one(types.int64, lambda builder, bits: _llvm(builder, "ctpop.i64", _WORD, bits))
first_of = _of_one(
    types.int64, lambda builder, bits: _llvm(builder, "cttz.i64", _WORD, bits, cgutils.true_bit)
)
but_first = _of_one(types.int64, lambda builder, bits: builder.and_(bits, builder.sub(bits, _WORD(1))))


@intrinsic
def select(typing: Any, chosen: Any, first: Any, second: Any) -> Any:
    """`select(chosen, first, second)` has `first` in the chosen lanes, and `second` in the others."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        flags = builder.bitcast(builder.trunc(arguments[0], _BITS), _FLAGS)
        return builder.select(flags, _vector(builder, arguments[1]), _vector(builder, arguments[2]))

    return _LANES(types.int64, _as_operand(first), _as_operand(second)), generate


@intrinsic
def filled(typing: Any, value: Any) -> Any:
    """`filled(value)`."""
    return _LANES(types.int64), lambda context, builder, signature, arguments: _vector(builder, *arguments)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    return builder.bitcast(array.data, _VECTOR.as_pointer())


@intrinsic
def load(typing: Any, row: Any) -> Any:
    """`load(row)`, of `WIDTH` numbers of 16 bits."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=2)

    return _LANES(row), generate


@intrinsic
def store(typing: Any, row: Any, value: Any) -> Any:
    """`store(row, value)`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(_vector(builder, arguments[1]), _address(context, builder, signature, arguments), 2)
        return context.get_dummy_value()

    return types.none(row, _as_operand(value)), generate
