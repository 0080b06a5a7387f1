"""Runs as a child process of `loading`: compiles each module that it is sent, and answers with its name."""

from importlib import import_module

from filelock import FileLock

from solvers.kernels import cache
from solvers.kernels.loading import notice
from solvers.runtime.child_process import Send, serve


def _compile(module: str, send: Send) -> None:
    # Programs that start together wait for the one that compiles, and then load its work.
    with FileLock(cache.writable_root() / cache.folder_name(module) / "lock"):
        import_module(module)
    send(module)


if __name__ == "__main__":
    notice.given = True  # the parent has given it
    import_module("solvers.kernels.jit")  # Numba loads while this process waits for its first module
    serve(_compile)
