"""Copies the embedded broker's log while the broker runs. The copy is a data folder.

A plain copy can miss a file that a compaction replaces meanwhile. But files that are open stay readable, and
each only grows. So those that one manifest lists, opened together, are the broker's state at some moment.
"""

import os
import re
import tempfile
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import BinaryIO

from workers.broker.append_log import LOGS_FOLDER, MANIFEST, cut_torn_tail
from workers.broker.connection import BrokerError

# A try fails only if a compaction starts or ends within its millisecond, so more mean that a file is lost.
_TRIES = 10
_PIECE_BYTES = 2**20


def back_up(folder: Path, destination: Path) -> int:
    """Copy a data folder to a new one, and return the bytes. Raise `BrokerError`, leaving no partial copy."""
    if not (folder / LOGS_FOLDER / MANIFEST).is_file():
        raise BrokerError(f"{folder} is not the data folder of a service. Name that with --data-dir.")
    try:
        if destination.exists() and any(destination.iterdir()):
            raise BrokerError(f"{destination} is not empty. Give each backup a folder of its own.")
        destination.mkdir(0o700, parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix="partial-", dir=destination) as partial:
            logs = Path(partial, LOGS_FOLDER)
            _copy_logs(folder / LOGS_FOLDER, logs)
            cut_torn_tail(Path(partial))  # The broker may have been amid a write.
            for path in (*logs.iterdir(), logs):
                _flush(path)
            logs = logs.rename(destination / LOGS_FOLDER)
        _flush(destination)
        return sum(path.stat().st_size for path in logs.iterdir())
    except OSError as error:
        raise BrokerError(f"Cannot copy {folder} to {destination}: {error.strerror}.") from error


def _copy_logs(logs: Path, copy: Path) -> None:
    copy.mkdir()
    with ExitStack() as stack:
        manifest, files = _open_together(logs, stack)
        (copy / MANIFEST).write_text(manifest)
        # A busy broker could write as fast as this copies.
        sizes = {name: os.fstat(file.fileno()).st_size for name, file in files.items()}
        for name, file in files.items():
            with (copy / name).open("wb") as written:
                while written.tell() < sizes[name] and (piece := file.read(_PIECE_BYTES)):
                    written.write(piece)


def _open_together(logs: Path, stack: ExitStack) -> tuple[str, dict[str, BinaryIO]]:
    """Return the manifest and its files, as they were at one moment."""
    for _ in range(_TRIES):
        with suppress(FileNotFoundError):
            manifest = (logs / MANIFEST).read_text()
            # Type h is history, which the broker is about to delete.
            lines = re.findall(r"^(file (\S+) seq \d+ type [bi]\b.*\n)", manifest, re.MULTILINE)
            files = {name: stack.enter_context((logs / name).open("rb")) for _, name in lines}
            if (logs / MANIFEST).read_text() == manifest:
                return "".join(line for line, _ in lines), dict(files)
    raise BrokerError(f"A file that {logs / MANIFEST} lists is missing.")


def _flush(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
