"""Room on the embedded broker's disk."""

import shutil
from pathlib import Path

_MARGIN = 64 * 2**20


def room_in(folder: Path) -> int:
    """The bytes that new work may take. A margin stays for work that was accepted, and for deleting it."""
    try:
        disk = shutil.disk_usage(folder)
    except OSError:
        return 0
    return disk.free - min(_MARGIN, disk.total // 8)
