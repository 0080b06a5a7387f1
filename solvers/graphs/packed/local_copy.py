"""One machine's copy of a collection that is kept elsewhere, in parts. All its processes map the same files.

Each column is a file that only grows. `stages` has a row for each part, which is written after the part,
so whatever a killed process left unfinished is written over. No file is ever cut short, as that would crash
the processes that map it.
"""

import errno
import os
import struct
import threading
import zlib
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from filelock import FileLock
from numpy.typing import NDArray

from solvers.graphs.packed.joining import continuation
from solvers.graphs.packed.pack import Arrays, Listings, Pack, new_listings
from solvers.graphs.packed.storage import COLUMN_TYPES, from_columns, mapped

_COUNT = len(COLUMN_TYPES)
_ROW = struct.Struct(f"<{2 + 2 * _COUNT}q")
_SEAL = struct.Struct("<I")
_STAGES = "stages"


class _Stage(NamedTuple):
    """The columns after so many parts."""

    parts: int
    mark: int
    lengths: tuple[int, ...]
    checksums: tuple[int, ...]

    def encoded(self) -> bytes:
        row = _ROW.pack(self.parts, self.mark, *self.lengths, *self.checksums)
        return row + _SEAL.pack(zlib.crc32(row))


# A column of starts opens with a zero.
_OPENINGS = [np.zeros(int(type.itemsize == 8), type) for type in COLUMN_TYPES]
_EMPTY = _Stage(0, 0, tuple(map(len, _OPENINGS)), tuple(zlib.crc32(column.data) for column in _OPENINGS))
_STAGE_BYTES = len(_EMPTY.encoded())


class LocalCopy:
    """Thread-safe. The folder may be removed at any time; packs then stay valid."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._listings = new_listings()
        self._checked = _EMPTY  # as far as this process has seen that the files are sound
        self._lock = threading.Lock()

    @property
    def exists(self) -> bool:
        return os.path.exists(self._folder / _STAGES)

    def pack(
        self, parts: int, fetch: Callable[[int], Pack], mark: Callable[[int], int] = lambda part: 0
    ) -> Pack:
        """The collection as of so many parts, at least one. `fetch` gives those that the machine lacks.

        `mark` tells a part from any other that has been in its place. A copy that is damaged, or is of other
        parts, is made anew. After an `OSError` none is left, so that a full disk has its room back.
        """
        self._folder.mkdir(0o700, exist_ok=True)
        with self._lock, FileLock(self._folder / "lock"):
            try:
                if self._stage(self._checked.parts) != self._checked:
                    self._checked, self._listings = _EMPTY, new_listings()
                stage = self._stage(min(parts, self._parts_held()))
                if not (stage and stage.parts and stage.mark == mark(stage.parts - 1) and self._holds(stage)):
                    self._clear()
                    stage = _EMPTY
                if stage.parts < parts:
                    stage = self._catch_up(stage, parts, fetch, mark)
                    # Read back, in case the folder was removed meanwhile and another process began anew.
                    if not self._holds(stage):
                        raise OSError(errno.EIO, "its files changed while they were written")
                self._checked = max(self._checked, stage)
                return from_columns(self._columns(stage), self._listings)
            except OSError:
                self._clear()
                raise

    def _parts_held(self) -> int:
        return (self._folder / _STAGES).stat().st_size // _STAGE_BYTES if self.exists else 0

    def _stage(self, parts: int) -> _Stage | None:
        if not parts:
            return _EMPTY
        with suppress(FileNotFoundError, struct.error), (self._folder / _STAGES).open("rb") as file:
            file.seek((parts - 1) * _STAGE_BYTES)
            row = file.read(_STAGE_BYTES)
            _, mark, *numbers = _ROW.unpack_from(row)
            stage = _Stage(parts, mark, tuple(numbers[:_COUNT]), tuple(numbers[_COUNT:]))
            return stage if stage.encoded() == row else None
        return None

    def _holds(self, stage: _Stage) -> bool:
        """Kernels check no index, so each process reads each byte once against the checksums."""
        try:
            columns = self._columns(stage)
        except (FileNotFoundError, ValueError):
            return False
        known = zip(columns, self._checked.lengths, self._checked.checksums, strict=True)
        return stage.parts <= self._checked.parts or stage.checksums == tuple(
            zlib.crc32(column[length:].data, checksum) for column, length, checksum in known
        )

    def _clear(self) -> None:
        self._checked, self._listings = _EMPTY, new_listings()
        for name in (_STAGES, *range(_COUNT)):
            (self._folder / str(name)).unlink(missing_ok=True)

    def _columns(self, stage: _Stage) -> list[NDArray[Any]]:
        return [
            np.frombuffer(mapped(self._folder / str(at)), type, length)
            for at, (type, length) in enumerate(zip(COLUMN_TYPES, stage.lengths, strict=True))
        ]

    def _catch_up(
        self, stage: _Stage, parts: int, fetch: Callable[[int], Pack], mark: Callable[[int], int]
    ) -> _Stage:
        """Nothing is flushed to disk: what a power cut loses, the checksums find."""
        # Not those of the packs, which must stay clear of a part that fails.
        listings = from_columns(self._columns(stage) if stage.parts else _OPENINGS, new_listings()).listings
        first, rows = stage.parts, []
        with ExitStack() as stack:
            files = [
                stack.enter_context(self._open_at(str(at), length * COLUMN_TYPES[at].itemsize))
                for at, length in enumerate(stage.lengths)
            ]
            for part in range(first, parts):
                lengths, checksums = list(stage.lengths), list(stage.checksums)
                for at, column in enumerate(_more_columns(listings, stage.lengths, fetch(part))):
                    files[at].write(data := np.ascontiguousarray(column, COLUMN_TYPES[at]).data)
                    lengths[at] += len(column)
                    checksums[at] = zlib.crc32(data, checksums[at])
                stage = _Stage(part + 1, mark(part), tuple(lengths), tuple(checksums))
                rows.append(stage.encoded())
        with self._open_at(_STAGES, first * _STAGE_BYTES) as file:
            file.writelines(rows)
        return stage

    def _open_at(self, name: str, offset: int) -> BinaryIO:
        with (self._folder / name).open("ab") as file:
            file.write(bytes(max(offset - file.tell(), 0)))
        opened = (self._folder / name).open("r+b")
        opened.seek(offset)
        return opened


def _more_columns(listings: Listings, lengths: tuple[int, ...], part: Pack) -> list[NDArray[Any]]:
    before = list(map(len, listings))
    nodes, edges = (lengths[Arrays._fields.index(name)] for name in ("node_sort", "edge_sort"))
    columns: list[NDArray[Any]] = list(continuation(listings, nodes, edges, part))
    added = [listing.encoded(before[at], len(listing)) for at, listing in enumerate(listings[:3])]
    added += [listing.encoded(0, len(part)) for listing in part.listings[3:]]
    for text, starts in added:
        columns += text, starts[1:] + lengths[len(columns)]
    return columns
