"""Keeps Ctrl-C from being lost, and from hanging threads."""

import signal
import threading
from collections.abc import Collection, Iterator
from concurrent.futures import FIRST_EXCEPTION, Future, wait
from contextlib import contextmanager
from typing import Any


@contextmanager
def holding_interrupt() -> Iterator[None]:
    """Hold back Ctrl-C until the block ends.

    Raised inside a callback from C, it would be printed and dropped. Raised while a thread starts, or
    inside a pool or a future, it can leave a lock held, and the program then never ends.
    """
    handler = signal.getsignal(signal.SIGINT)
    if not callable(handler) or threading.current_thread() is not threading.main_thread():
        yield
        return
    held: list[int] = []
    signal.signal(signal.SIGINT, lambda number, _: held.append(number))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        if held:
            handler(signal.SIGINT, None)


def have_ended(futures: Collection[Future[Any]], seconds: float = 0.02) -> bool:
    """Wait up to `seconds`, and return whether all futures have ended. Raise the error of one that failed."""
    with holding_interrupt():
        done, running = wait(futures, seconds, FIRST_EXCEPTION)
        for future in done:
            future.result()
    return not running
