"""Provides decorators that compile a function for the one signature that its annotations give.

A `kernel` is loaded or compiled when its module is imported, so nothing compiles on a job's clock, and a
wrong dtype is a `TypeError`. An `inner` function is needed only to compile a caller, so a warm start never
loads it. Define callees above their callers, and call no kernel at import. Unless `allocates` is set, a
function can make no arrays and counts no references, whose atomic updates would slow threads that share them.
"""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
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


@dataclass
class Postponement:
    """Makes importing compile nothing, for a process that shares the compiling with others.

    It then compiles only what one module needs, and waits for another process only where both need the same
    function. `lock` returns the lock between processes for a module's function.
    """

    lock: Callable[[str, str], AbstractContextManager[Any]] | None = None
    kernels: list[Any] = field(default_factory=list)

    def compile_module(self, module: str) -> None:
        """Compile the kernels of a module that has been imported."""
        for dispatcher in self.kernels:
            if dispatcher.py_func.__module__ == module and not is_cached(dispatcher):
                _load(dispatcher)


postponement = Postponement()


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
def _load(dispatcher: Any) -> None:
    """Load the function from the cache or else compile it, unless that has been done."""
    if dispatcher.overloads:
        return
    function, lock = dispatcher.py_func, postponement.lock
    is_missing = not is_cached(dispatcher)
    if is_missing:
        prepare_compiler()
    turn = lock(function.__module__, function.__name__) if lock and is_missing else nullcontext()
    with turn, holding_interrupt():
        compile_only(dispatcher, _annotated_types(function))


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
            function, _load, for_python=True, inline=False, allocates=allocates, fastmath=fastmath
        )
    if postponement.lock:
        postponement.kernels.append(dispatcher)
        return dispatcher
    if not is_cached(dispatcher):
        fill_cache(function.__module__)
    _load(dispatcher)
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
        return new_dispatcher(
            function, _load, for_python=False, inline=inline, allocates=allocates, fastmath=fastmath
        )
