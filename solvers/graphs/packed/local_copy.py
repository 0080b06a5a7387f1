"""Keeps one machine's copy of a collection that is stored elsewhere, in parts.

All processes of the machine map the same files. Each column is a file that only grows. The file `stages` has
a checkpoint for each part, which is written after the part, so whatever a killed process left unfinished is
written over. No file is ever truncated, as that would crash the processes that map it.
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

from solvers.graphs.packed.joining import arrays_to_append
from solvers.graphs.packed.pack import Arrays, Listings, Pack, new_listings
from solvers.graphs.packed.storage import COLUMN_TYPES, from_columns, mapped

_COLUMN_COUNT = len(COLUMN_TYPES)
_ROW = struct.Struct(f"<{2 + 2 * _COLUMN_COUNT}q")
_ROW_CHECKSUM = struct.Struct("<I")
_CHECKPOINTS_FILE = "stages"


class _Checkpoint(NamedTuple):
    """Holds the length and the checksum of each column, as they are after so many parts."""

    parts: int
    fingerprint: int  # of the last part
    lengths: tuple[int, ...]
    checksums: tuple[int, ...]

    def encoded(self) -> bytes:
        """Return the checkpoint as it is stored, followed by a checksum of its own."""
        row = _ROW.pack(self.parts, self.fingerprint, *self.lengths, *self.checksums)
        return row + _ROW_CHECKSUM.pack(zlib.crc32(row))


# The columns of starts, which are the 64-bit ones, begin with a zero.
_EMPTY_COLUMNS = [np.zeros(1 if type.itemsize == 8 else 0, type) for type in COLUMN_TYPES]
_EMPTY = _Checkpoint(
    0, 0, tuple(map(len, _EMPTY_COLUMNS)), tuple(zlib.crc32(column.data) for column in _EMPTY_COLUMNS)
)
_CHECKPOINT_BYTES = len(_EMPTY.encoded())


class _FileState(NamedTuple):
    inode: int
    size: int
    modified: int

    def follows(self, earlier: "_FileState") -> bool:
        """Return whether this is the earlier file, as it was or with more appended."""
        return self == earlier or (self.inode == earlier.inode and self.size > earlier.size)


class LocalCopy:
    """Keeps a collection's columns in a folder, and returns packs that map them.

    It is thread-safe. The folder may be removed at any time, and packs then stay valid.
    """

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._listings = new_listings()
        self._verified = _EMPTY  # how far this process has checked the files
        self._file_states: list[_FileState] = []  # of the columns, when they were last found intact
        self._lock = threading.Lock()

    @property
    def exists(self) -> bool:
        return os.path.exists(self._folder / _CHECKPOINTS_FILE)

    def was_altered(self) -> bool:
        """Return whether a file of the packs so far was cut, written over or replaced by another program.

        The packs and this object must then be dropped, as reading a cut file's lost pages kills the process.
        """
        earlier = self._file_states
        try:
            states = self._current_file_states() if earlier else []
        except OSError:
            return True
        if not all(map(_FileState.follows, states, earlier)):
            return True
        self._file_states = states or self._file_states
        return False

    def pack(
        self, parts: int, fetch: Callable[[int], Pack], fingerprint: Callable[[int], int] = lambda part: 0
    ) -> Pack:
        """Return the pack of the collection's first `parts` parts, of which there must be at least one.

        `fetch` returns a part that the machine lacks. `fingerprint` returns a number that tells a part from
        any other that has had its position. A copy that is damaged, or is of other parts, is made anew. After
        an `OSError` the copy is deleted, so that a full disk gets its space back.
        """
        self._folder.mkdir(0o700, exist_ok=True)
        with self._lock, FileLock(self._folder / "lock"):
            try:
                if self._checkpoint(self._verified.parts) != self._verified:
                    self._verified, self._listings = _EMPTY, new_listings()
                checkpoint = self._checkpoint(min(parts, self._parts_held()))
                if checkpoint is None or not self._is_usable(checkpoint, fingerprint):
                    self._clear()
                    checkpoint = _EMPTY
                if checkpoint.parts < parts:
                    checkpoint = self._append_parts(checkpoint, parts, fetch, fingerprint)
                    # Read back, in case the folder was removed meanwhile and another process began anew.
                    if not self._is_intact(checkpoint):
                        raise OSError(errno.EIO, "its files changed while they were written")
                self._verified = max(self._verified, checkpoint)
                if not self._file_states:
                    self._file_states = self._current_file_states()
                return from_columns(self._columns(checkpoint), self._listings)
            except OSError:
                self._clear()
                raise

    def _current_file_states(self) -> list[_FileState]:
        found = (os.stat(f"{self._folder}/{at}") for at in range(_COLUMN_COUNT))
        return [_FileState(each.st_ino, each.st_size, each.st_mtime_ns) for each in found]

    def _parts_held(self) -> int:
        return (self._folder / _CHECKPOINTS_FILE).stat().st_size // _CHECKPOINT_BYTES if self.exists else 0

    def _checkpoint(self, parts: int) -> _Checkpoint | None:
        """Return the stored checkpoint after so many parts, or None if it is missing or damaged."""
        if not parts:
            return _EMPTY
        with suppress(FileNotFoundError, struct.error), (self._folder / _CHECKPOINTS_FILE).open("rb") as file:
            file.seek((parts - 1) * _CHECKPOINT_BYTES)
            row = file.read(_CHECKPOINT_BYTES)
            _, fingerprint, *numbers = _ROW.unpack_from(row)
            checkpoint = _Checkpoint(
                parts, fingerprint, tuple(numbers[:_COLUMN_COUNT]), tuple(numbers[_COLUMN_COUNT:])
            )
            return checkpoint if checkpoint.encoded() == row else None
        return None

    def _is_usable(self, checkpoint: _Checkpoint, fingerprint: Callable[[int], int]) -> bool:
        """Return whether the checkpoint is of some parts of this collection, and the files match it."""
        if not checkpoint.parts or checkpoint.fingerprint != fingerprint(checkpoint.parts - 1):
            return False
        return self._is_intact(checkpoint)

    def _is_intact(self, checkpoint: _Checkpoint) -> bool:
        """Return whether the files match the checkpoint.

        Kernels check no index, so each process verifies each byte once against the checksums.
        """
        try:
            columns = self._columns(checkpoint)
        except (FileNotFoundError, ValueError):
            return False
        known = zip(columns, self._verified.lengths, self._verified.checksums, strict=True)
        return checkpoint.parts <= self._verified.parts or checkpoint.checksums == tuple(
            zlib.crc32(column[length:].data, checksum) for column, length, checksum in known
        )

    def _clear(self) -> None:
        self._verified, self._listings = _EMPTY, new_listings()
        for name in (_CHECKPOINTS_FILE, *range(_COLUMN_COUNT)):
            (self._folder / str(name)).unlink(missing_ok=True)

    def _columns(self, checkpoint: _Checkpoint) -> list[NDArray[Any]]:
        return [
            np.frombuffer(mapped(self._folder / str(at)), type, length)
            for at, (type, length) in enumerate(zip(COLUMN_TYPES, checkpoint.lengths, strict=True))
        ]

    def _append_parts(
        self,
        checkpoint: _Checkpoint,
        parts: int,
        fetch: Callable[[int], Pack],
        fingerprint: Callable[[int], int],
    ) -> _Checkpoint:
        """Fetch and write the parts after the checkpoint, up to `parts`, and return the last checkpoint.

        Nothing is flushed to disk: the checksums find what a power cut loses.
        """
        # New listings are used, so that a part that fails leaves nothing in those of the packs.
        listings = from_columns(
            self._columns(checkpoint) if checkpoint.parts else _EMPTY_COLUMNS, new_listings()
        ).listings
        first, rows = checkpoint.parts, []
        with ExitStack() as stack:
            files = [
                stack.enter_context(self._open_at(str(at), length * COLUMN_TYPES[at].itemsize))
                for at, length in enumerate(checkpoint.lengths)
            ]
            for part in range(first, parts):
                lengths, checksums = list(checkpoint.lengths), list(checkpoint.checksums)
                for at, column in enumerate(_more_columns(listings, checkpoint.lengths, fetch(part))):
                    data = np.ascontiguousarray(column, COLUMN_TYPES[at]).data
                    files[at].write(data)
                    lengths[at] += len(column)
                    checksums[at] = zlib.crc32(data, checksums[at])
                checkpoint = _Checkpoint(part + 1, fingerprint(part), tuple(lengths), tuple(checksums))
                rows.append(checkpoint.encoded())
        with self._open_at(_CHECKPOINTS_FILE, first * _CHECKPOINT_BYTES) as file:
            file.writelines(rows)
        return checkpoint

    def _open_at(self, name: str, offset: int) -> BinaryIO:
        """Open a file for writing at `offset`. It is created, or padded with zeros, if it is shorter."""
        with (self._folder / name).open("ab") as file:
            file.write(bytes(max(offset - file.tell(), 0)))
        opened = (self._folder / name).open("r+b")
        opened.seek(offset)
        return opened


def _more_columns(listings: Listings, lengths: tuple[int, ...], part: Pack) -> list[NDArray[Any]]:
    """Return what the part adds to each column, given the collection's listings and columns' lengths."""
    before = listings.lengths()
    nodes, edges = (
        lengths[Arrays._fields.index(name)] for name in ("node_attribute_set", "edge_attribute_set")
    )
    columns: list[NDArray[Any]] = list(arrays_to_append(listings, nodes, edges, part))
    added = [
        listings.node_attribute_sets.encoded(before.node_attribute_sets, len(listings.node_attribute_sets)),
        listings.edge_attribute_sets.encoded(before.edge_attribute_sets, len(listings.edge_attribute_sets)),
        listings.styles.encoded(before.styles, len(listings.styles)),
        part.listings.names.encoded(0, len(part)),
        part.listings.details.encoded(0, len(part)),
    ]
    for text, starts in added:
        stored_text = lengths[len(columns)]
        columns += text, starts[1:] + stored_text
    return columns
