"""Holds the helpers that the scenarios share."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import psutil
from redis import RedisError

from benchmarks.generators import sparse_labelled
from benchmarks.pairs import Pair

Rows = Iterator[tuple[str, str]]
JSON = {"Content-Type": "application/json"}


def labelled_pair(nodes: int, seed: int) -> Pair:
    source, target = (sparse_labelled(nodes, 2 * seed + side, node_labels=3) for side in range(2))
    return Pair(f"sparse labelled, {nodes} nodes, seed {seed}", source, target)


def megabytes(count: float) -> str:
    return f"{count / 1e6:,.1f} MB" if abs(count) >= 1e6 else f"{count / 1e3:,.0f} kB"


def require(holds: Any, otherwise: str) -> None:
    """End the benchmark with the message `otherwise` unless the condition holds."""
    if not holds:
        raise SystemExit(f"Failed: {otherwise}.")


@contextmanager
def peak_memory(processes: Callable[[], list[psutil.Process]]) -> Iterator[list[int]]:
    """Yield a list whose one item tracks the sum of the processes' peak memory.

    It is read while they run, since a worker that has grown exits.
    """
    peak, done = [0], threading.Event()

    def watch() -> None:
        while True:
            is_last = done.wait(0.05)
            with suppress(OSError, IndexError, psutil.Error, RedisError):
                texts = [Path(f"/proc/{process.pid}/status").read_text() for process in processes()]
                peak[0] = max(peak[0], 1024 * sum(int(text.split("VmHWM:")[1].split()[0]) for text in texts))
            if is_last:
                return

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        yield peak
    finally:
        done.set()
        watcher.join()
