"""Keeps the library usable in a process that was forked while another thread was inside it.

A child has only the thread that forked. A lock that another thread held stays locked there for ever, and a
module that it was importing stays half imported.
"""

import os
import sys
import threading
from collections.abc import Callable
from functools import cached_property
from typing import Any

# Held while kernels or libraries are imported. A fork waits for it, since a half-finished import cannot be
# repaired afterwards.
importing = threading.RLock()


class ProcessLock:
    """Provides a reentrant lock that starts unlocked in a forked child.

    It suits data that is valid after every single statement, such as a list that only grows.
    """

    def __init__(self) -> None:
        self._locks: dict[int, Any] = {}  # by process id

    def __enter__(self) -> None:
        self._own_lock().acquire()

    def __exit__(self, *error: object) -> None:
        self._own_lock().release()

    def _own_lock(self) -> Any:
        process = os.getpid()
        return self._locks.get(process) or self._locks.setdefault(process, threading.RLock())


def after_fork(repair: Callable[[], None]) -> None:
    """Call `repair` in the child of every fork, on systems that have them."""
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(after_in_child=repair)


def _unlock_cached_properties() -> None:
    """Give each `cached_property` of the solver a new lock. Python 3.11 shares one among all instances."""
    modules = [module for name, module in list(sys.modules.items()) if name.startswith("solvers.")]
    for module in modules:
        for owner in vars(module).values():
            if isinstance(owner, type) and owner.__module__ == module.__name__:
                for member in vars(owner).values():
                    if isinstance(member, cached_property):
                        member.lock = threading.RLock()  # type: ignore[attr-defined]


if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=importing.acquire, after_in_parent=importing.release, after_in_child=importing.release
    )
if sys.version_info < (3, 12):
    after_fork(_unlock_cached_properties)
