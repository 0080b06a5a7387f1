"""Repairs the embedded broker's append-only log after a crash.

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

# Valkey's names for the folder of the log's files, and for the file that lists them.
LOGS_FOLDER, MANIFEST = "appendonlydir", "appendonly.aof.manifest"

# The log is in RESP: a command is a count of strings, and then each string after its length.
_COUNT = re.compile(rb"\*(\d{1,9})\r\n")
_LENGTH = re.compile(rb"\$(\d{1,12})\r\n")
_COMMAND = re.compile(rb"\*\d{1,9}\r\n\$\d\d?\r\n([A-Za-z]+)\r\n")


class TornTail(NamedTuple):
    """Tells how many bytes were cut from a log, and where a copy of the whole log is."""

    file: Path
    bytes: int
    copy: Path


def cut_torn_tail(folder: Path) -> TornTail | None:
    """Cut off a last write that did not reach the disk whole. Raise `BrokerError` for other damage."""
    file = _newest_log(folder)
    if not file:
        return None
    size = file.stat().st_size
    if not size:
        return None
    with file.open("rb") as stream, mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ) as log:
        intact, unreadable = _scan(log)
        if any(_end_of_command(log, later.start()) for later in _COMMAND.finditer(log, unreadable + 1)):
            raise BrokerError(
                f"The broker's log {file} is damaged at byte {unreadable:,} of {size:,}, and goes on after"
                f" that. Nothing was changed. Restore the data folder from a backup, or give up all that was"
                f" stored since by cutting the file to {intact} bytes."
            )
    if intact == size:
        return None
    copy = folder / f"{file.name}.torn-{time.time_ns()}"
    try:
        shutil.copyfile(file, copy)
        os.truncate(file, intact)
    except OSError as error:
        copy.unlink(missing_ok=True)
        reason = f"a copy of it cannot be kept: {error.strerror}"
        raise BrokerError(f"The broker's log {file} has a torn tail, and {reason}.") from error
    return TornTail(file, size - intact, copy)


def _newest_log(folder: Path) -> Path | None:
    """Return the incremental log that the broker was writing, which its manifest lists last."""
    logs = folder / LOGS_FOLDER
    try:
        manifest = (logs / MANIFEST).read_text()
    except (OSError, ValueError):
        return None
    names = re.findall(r"^file (\S+) seq \d+ type i\b", manifest, re.MULTILINE)
    return logs / names[-1] if names and (logs / names[-1]).is_file() else None


def _scan(log: mmap.mmap) -> tuple[int, int]:
    """Return where the last whole transaction ends, and where the last whole command does."""
    intact = position = 0
    in_transaction = False
    while command := _COMMAND.match(log, position):
        end = _end_of_command(log, position)
        if end is None:
            break
        position = end
        name = command[1].upper()
        if name == b"MULTI":
            in_transaction = True
        elif name == b"EXEC":
            in_transaction = False
        if not in_transaction:
            intact = position
    return intact, position


def _end_of_command(log: mmap.mmap, start: int) -> int | None:
    """Return where the command that starts here ends, or None if it is not whole."""
    count = _COUNT.match(log, start)
    if not count:
        return None
    position = count.end()
    for _ in range(int(count[1])):
        length = _LENGTH.match(log, position)
        if not length:
            return None
        position = length.end() + int(length[1]) + 2
        if log[position - 2 : position] != b"\r\n":
            return None
    return position
