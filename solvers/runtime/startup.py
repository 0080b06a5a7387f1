"""Keeps Python's garbage collector away from the modules that a long-running process loads."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def starting_up() -> Iterator[None]:
    """Collect no garbage in the block, and exempt all that exists at its end from later collections.

    Collecting would take a sixth of the time of the imports. The exemption also keeps later collections
    short, and lets forked processes go on sharing these pages.
    """
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
        gc.freeze()
    finally:
        if was_enabled:
            gc.enable()
