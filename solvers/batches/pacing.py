"""Keeps threads from fighting over the interpreter, which on tiny work makes two slower than one."""

import threading
import time

_WINDOW_SECONDS = 0.02
_REST_SECONDS = 0.15
# A thread that runs for less of its time costs the others more than it adds.
_MIN_RUNNING_SHARE = 0.7
# Turns that are longer wait for a core, if for anything, and not for the interpreter.
_QUICK_SECONDS = 0.02
_DECAY = 0.75  # how much each look keeps of those before


class Pacer:
    """Shared by threads, which each take a `Pace`. The first never rests."""

    def __init__(self) -> None:
        self._first_thread = threading.Lock()
        self._ended = threading.Event()

    def new_pace(self) -> "Pace":
        return Pace(None if self._first_thread.acquire(blocking=False) else self._ended)

    def end_rests(self) -> None:
        self._ended.set()


class Pace:
    def __init__(self, rest_ended: threading.Event | None) -> None:
        self._rest_ended = rest_ended
        self._ran = self._passed = 0.0
        self._start_window()

    def await_turn(self) -> None:
        """Between pairs or queries: rest if the thread has mostly waited for the interpreter of late."""
        self._turns += 1
        passed = time.monotonic() - self._since
        if not self._rest_ended or passed < _WINDOW_SECONDS:
            return
        self._ran = _DECAY * self._ran + time.thread_time() - self._ran_before
        self._passed = _DECAY * self._passed + passed
        if self._ran < _MIN_RUNNING_SHARE * self._passed and passed < _QUICK_SECONDS * self._turns:
            self._rest_ended.wait(_REST_SECONDS)
        self._start_window()

    def _start_window(self) -> None:
        self._turns, self._since, self._ran_before = 0, time.monotonic(), time.thread_time()
