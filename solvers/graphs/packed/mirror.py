"""One machine's copy of a collection that is kept elsewhere, in parts. All its processes map the same files.

Each column is a file that only grows. `lengths` has a row for each part, which is written once the part is
on disk, so whatever a killed process left unfinished is written over.
"""

import os
import threading
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
from filelock import FileLock
from numpy.typing import NDArray

from solvers.graphs.packed.joining import continuation
from solvers.graphs.packed.pack import Arrays, Listings, Pack, new_listings
from solvers.graphs.packed.storage import COLUMN_TYPES, from_columns, mapped

# A column of starts opens with a zero.
_EMPTY = np.array([type.itemsize == 8 for type in COLUMN_TYPES], "<i8")


class Mirror:
    """Thread-safe. The folder may be removed at any time that no `pack` call runs; packs then stay valid."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._listings = new_listings()
        self._last: tuple[int, Pack] | None = None
        self._lock = threading.Lock()

    def pack(self, parts: int, fetch: Callable[[int], Pack]) -> Pack:
        """The collection as of so many parts, at least one. `fetch` gives those that the machine lacks."""
        with self._lock:
            if not self._last or self._last[0] != parts:
                if len(self._lengths()) <= parts:
                    self._catch_up(parts, fetch)
                self._last = parts, from_columns(self._columns(self._lengths()[parts]), self._listings)
            return self._last[1]

    def _lengths(self) -> NDArray[np.int64]:
        """Of the columns, after no part, after one, and so on."""
        file = self._folder / "lengths"
        data = file.read_bytes() if file.exists() else b""
        rows = np.frombuffer(data, _EMPTY.dtype, len(data) // _EMPTY.nbytes * len(_EMPTY))
        return np.concatenate([_EMPTY, rows]).reshape(-1, len(_EMPTY))

    def _columns(self, lengths: NDArray[np.int64]) -> list[NDArray[Any]]:
        return [
            np.frombuffer(mapped(self._folder / str(at)), type, length)
            for at, (type, length) in enumerate(zip(COLUMN_TYPES, lengths.tolist(), strict=True))
        ]

    def _catch_up(self, parts: int, fetch: Callable[[int], Pack]) -> None:
        self._folder.mkdir(parents=True, exist_ok=True)
        with FileLock(self._folder / "lock"), ExitStack() as stack:
            known = self._lengths()
            if len(known) > parts:
                return
            lengths, rows = known[-1].copy(), b""
            files = []
            for at, type in enumerate(COLUMN_TYPES):
                files.append(file := stack.enter_context((self._folder / str(at)).open("ab")))
                file.truncate(lengths[at] * type.itemsize)
            # Not those of the packs, which must stay clear of a part that fails.
            listings = from_columns(self._columns(lengths), new_listings()).listings
            for part in range(len(known) - 1, parts):
                for at, column in enumerate(_more_columns(listings, lengths, fetch(part))):
                    files[at].write(np.ascontiguousarray(column, COLUMN_TYPES[at]).data)
                    lengths[at] += len(column)
                rows += lengths.tobytes()
            for file in files:
                file.flush()
                os.fsync(file.fileno())
            with (self._folder / "lengths").open("ab") as file:
                file.truncate(known[1:].nbytes)
                file.write(rows)


def _more_columns(listings: Listings, lengths: NDArray[np.int64], part: Pack) -> list[NDArray[Any]]:
    before = list(map(len, listings))
    nodes, edges = (int(lengths[Arrays._fields.index(name)]) for name in ("node_sort", "edge_sort"))
    columns: list[NDArray[Any]] = list(continuation(listings, nodes, edges, part))
    added = [listing.encoded(before[at], len(listing)) for at, listing in enumerate(listings[:3])]
    added += [listing.encoded(0, len(part)) for listing in part.listings[3:]]
    for text, starts in added:
        columns += text, starts[1:] + lengths[len(columns)]
    return columns
