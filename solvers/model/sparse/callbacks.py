"""Lets kernels call Python for the costs that only Python can compute, and memoises the answers.

Those are a user's functions, the edit distance of very long texts, and pairings of parallel edges.
"""

import ctypes
import math
import threading
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from solvers.kernels.arrays import Floats
from solvers.model.sparse.costs_on_demand import COLUMN_STRIDE, ROW_STRIDE

_SLOTS = 2**22 - 3  # a prime; untouched pages take no memory
_MAX_LOAD = 0.7  # a fuller hash table makes linear probing slow
_FUNCTION = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_int64, ctypes.c_int64)


class MemoisedCallback:
    """Calls `answer` with two records for the kernels, one call at a time, and remembers each result.

    A pair is computed once while the memo has room. Once `is_late` holds or `answer` has raised, a new pair
    costs infinity, which soon ends any kernel. A map's gain then comes out too low at worst, but a bound
    would prove nothing.
    """

    def __init__(self, answer: Callable[[int, int], float], values: int, is_needed: bool) -> None:
        self.memo: Floats = np.zeros(2 * (_SLOTS if is_needed else 1))
        self.is_late: Callable[[], bool] = lambda: False
        self.on_error: Callable[[], None] = lambda: None
        self.error: BaseException | None = None
        self.calls = 0
        # The time of all calls but the slowest, which may have held an import or a pause of the process.
        self.seconds = 0.0
        self._slowest = 0.0
        self._answer, self._values = answer, values
        self._cells: Any = self.memo.data  # quicker to index than the array
        self._lock = threading.RLock()
        self._function = _FUNCTION(self._ask)
        self.address: int = ctypes.cast(self._function, ctypes.c_void_p).value or 0

    @property
    def seconds_per_call(self) -> float:
        """Return the usual time of one call, or 0 if there was none yet."""
        return self.seconds / (self.calls - 1) if self.calls > 1 else self._slowest

    def answers(self) -> Floats | None:
        """Return the finite costs computed so far, or None if the memo had no room for some."""
        keys, costs = self.memo.reshape(-1, 2).T
        kept = costs[keys != 0]
        return kept[np.isfinite(kept)] if len(kept) == self.calls else None

    def raise_error(self) -> None:
        """Raise the first error that `answer` raised inside a kernel, if there was one."""
        if self.error:
            raise self.error

    def _ask(self, a: int, b: int) -> float:
        try:
            with self._lock:
                return self._remembered(a, b)
        except BaseException as error:  # it cannot pass through compiled code
            self.error = self.error or error
            self.on_error()
            return math.inf

    def _remembered(self, a: int, b: int) -> float:
        """Return the cost of two records from the memo, or compute it and add it there."""
        cells, key, slots = self._cells, float(a * self._values + b), len(self.memo) // 2
        slot = (a * ROW_STRIDE + b * COLUMN_STRIDE) % slots
        while stored := cells[2 * slot]:
            if stored == key:
                return cells[2 * slot + 1]
            slot = (slot + 1) % slots
        if self.error or self.is_late():
            return math.inf
        before = time.perf_counter()
        cost = self._answer(a, b)
        seconds = time.perf_counter() - before
        self.seconds += min(seconds, self._slowest)
        self._slowest = max(seconds, self._slowest)
        self.calls += 1
        if self.calls < _MAX_LOAD * slots and not cells[2 * slot]:
            cells[2 * slot + 1], cells[2 * slot] = cost, key  # in this order, for those who read meanwhile
        return cost
