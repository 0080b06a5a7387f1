"""Defines what is kept of each pair that was searched.

This is a stored format: change it only with a new version. A batch's answer is read from its records alone,
however its work was divided.
"""

import math
import struct
import threading
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Records = NDArray[np.void]

# A negated lower bound marks a distance that is above it, yet optimal within the tolerance.
RECORD = np.dtype(
    [("row", "<i4"), ("column", "<i4"), ("distance", "<f8"), ("lower_bound", "<f8"), ("map_size", "<i4")]
)
_PACKED_RECORD = struct.Struct("<iiddi")
# A map is stored in words of 16 bits, which `map_size` counts. It has one for each node, or else `_WIDE` and
# then two for each node, if a node's number does not fit in one.
_WORD, _WIDE_NODE = np.dtype("<i2"), np.dtype("<i4")
_WIDE = -2
MAX_NARROW_NODES = 2**15
# The distance in the record of a pair that is proved to be no neighbour.
RULED_OUT = math.inf


class Outcome(NamedTuple):
    """Holds one pair's record and its node map, unpacked."""

    row: int
    column: int  # -1 - shard, in the record that closes a shard of a query
    distance: float
    lower_bound: float
    image: list[int]
    within_tolerance: bool = False  # optimal, though the lower bound is just below the distance


def closing_record(row: int, shard: int) -> Outcome:
    """Return the record that says that every target of the shard without a record was ruled out."""
    return Outcome(row, -1 - shard, RULED_OUT, 0.0, [])


class PackedRecords(NamedTuple):
    """Holds packed records, and their node maps end to end."""

    records: bytes = b""
    maps: bytes = b""

    @classmethod
    def of(cls, outcomes: Iterable[Outcome]) -> "PackedRecords":
        """Pack these outcomes."""
        records, maps = bytearray(), bytearray()
        for row, column, distance, bound, image, within_tolerance in outcomes:
            if max(image, default=0) < MAX_NARROW_NODES:
                packed = struct.pack(f"<{len(image)}h", *image)
            else:
                packed = struct.pack(f"<h{len(image)}i", _WIDE, *image)
            signed = math.copysign(bound, -1 if within_tolerance else 1)
            records += _PACKED_RECORD.pack(row, column, distance, signed, len(packed) // _WORD.itemsize)
            maps += packed
        return cls(bytes(records), bytes(maps))

    @classmethod
    def joined(cls, *chunks: "PackedRecords") -> "PackedRecords":
        return cls(b"".join(chunk.records for chunk in chunks), b"".join(chunk.maps for chunk in chunks))

    def find(self, row: int, column: int) -> Outcome | None:
        """Return the pair's last record with its map, or None if it has none."""
        records = unpack(self.records)
        places = np.flatnonzero((records["row"] == row) & (records["column"] == column))
        if not places.size:
            return None
        record = records[places[-1]]
        distance, lower_bound = float(record["distance"]), float(record["lower_bound"])
        size = int(record["map_size"])
        start = _WORD.itemsize * int(records["map_size"][: places[-1]].sum())
        words = np.frombuffer(self.maps, _WORD, size, start)
        image = (words[1:].view(_WIDE_NODE) if size and words[0] == _WIDE else words).tolist()
        return Outcome(row, column, distance, abs(lower_bound), image, math.copysign(1, lower_bound) < 0)


def unpack(data: bytes) -> Records:
    """View packed records as a structured array."""
    return np.frombuffer(data, RECORD)


def proofs(distances: NDArray[Any], signed: NDArray[Any]) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    """Return the lower bounds, and whether each distance is optimal, from these two fields of records."""
    return np.abs(signed), np.signbit(signed) | (signed == distances)


def stored_size(pairs: int, nodes: int, *, is_wide: bool = False) -> int:
    """Return the bytes that so many pairs take, if their sources have `nodes` in all.

    `is_wide` says that a target may have more than `MAX_NARROW_NODES`.
    """
    words = pairs + 2 * nodes if is_wide else nodes
    return RECORD.itemsize * pairs + _WORD.itemsize * words


class Paused(NamedTuple):
    """Holds an interrupted search: its outcome so far, and what it needs to resume."""

    outcome: Outcome
    spent: float  # seconds of its time limit
    frontier: Any  # its open subtrees
    pruned_below: float  # subtrees that could not gain this much are missing from `frontier`


PausedPairs = dict[tuple[int, int], Paused]


class Cursor(NamedTuple):
    """Says how far a query has come with the targets that have no record. A later cursor is greater."""

    first: int = 0  # none before this column can be listed
    radius: float = -1.0  # of the round in progress, or -1
    column: int = 0  # none before this one is within `radius`


Cursors = dict[tuple[int, int], Cursor]  # by row and shard, of the queries that are open


class PartProgress(NamedTuple):
    """Holds a part's new records, its count of settled pairs so far, and its open queries' cursors."""

    chunk: PackedRecords
    done: int
    cursors: Cursors


class RecordLog:
    """Collects the records and cursors of one part's threads. `done` counts the pairs that are settled."""

    def __init__(self, cursors: Cursors) -> None:
        self.done = 0
        self.cursors = cursors.copy()
        self._chunks: list[PackedRecords] = []
        self._lock = threading.Lock()

    def add(self, chunk: PackedRecords, settled: int) -> None:
        """Add records, and count `settled` more pairs as done."""
        with self._lock:
            self._chunks.append(chunk)
            self.done += settled

    def save_cursor(self, unit: tuple[int, int], cursor: Cursor, settled: int) -> None:
        """Note the cursor of a row and shard, and count `settled` more pairs as done."""
        with self._lock:
            self.cursors[unit] = cursor
            self.done += settled

    def close(self, unit: tuple[int, int], settled: int) -> None:
        """Replace a unit's cursor by its closing record, and count `settled` more pairs as done."""
        with self._lock:
            self.cursors.pop(unit, None)
            self._chunks.append(PackedRecords.of([closing_record(*unit)]))
            self.done += settled

    def drain(self) -> PartProgress:
        """Return the records that are new since the last call, with the count and cursors to match."""
        with self._lock:
            chunks, self._chunks, done, cursors = self._chunks, [], self.done, self.cursors.copy()
        return PartProgress(PackedRecords.joined(*chunks), done, cursors)
