"""Runs plain Python functions on several cores, in a pool of child processes."""

import queue
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from typing import Any, TypeVar, cast

from solvers.runtime.child_process import ChildProcess, Send, has_interpreter, serve
from solvers.runtime.interrupts import have_ended, holding_interrupt

Value = TypeVar("Value")


class ProcessPool:
    """Holds a pool of processes, which start when first needed and end with `close` or with this process."""

    def __init__(self, max_processes: int) -> None:
        self._max_processes = max_processes
        self._threads = ThreadPoolExecutor(max_processes)
        self._idle: queue.SimpleQueue[ChildProcess] = queue.SimpleQueue()
        self._all: list[ChildProcess] = []

    def map(self, function: Callable[[Any], Value], inputs: Sequence[Any]) -> Iterator[Value | None]:
        """Call `function` on each input in a child, and yield the results in order.

        Any failure yields None. The caller then makes that call itself, and so sees the cause.
        """
        with holding_interrupt():
            with suppress(OSError):
                while has_interpreter() and len(self._all) < min(self._max_processes, len(inputs)):
                    child = ChildProcess(__name__)
                    self._all.append(child)
                    self._idle.put(child)
            if not self._all:
                return iter([None] * len(inputs))
            return _results(deque(self._threads.submit(self._call, function, each) for each in inputs))

    def close(self) -> None:
        """Cancel the calls that wait, and end all processes."""
        with holding_interrupt():
            self._threads.shutdown(wait=False, cancel_futures=True)
            for child in self._all:
                child.kill()
            self._threads.shutdown()
            for child in self._all:
                child.close()

    def _call(self, function: Callable[[Any], Value], argument: Any) -> Value | None:
        child = self._idle.get()
        try:
            child.send((function, argument))
            return cast(Value, child.receive())
        except (OSError, EOFError):
            return None
        finally:
            self._idle.put(child)


def _results(calls: deque[Future[Value]]) -> Iterator[Value]:
    """Yield each result in order. The waits are short, so that Ctrl-C gets through between them."""
    while calls:
        if have_ended([calls[0]]):
            yield calls.popleft().result()


def _answer(call: tuple[Callable[[Any], Any], Any], send: Send) -> None:
    function, argument = call
    send(function(argument))


if __name__ == "__main__":
    serve(_answer)
