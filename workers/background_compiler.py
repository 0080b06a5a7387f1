"""Compiles the rarer kernels in another process, while a pool's workers already take the commonest jobs."""

import ctypes
import multiprocessing
import os
import signal
from multiprocessing.sharedctypes import RawValue

from solvers.search.warmup import compile_missing, wait_for_compiler
from workers.processes import EXIT_SIGNALS

# Jobs get three times its share of a busy core. With less, a job that waits for its kernels could starve.
_NICENESS = 5
# It sees a request to stop within a twentieth of this.
_STOP_SECONDS = 1.0


class BackgroundCompiler:
    """Forks the compiling process. Workers that are forked later can ask `is_compiling`."""

    def __init__(self) -> None:
        self._is_compiling = RawValue(ctypes.c_bool, True)
        wait_for_compiler(lambda waited: self.is_compiling())
        self._process = multiprocessing.get_context("fork").Process(target=self._compile, args=(os.getpid(),))
        self._process.start()

    def is_compiling(self) -> bool:
        """Return whether kernels that the cache lacks are still to come."""
        return bool(self._is_compiling.value)

    def has_ended(self) -> bool:
        """Return whether the process has exited. Only the pool may ask."""
        return not self._process.is_alive()

    def stop(self) -> None:
        """End the process, and with that every worker's wait for it."""
        self._is_compiling.value = False
        self._process.join(_STOP_SECONDS)
        self._process.kill()
        self._process.join()

    def _compile(self, pool_pid: int) -> None:
        """Compile until all is done, or the pool says to stop or is gone. This is the child's entry point."""
        for number in EXIT_SIGNALS:
            signal.signal(number, signal.SIG_IGN)
        os.nice(_NICENESS)
        compile_missing(lambda: not self.is_compiling() or os.getppid() != pool_pid)
