"""Runs plain Python on several cores.

Not by `multiprocessing`, which forks a process that may have threads, or else runs the user's script again.
"""

import os
import pickle
import queue
import subprocess
import sys
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, TypeVar, cast

from solvers.runtime.interrupts import have_ended, holding_interrupt

Value = TypeVar("Value")

_READY = b"anyged is ready\n"


class Children:
    """Processes that start when they are first needed, and end with `close` or with this one."""

    def __init__(self, most: int) -> None:
        self._most = most
        self._threads = ThreadPoolExecutor(most)
        self._idle: queue.SimpleQueue[_Child] = queue.SimpleQueue()
        self._all: list[_Child] = []

    def map(self, function: Callable[[Any], Value], inputs: Sequence[Any]) -> Iterator[Value | None]:
        """In order. None is for any failure: the caller then makes that call itself, and sees the cause."""
        with holding_interrupt():
            with suppress(OSError):
                while _has_interpreter() and len(self._all) < min(self._most, len(inputs)):
                    self._all.append(child := _Child())
                    self._idle.put(child)
            if not self._all:
                return iter([None] * len(inputs))
            return _results(deque(self._threads.submit(self._call, function, each) for each in inputs))

    def close(self) -> None:
        with holding_interrupt():
            self._threads.shutdown(wait=False, cancel_futures=True)
            for child in self._all:
                child.process.kill()
            self._threads.shutdown()
            for child in self._all:
                with suppress(OSError), child.process:  # closes its pipes, and waits for it
                    pass

    def _call(self, function: Callable[[Any], Value], argument: Any) -> Value | None:
        child = self._idle.get()
        try:
            return cast(Value | None, child.call(function, argument))
        finally:
            self._idle.put(child)


def _results(calls: deque[Future[Value]]) -> Iterator[Value]:
    while calls:
        if have_ended([calls[0]]):
            yield calls.popleft().result()


def _has_interpreter() -> bool:
    """In a frozen program, or one that embeds Python, the executable is that program."""
    name = Path(sys.executable or "").name.lower()
    return name.startswith("python") and not getattr(sys, "frozen", False)


class _Child:
    def __init__(self) -> None:
        path = os.pathsep.join([str(Path(__file__).parents[2]), *map(str, filter(None, sys.path))])
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            env=os.environ | {"PYTHONPATH": path, "OPENBLAS_NUM_THREADS": "1"},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            start_new_session=True,  # Ctrl-C is for the parent
        )
        self._is_ready = False

    def call(self, function: Callable[[Any], Any], argument: Any) -> Any:
        orders, answers = cast(IO[bytes], self.process.stdin), cast(IO[bytes], self.process.stdout)
        try:
            # A site's start-up code may print.
            self._is_ready = self._is_ready or any(line.endswith(_READY) for line in answers)
            pickle.dump((function, argument), orders)
            orders.flush()
            return pickle.load(answers)
        except (OSError, EOFError, pickle.UnpicklingError):
            return None


def _serve() -> None:
    """Until an error, which is also how the parent's end shows."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    answers.write(_READY)
    while True:
        answers.flush()
        function, argument = pickle.load(sys.stdin.buffer)
        pickle.dump(function(argument), answers)


if __name__ == "__main__":
    _serve()
