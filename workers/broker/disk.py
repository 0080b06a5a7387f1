"""The embedded broker's disk."""

import os
import shutil
from contextlib import suppress
from pathlib import Path

_MARGIN = 64 * 2**20


def room_in(folder: Path) -> int:
    """The bytes that new work may take. A margin stays for work that was accepted, and for deleting it."""
    try:
        disk = shutil.disk_usage(folder)
    except OSError:
        return 0
    return disk.free - min(_MARGIN, disk.total // 8)


def flush_log(folder: Path) -> None:
    """Puts on disk all that the broker has written. Raises `OSError` if the disk does not take it."""
    logs = os.path.join(folder, "appendonlydir")
    for name in os.listdir(logs):
        if name.endswith(".incr.aof"):
            # The broker deletes a log only once the snapshot that replaces it is on disk.
            with suppress(FileNotFoundError), open(os.path.join(logs, name), "rb", buffering=0) as file:
                os.fsync(file)
