"""A process that compiles each module named on its input, and answers with the name. `loading` starts it."""

import os
import queue
import sys
import threading
from importlib import import_module

from filelock import FileLock

from solvers.kernels import cache
from solvers.kernels.loading import notice


def _serve() -> None:
    orders: queue.Queue[str] = queue.Queue()

    def listen() -> None:
        for line in sys.stdin:
            orders.put(line.strip())
        os._exit(0)  # the input also closes when the parent dies

    threading.Thread(target=listen, daemon=True).start()
    notice.given = True
    import_module("solvers.kernels.jit")
    while True:
        module = orders.get()
        # Programs that start together wait for the one that compiles, and then load its work.
        with FileLock(cache.writable_root() / cache.folder_name(module) / "lock"):
            import_module(module)
        print(module, flush=True)


if __name__ == "__main__":
    _serve()
