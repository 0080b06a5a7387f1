"""Runs as a child process of `loading`: compiles each module that it is sent, and answers with its name."""

import gc
import sys
from importlib import import_module

from filelock import FileLock

from solvers.errors import CacheError
from solvers.kernels import cache
from solvers.kernels.jit import postponement
from solvers.kernels.numba_internals import prepare_compiler
from solvers.kernels.processors import native
from solvers.runtime.child_process import Send, serve
from solvers.runtime.garbage import without_collecting

_BLAS = "scipy.linalg.cython_blas"
_LOCK_POLL_SECONDS = 0.005  # most functions compile in some tens of milliseconds


def _lock(module: str, function: str) -> FileLock:
    """Return the lock under which one process compiles a function, while others wait to load its work."""
    path = cache.writable_root() / cache.folder_name(module, native()) / f"{function}.lock"
    return FileLock(path, poll_interval=_LOCK_POLL_SECONDS)


def _compile(module: str, send: Send) -> None:
    try:
        import_module(module)
        postponement.compile_module(module)
    except CacheError as error:
        send(error)
    else:
        send(module)


@without_collecting
def _prepare_without_blas() -> None:
    """Load the compiler, but not SciPy's linear algebra, which takes as long and which no kernel calls."""
    sys.modules[_BLAS] = None  # type: ignore[assignment]
    prepare_compiler()
    del sys.modules[_BLAS]


if __name__ == "__main__":
    postponement.lock = _lock
    _prepare_without_blas()
    gc.freeze()  # or each collection would walk through all of Numba
    serve(_compile)
