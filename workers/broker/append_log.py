"""The embedded broker's append-only log after a crash.

Valkey's own repair gives up on a tail of zeros or noise, and takes a wrong length in the middle for the end.
"""

import mmap
import os
import re
import shutil
import time
from pathlib import Path
from typing import NamedTuple

from workers.broker.connection import BrokerError

_COUNT = re.compile(rb"\*(\d{1,9})\r\n")
_LENGTH = re.compile(rb"\$(\d{1,12})\r\n")
_COMMAND = re.compile(rb"\*\d{1,9}\r\n\$\d\d?\r\n([A-Za-z]+)\r\n")


class TornTail(NamedTuple):
    file: Path
    bytes: int
    copy: Path


def cut_torn_tail(folder: Path) -> TornTail | None:
    """Drops a write that never reached the disk whole. Other damage raises `BrokerError`."""
    file = _newest_log(folder)
    if not file or not (size := file.stat().st_size):
        return None
    with file.open("rb") as stream, mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ) as log:
        sound, unreadable = _scan(log)
        if any(_end_of_command(log, later.start()) for later in _COMMAND.finditer(log, unreadable + 1)):
            raise BrokerError(
                f"The broker's log {file} is damaged at byte {unreadable:,} of {size:,}, and goes on after"
                f" that. Nothing was changed. Restore the data folder from a backup, or give up all that was"
                f" stored since by cutting the file to {sound} bytes."
            )
    if sound == size:
        return None
    copy = folder / f"{file.name}.torn-{time.time_ns()}"
    try:
        shutil.copyfile(file, copy)
        os.truncate(file, sound)
    except OSError as error:
        copy.unlink(missing_ok=True)
        reason = f"a copy of it cannot be kept: {error.strerror}"
        raise BrokerError(f"The broker's log {file} has a torn tail, and {reason}.") from error
    return TornTail(file, size - sound, copy)


def _newest_log(folder: Path) -> Path | None:
    logs = folder / "appendonlydir"
    try:
        manifest = (logs / "appendonly.aof.manifest").read_text()
    except (OSError, ValueError):
        return None
    names = re.findall(r"^file (\S+) seq \d+ type i\b", manifest, re.MULTILINE)
    return logs / names[-1] if names and (logs / names[-1]).is_file() else None


def _scan(log: mmap.mmap) -> tuple[int, int]:
    """Where the last whole transaction ends, and where the last whole command does."""
    sound = position = 0
    in_transaction = False
    while (command := _COMMAND.match(log, position)) and (end := _end_of_command(log, position)):
        name, position = command[1].upper(), end
        in_transaction = name == b"MULTI" or (in_transaction and name != b"EXEC")
        if not in_transaction:
            sound = position
    return sound, position


def _end_of_command(log: mmap.mmap, start: int) -> int | None:
    if not (count := _COUNT.match(log, start)):
        return None
    position = count.end()
    for _ in range(int(count[1])):
        if not (length := _LENGTH.match(log, position)):
            return None
        position = length.end() + int(length[1]) + 2
        if log[position - 2 : position] != b"\r\n":
            return None
    return position
