"""Decorators that compile a function for the one signature that its annotations give.

A `kernel` is loaded or compiled when its module is imported, so nothing compiles on a job's clock, and a
wrong dtype is a `TypeError`. Define callees above their callers. Unless `allocates` is set, a function
can make no arrays and counts no references, whose atomic updates would slow threads that share arrays.
"""

import pickle
from collections.abc import Callable
from functools import partial
from typing import Annotated, Any, TypeVar, get_origin, get_type_hints, overload

import numpy as np
from numba import njit, types
from numba.core import serialize
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys

from solvers.kernels import cache
from solvers.kernels.loading import fill_cache
from solvers.runtime.garbage import without_collecting
from solvers.runtime.interrupts import holding_interrupt

Function = TypeVar("Function", bound=Callable[..., Any])

_SCALARS = {int: types.int64, float: types.float64, bool: types.boolean, np.uint64: types.uint64}
# Inner functions are needed only to compile their callers, so a warm start never loads them.
_deferred: list[Any] = []


def _numba_type(annotation: Any) -> Any:
    if annotation in _SCALARS:
        return _SCALARS[annotation]
    if get_origin(annotation) is Annotated:
        return annotation.__metadata__[0]
    return types.BaseTuple.from_types(_annotated_types(annotation), annotation)


def _annotated_types(owner: Any) -> tuple[Any, ...]:
    hints = get_type_hints(owner, include_extras=True)
    return tuple(_numba_type(hint) for name, hint in hints.items() if name != "return")


class _Stored:
    """Numba's protocol for a function's cache. Unlike Numba's own, it loads code without the compiler."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._place = function.__module__, function.__name__
        self._content: bytes | None = None

    def exists(self) -> bool:
        self._content = self._content or cache.read(*self._place)
        return self._content is not None

    def load_overload(self, signature: Any, context: Any) -> Any:
        if not self.exists():
            return None
        content, self._content = self._content or b"", None
        rtsys.initialize(context)
        return CompileResult._rebuild(context, *pickle.loads(content))

    def save_overload(self, signature: Any, compiled: Any) -> None:
        cache.write(*self._place, serialize.dumps(compiled._reduce()))


def _dispatcher(function: Callable[..., Any], allocates: bool, fastmath: bool, **flags: bool) -> Any:
    with holding_interrupt():
        dispatcher = njit(
            nogil=True,
            error_model="numpy",
            fastmath=fastmath,
            _nrt=allocates,
            no_cfunc_wrapper=True,
            no_rewrites=True,
            **flags,
        )(function)
    dispatcher._cache = _Stored(function)
    return dispatcher


@without_collecting
def _compile(dispatcher: Any) -> None:
    with holding_interrupt():
        dispatcher.compile(_annotated_types(dispatcher.py_func))
    dispatcher.disable_compile()


@overload
def kernel(function: Function, /) -> Function: ...
@overload
def kernel(*, allocates: bool = False, fastmath: bool = False) -> Callable[[Function], Function]: ...
def kernel(function: Any = None, /, *, allocates: bool = False, fastmath: bool = False) -> Any:
    """A function that Python and other compiled code can call. It runs without the GIL."""
    if function is None:
        return partial(kernel, allocates=allocates, fastmath=fastmath)
    dispatcher = _dispatcher(function, allocates, fastmath, no_cpython_wrapper=False, forceinline=False)
    if not dispatcher._cache.exists():
        fill_cache(function.__module__)
    if not dispatcher._cache.exists():
        dispatcher.targetctx.refresh()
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
    """A function for compiled callers alone: it compiles faster, and Python must never call it."""
    if function is None:
        return partial(inner, inline=inline, allocates=allocates, fastmath=fastmath)
    dispatcher = _dispatcher(function, allocates, fastmath, no_cpython_wrapper=True, forceinline=inline)
    _deferred.append(dispatcher)
    return dispatcher
