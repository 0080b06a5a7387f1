"""Runs as a child process of `loading`: compiles each module that it is sent, and answers with its name."""

import gc
import sys
from importlib import import_module

from filelock import FileLock

from solvers.errors import CacheError
from solvers.kernels import cache
from solvers.kernels.loading import notice
from solvers.kernels.numba_internals import prepare_compiler
from solvers.kernels.processors import native
from solvers.runtime.child_process import Send, serve
from solvers.runtime.garbage import without_collecting

_BLAS = "scipy.linalg.cython_blas"


def _compile(module: str, send: Send) -> None:
    try:
        # Programs that start together wait for the one that compiles, and then load its work.
        with FileLock(cache.writable_root() / cache.folder_name(module, native()) / "lock"):
            import_module(module)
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
    notice.given = True  # the parent has given it
    _prepare_without_blas()
    gc.freeze()  # or each collection would walk through all of Numba
    serve(_compile)
