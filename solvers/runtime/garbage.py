"""Keeps Python's garbage collector out of work that makes many objects and no garbage."""

import gc
from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Value = TypeVar("Value")


def without_collecting(function: Callable[Arguments, Value]) -> Callable[Arguments, Value]:
    """Wrap a function so that the garbage collector is off while it runs.

    The collector would walk the whole heap again and again, for a tenth of a second each time.
    """

    @wraps(function)
    def paused(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Value:
        if not gc.isenabled():
            return function(*arguments, **keywords)
        gc.disable()
        try:
            return function(*arguments, **keywords)
        finally:
            gc.enable()

    return paused
