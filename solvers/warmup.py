"""Loads or compiles the kernels ahead of any job."""

import sys
from collections.abc import Callable
from importlib import import_module

COMPILING = "Compiling the solver's kernels. This happens once, and takes up to a minute."


def _to_stderr(message: str) -> None:
    print(f"anyged: {message}", file=sys.stderr, flush=True)


_announce: Callable[[str], None] | None = _to_stderr


def announce_compiling() -> None:
    """Says, once in a process, why it is about to be slow."""
    global _announce
    announce, _announce = _announce, None
    if announce:
        announce(COMPILING)


def warm_up(announce: Callable[[str], None] = _to_stderr, method: str | None = None) -> None:
    """Make one method ready, or all. `announce` is called if there is something to compile."""
    global _announce
    if _announce:
        _announce = announce
    methods = import_module("solvers.methods").METHODS
    import_module("solvers.runner")
    for name in [method] if method else methods:
        methods[name].load()
