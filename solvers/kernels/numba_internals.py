"""Holds, with `numba_pipeline`, every use of Numba's private parts, which any minor release may change.

They are used for what the public interface lacks: a cache that notices changes to a callee (see `cache`) and
loads code without the compiler, functions that count no references, and a quicker compiler.

To upgrade Numba:

1. Raise its range in pyproject.toml, and its pin and llvmlite's in constraints.txt. The cache's folders are
   named for Numba's version, so all kernels compile again.
2. Check each of these against the source of the new version:
   - `Dispatcher.compile` calls `load_overload` and `save_overload` on its `_cache`, and nothing else of it.
   - `CompileResult._rebuild` takes the target context and then the values that `_reduce` returns.
   - Typing a call goes through the callee's `get_call_template`, and `_can_compile` forbids compiling.
   - `rtsys.initialize` is all that loaded code needs before it runs.
   - The classes of `numba_pipeline` override methods that still exist and do the same, and only `loadvar`,
     `storevar` and `delvar` touch a variable's storage.
   - `njit` takes the options in `new_dispatcher`, and `register_jitable` those in `generic`.
   - `cgutils` has the helpers that `atomics`, `clock` and `simd` call.
3. Run tests/solvers with ANYGED_CACHE_DIR set to an empty folder, which compiles, and again, which loads.
4. Compare `python -m benchmarks.latency start` and a benchmark suite with the old version. An option that is
   ignored, or a loop that is no longer vectorised, shows only as lost speed.
"""

import pickle
from collections.abc import Callable
from typing import Any

from numba import njit
from numba.core import cgutils, serialize
from numba.core.compiler import CompileResult
from numba.core.registry import cpu_target
from numba.extending import register_jitable

from solvers.kernels import cache
from solvers.kernels.numba_pipeline import short_pipeline, stable_symbol

__all__ = ["cgutils", "compile_only", "generic", "is_cached", "new_dispatcher", "prepare_compiler"]

# Decorates a function that is compiled into each caller, for the types that it gets there. An `inner`
# function has only one signature.
generic = register_jitable(forceinline=True, error_model="numpy", _nrt=False)
# By each kernel's symbol, what loads it. Stored code that calls a kernel by name needs it loaded first.
_kernel_loaders: dict[str, Callable[[], None]] = {}


class _FunctionCache:
    """Implements Numba's protocol for the cache of one function, on the files of `cache`."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._module, self._name = function.__module__, function.__name__
        self._content: bytes | None = None

    def exists(self) -> bool:
        """Return whether the code is stored, and keep it for `load_overload` so that it is read once."""
        if self._content is None:
            self._content = cache.read(self._module, self._name)
        return self._content is not None

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Return the stored code, or None. Unlike Numba's own cache, this does not load the compiler."""
        content = self._content or cache.read(self._module, self._name)
        self._content = None
        if content is None:
            return None
        callees, stored = pickle.loads(content)
        for symbol in callees:
            _kernel_loaders[symbol]()
        return CompileResult._rebuild(context, *stored)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        stored = compiled._replace(type_annotation=None)  # a listing for people, which is slow to write
        callees = [symbol for symbol in compiled.library.undefined_symbols() if symbol in _kernel_loaders]
        cache.write(self._module, self._name, serialize.dumps((callees, stored._reduce())))


def new_dispatcher(
    function: Callable[..., Any],
    load: Callable[[Any], None],
    *,
    for_python: bool,
    inline: bool,
    allocates: bool,
    fastmath: bool,
) -> Any:
    """Return Numba's callable for `function`, not yet compiled. Python may call it only if `for_python`.

    `load` is called with it whenever a compiled caller needs it, and must then see to `compile_only`.
    """
    dispatcher = njit(
        nogil=True,
        error_model="numpy",
        fastmath=fastmath,
        forceinline=inline,
        _nrt=allocates,  # the runtime that allocates arrays and counts references to them
        # Wrappers that nothing calls, and rewrites of array expressions, would only slow compilation.
        no_cpython_wrapper=not for_python,
        no_cfunc_wrapper=True,
        no_rewrites=True,
    )(function)
    dispatcher._cache = _FunctionCache(function)
    dispatcher._can_compile = False
    resolve_call = dispatcher.get_call_template

    def load_and_resolve_call(*arguments: Any) -> Any:
        load(dispatcher)
        return resolve_call(*arguments)

    dispatcher.get_call_template = load_and_resolve_call
    if for_python:
        _kernel_loaders[stable_symbol(function.__module__, function.__qualname__)] = lambda: load(dispatcher)
    return dispatcher


def is_cached(dispatcher: Any) -> bool:
    """Return whether the cache has the function's code."""
    return bool(dispatcher._cache.exists())


def prepare_compiler() -> None:
    """Load Numba's implementations of Python and NumPy, which loading from the cache leaves out."""
    cpu_target.target_context.refresh()


def compile_only(dispatcher: Any, argument_types: tuple[Any, ...]) -> None:
    """Load or compile the function for these types, and make a call with other types an error."""
    with short_pipeline():
        dispatcher._can_compile = True
        try:
            dispatcher.compile(argument_types)
        finally:
            dispatcher._can_compile = False
