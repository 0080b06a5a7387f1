"""Provides decorators that compile a function for the one signature that its annotations give.

A `kernel` is loaded or compiled when its module is imported, so nothing compiles on a job's clock, and a
wrong dtype is a `TypeError`. Define callees above their callers. Unless `allocates` is set, a function
can make no arrays and counts no references, whose atomic updates would slow threads that share arrays.
"""

from collections.abc import Callable
from functools import partial
from typing import Annotated, Any, TypeVar, get_origin, get_type_hints, overload

import numpy as np
from numba import types

from solvers.kernels.loading import fill_cache
from solvers.kernels.numba_internals import compile_only, is_cached, new_dispatcher, prepare_compiler
from solvers.runtime.garbage import without_collecting
from solvers.runtime.interrupts import holding_interrupt

Function = TypeVar("Function", bound=Callable[..., Any])

_SCALARS = {int: types.int64, float: types.float64, bool: types.boolean, np.uint64: types.uint64}
# Inner functions are needed only to compile their callers, so a warm start never loads them.
_deferred: list[Any] = []


def _numba_type(annotation: Any) -> Any:
    """Return Numba's type for the annotation of a scalar, an array or a named tuple."""
    if annotation in _SCALARS:
        return _SCALARS[annotation]
    if get_origin(annotation) is Annotated:
        return annotation.__metadata__[0]
    return types.BaseTuple.from_types(_annotated_types(annotation), annotation)


def _annotated_types(owner: Any) -> tuple[Any, ...]:
    """Return Numba's types for the parameters of a function, or for the fields of a named tuple."""
    hints = get_type_hints(owner, include_extras=True)
    return tuple(_numba_type(hint) for name, hint in hints.items() if name != "return")


@without_collecting
def _compile(dispatcher: Any) -> None:
    with holding_interrupt():
        compile_only(dispatcher, _annotated_types(dispatcher.py_func))


@overload
def kernel(function: Function, /) -> Function: ...
@overload
def kernel(*, allocates: bool = False, fastmath: bool = False) -> Callable[[Function], Function]: ...
def kernel(function: Any = None, /, *, allocates: bool = False, fastmath: bool = False) -> Any:
    """Compile a function that Python and other compiled code can call. It runs without the GIL."""
    if function is None:
        return partial(kernel, allocates=allocates, fastmath=fastmath)
    with holding_interrupt():
        dispatcher = new_dispatcher(
            function, for_python=True, inline=False, allocates=allocates, fastmath=fastmath
        )
    if not is_cached(dispatcher):
        fill_cache(function.__module__)
    if not is_cached(dispatcher):
        prepare_compiler()
        while _deferred:
            _compile(_deferred.pop(0))
    _compile(dispatcher)
    return dispatcher


@overload
def inner(function: Function, /) -> Function: ...
@overload
def inner(
    *, inline: bool = False, allocates: bool = False, fastmath: bool = False
) -> Callable[[Function], Function]: ...
def inner(
    function: Any = None, /, *, inline: bool = False, allocates: bool = False, fastmath: bool = False
) -> Any:
    """Declare a function for compiled callers alone. It compiles faster, and Python must never call it."""
    if function is None:
        return partial(inner, inline=inline, allocates=allocates, fastmath=fastmath)
    with holding_interrupt():
        dispatcher = new_dispatcher(
            function, for_python=False, inline=inline, allocates=allocates, fastmath=fastmath
        )
    _deferred.append(dispatcher)
    return dispatcher
