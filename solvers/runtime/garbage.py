"""Keeps Python's garbage collector out of work that makes many objects and no garbage."""

import gc
import threading
from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

from solvers.runtime.forking import after_fork

Arguments = ParamSpec("Arguments")
Value = TypeVar("Value")

_pausing_threads: set[int] = set()


def without_collecting(function: Callable[Arguments, Value]) -> Callable[Arguments, Value]:
    """Wrap a function so that the garbage collector is off while it runs.

    The collector would walk the whole heap again and again, for a tenth of a second each time.
    """

    @wraps(function)
    def paused(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Value:
        if not gc.isenabled():
            return function(*arguments, **keywords)
        _pausing_threads.add(threading.get_ident())
        gc.disable()
        try:
            return function(*arguments, **keywords)
        finally:
            gc.enable()
            _pausing_threads.discard(threading.get_ident())

    return paused


def _resume_collecting() -> None:
    """Turn the collector on again in a forked child, which lacks the threads that would have done so."""
    if _pausing_threads:
        _pausing_threads.clear()
        gc.enable()


after_fork(_resume_collecting)
