"""Loads or compiles the kernels ahead of any job."""

import os
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from pathlib import Path

from solvers.kernels.notice import compiling, to_stderr
from solvers.requests.catalogue import METHODS
from solvers.runtime.cores import usable_cores


def warm_up(announce: Callable[[str], None] = to_stderr, method: str | None = None) -> None:
    """Make one method ready, or all. `announce` is called if there is something to compile."""
    compiling.announce = announce
    import_module("solvers.search.runner")
    if method:
        METHODS[method].load()
        return
    with _second_compiler(wanted=compiling.given and usable_cores() > 1):
        for each in METHODS.values():
            each.load()


@contextmanager
def _second_compiler(wanted: bool) -> Iterator[None]:
    """Another process works through the methods from the far end. The cache's locks keep the two apart."""
    process = None
    if wanted:
        command, here = [sys.executable, "-m", __name__], Path(__file__).parents[2]
        with suppress(OSError):  # this process then compiles it all
            process = subprocess.Popen(command, cwd=here, stdin=subprocess.PIPE, stderr=subprocess.DEVNULL)
    try:
        yield
    finally:
        if process:
            process.communicate()


def _assist() -> None:
    """Ends as soon as its input closes, which it also does when the first process dies."""

    def leave_with_parent() -> None:
        os.read(0, 1)
        os._exit(0)

    threading.Thread(target=leave_with_parent, daemon=True).start()
    for method in reversed(METHODS.values()):
        method.load()


if __name__ == "__main__":
    _assist()
