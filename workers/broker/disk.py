"""Measures and flushes the embedded broker's disk."""

import os
import shutil
from contextlib import suppress
from pathlib import Path

from workers.broker.append_log import LOGS_FOLDER

# So much stays free for work that was accepted, and for deleting it. A small disk keeps an eighth instead.
_MARGIN_BYTES = 64 * 2**20


def free_bytes_in(folder: Path) -> int:
    """Return the free bytes that new work may take on the folder's disk."""
    try:
        disk = shutil.disk_usage(folder)
    except OSError:
        return 0
    return disk.free - min(_MARGIN_BYTES, disk.total // 8)


def flush_log(folder: Path) -> None:
    """Put on disk all that the broker has written. Raise `OSError` if the disk does not take it."""
    logs = os.path.join(folder, LOGS_FOLDER)
    for name in os.listdir(logs):
        if name.endswith(".incr.aof"):
            # The broker deletes a log only once the snapshot that replaces it is on disk.
            with suppress(FileNotFoundError), open(os.path.join(logs, name), "rb", buffering=0) as file:
                os.fsync(file)
