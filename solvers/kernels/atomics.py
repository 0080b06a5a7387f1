"""Provides memory accesses that other threads see. The compiler would hoist a plain read out of its loop."""

from typing import Any

from numba import types
from numba.extending import intrinsic

from solvers.kernels.numba_internals import cgutils


def _element(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    return cgutils.gep(builder, array.data, arguments[1])


@intrinsic
def atomic_load(typing: Any, array: Any, index: Any) -> Any:
    """Return `array[index]` of a vector of int64 or float64, with acquire ordering."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load_atomic(_element(context, builder, signature, arguments), "acquire", 8)

    return array.dtype(array, types.int64), generate


@intrinsic
def atomic_store(typing: Any, array: Any, index: Any, value: Any) -> Any:
    """Set `array[index]` of a vector of int64 or float64, with release ordering."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store_atomic(arguments[2], _element(context, builder, signature, arguments), "release", 8)
        return context.get_dummy_value()

    return types.none(array, types.int64, array.dtype), generate


def _read_modify_write(operation: str) -> Any:
    """Return an intrinsic for one operation of LLVM's `atomicrmw`."""

    def define(typing: Any, array: Any, index: Any, value: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            element = _element(context, builder, signature, arguments)
            return builder.atomic_rmw(operation, element, arguments[2], "seq_cst")

        return types.int64(array, types.int64, types.int64), generate

    return intrinsic(define)


# Both take `(array, index, value)` on a vector of int64, and return the old value.
atomic_add = _read_modify_write("add")
atomic_exchange = _read_modify_write("xchg")
