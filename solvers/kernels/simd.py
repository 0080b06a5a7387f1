"""Gives compiled code vectors of 16-bit integers, which LLVM lowers to whatever the processor has.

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
    """Describes to Numba a vector of `width` lanes."""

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
    """Emit a call of an LLVM intrinsic, whose name gets the suffix for the type of the first argument."""
    first = arguments[0].type
    if isinstance(first, ir.VectorType):
        suffix = f"v{first.count}{first.element}"
    elif first.is_pointer:
        suffix = "p0"
    else:
        suffix = str(first)
    prototype = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(
        cgutils.get_or_insert_function(builder.module, prototype, f"llvm.{name}.{suffix}"), arguments
    )


def _spread(builder: Any, value: Any, lanes: _LanesType) -> Any:
    """Return a vector as it is, and an integer as a vector that has it in every lane."""
    if value.type == lanes.vector:
        return value
    first = builder.insert_element(lanes.vector(None), builder.trunc(value, _SHORT), _WORD(0))
    return builder.shuffle_vector(first, lanes.vector(None), ir.VectorType(_INT, lanes.vector.count)(None))


def _as_operand(given: Any) -> Any:
    return given if isinstance(given, _LanesType) else types.int64


def _of_two(build: Callable[[Any, Any, Any], Any], result: Any = None) -> Any:
    """Return an intrinsic of two operands. Its result is a vector like them, unless `result` gives a type."""

    def define(typing: Any, first: Any, second: Any) -> Any:
        lanes = first if isinstance(first, _LanesType) else second

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return build(builder, *(_spread(builder, argument, lanes) for argument in arguments))

        return (result or lanes)(_as_operand(first), _as_operand(second)), generate

    return intrinsic(define)


def _of_one(build: Callable[[Any, Any], Any], operand: Any = types.int64, result: Any = types.int64) -> Any:
    """Return an intrinsic of one operand."""

    def define(typing: Any, value: Any) -> Any:
        return result(operand), lambda context, builder, signature, arguments: build(builder, *arguments)

    return intrinsic(define)


def _lane_by_lane(name: str) -> Any:
    """Return an intrinsic that applies LLVM's operation of this name in each lane."""
    return _of_two(lambda builder, a, b: _llvm(builder, name, a.type, a, b))


def _where(comparison: str) -> Any:
    """Return an intrinsic that gives the set of lanes in which the comparison holds."""

    def build(builder: Any, a: Any, b: Any) -> Any:
        flags = builder.icmp_signed(comparison, a, b)
        return builder.zext(builder.bitcast(flags, ir.IntType(a.type.count)), _WORD)

    return _of_two(build, types.int64)


def _reduced(builder: Any, name: str, vector: Any) -> Any:
    """Emit the reduction of a vector to one int64 by LLVM's operation of this name."""
    return builder.sext(_llvm(builder, f"vector.reduce.{name}", vector.type.element, vector), _WORD)


def _dot(builder: Any, first: Any, second: Any) -> Any:
    wide = ir.VectorType(_INT, first.type.count)
    return _reduced(builder, "add", builder.mul(builder.sext(first, wide), builder.sext(second, wide)))


# Sums and differences stop at the ends of the range.
plus = _lane_by_lane("sadd.sat")
minus = _lane_by_lane("ssub.sat")
larger = _lane_by_lane("smax")
smaller = _lane_by_lane("smin")
# These compare two vectors, and return a set of lanes.
below = _where("<")
at_most = _where("<=")
equal = _where("==")
# These reduce vectors to one integer.
dot = _of_two(_dot, types.int64)
greatest = _of_one(lambda builder, vector: _reduced(builder, "smax", vector), _FULL)
least = _of_one(lambda builder, vector: _reduced(builder, "smin", vector), _FULL)
# These put one integer in every lane.
filled = _of_one(lambda builder, value: _spread(builder, value, _FULL), result=_FULL)
half_filled = _of_one(lambda builder, value: _spread(builder, value, _HALF), result=_HALF)

# These take a set of lanes, and return its size, its lowest member, and the set without that member.
count_of = _of_one(lambda builder, bits: _llvm(builder, "ctpop", _WORD, bits))
first_of = _of_one(lambda builder, bits: _llvm(builder, "cttz", _WORD, bits, cgutils.true_bit))
but_first = _of_one(lambda builder, bits: builder.and_(bits, builder.sub(bits, _WORD(1))))


@intrinsic
def select(typing: Any, chosen: Any, first: Any, second: Any) -> Any:
    """Return a vector that has `first` in the chosen lanes, and `second` in the others."""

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


# These return the first `WIDTH` or `HALF_WIDTH` entries of a row of 16-bit integers as a vector.
load, load_half = _loader(_FULL), _loader(_HALF)


@intrinsic
def prefetch(typing: Any, array: Any, index: Any) -> Any:
    """Start to bring `array[index]` into the processor's cache. Any index is harmless."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        items = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(items, [arguments[1]]), cgutils.voidptr_t)
        _llvm(builder, "prefetch", ir.VoidType(), address, _INT(0), _INT(3), _INT(1))  # to read, keep, data
        return context.get_dummy_value()

    return types.none(array, types.int64), generate


@intrinsic
def store(typing: Any, row: Any, value: Any) -> Any:
    """Write a vector to the first `WIDTH` entries of a row of 16-bit integers."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature, arguments, _FULL)
        builder.store(_spread(builder, arguments[1], _FULL), address, 2)
        return context.get_dummy_value()

    return types.none(row, _as_operand(value)), generate
