"""Keeps threads from fighting over the interpreter, which on tiny pairs makes two slower than one."""

import threading
import time

_REST_SECONDS = 0.005
_LOOK_SECONDS = 0.1
# Pairs that start at this rate leave the interpreter no time for another thread.
_CROWDED_PAIRS_A_REST = 4


class Pacer:
    """Shared by threads, which call `await_turn` between pairs. The first to call never rests."""

    def __init__(self) -> None:
        self._turns = 0
        self._own = threading.local()

    def await_turn(self) -> None:
        """Now and then after a quick pair, rest for as long as the others are quick without this thread."""
        own, now = self._own, time.monotonic()
        if not hasattr(own, "look_at"):
            own.look_at = now if self._turns else float("inf")
        elif now >= own.look_at and now - own.last_turn < _REST_SECONDS:
            while self._turns_during(_REST_SECONDS) >= _CROWDED_PAIRS_A_REST:
                pass
            own.look_at = time.monotonic() + _LOOK_SECONDS
        own.last_turn = time.monotonic()
        self._turns += 1

    def _turns_during(self, seconds: float) -> int:
        before = self._turns
        time.sleep(seconds)
        return self._turns - before
