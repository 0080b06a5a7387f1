"""Keeps threads from contending for the GIL, which on tiny work makes two slower than one."""

import threading
import time

# A thread measures its share of running time over windows of at least this length.
_WINDOW_SECONDS = 0.02
# A rest is long beside a window, so that a thread that keeps failing the test is mostly out of the way.
_REST_SECONDS = 0.15
# A thread that runs for less of its time costs the others more than it adds.
_MIN_RUNNING_SHARE = 0.7
# Where a pair or a query takes longer than this, a thread waits for a core if for anything, not for the GIL.
_QUICK_SECONDS = 0.02
# The weight of earlier windows, which keeps one unlucky window from causing a rest.
_DECAY = 0.75


class Pacer:
    """Gives each thread of a part a `Pace`. The first never rests, so the work always goes on."""

    def __init__(self) -> None:
        self._first_thread = threading.Lock()
        self._ended = threading.Event()

    def new_pace(self) -> "Pace":
        return Pace(None if self._first_thread.acquire(blocking=False) else self._ended)

    def end_rests(self) -> None:
        """Wake every resting thread, and let none rest again. A thread calls this when it ends."""
        self._ended.set()


class Pace:
    """Measures how much of its time one thread runs. It never rests if `rest_ended` is None."""

    def __init__(self, rest_ended: threading.Event | None) -> None:
        self._rest_ended = rest_ended
        self._ran = self._passed = 0.0
        self._start_window()

    def await_turn(self) -> None:
        """Rest if the thread has lately waited much for the GIL. Call this between pairs or queries."""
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
