"""What is kept of each pair that was searched. This is a stored format: change it only with a new version.

A batch's answer is read from its records alone, in any order, however its work was divided.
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
_NODE = np.dtype("<i2")
# The distance in the record of a pair that is proved to be no neighbour.
RULED_OUT = math.inf


class Outcome(NamedTuple):
    row: int
    column: int  # -1 - shard, in the record that closes a shard of a query
    distance: float
    lower_bound: float
    image: list[int]
    within_tolerance: bool = False  # optimal, though the lower bound is just below the distance


def closing_record(row: int, shard: int) -> Outcome:
    """Says that every target of the shard that has no record was ruled out by its lower bound."""
    return Outcome(row, -1 - shard, RULED_OUT, 0.0, [])


class Chunk(NamedTuple):
    """Packed records, and their node maps end to end."""

    records: bytes = b""
    maps: bytes = b""

    @classmethod
    def of(cls, outcomes: Iterable[Outcome]) -> "Chunk":
        records, maps = bytearray(), bytearray()
        for row, column, distance, bound, image, within_tolerance in outcomes:
            kept = image if max(image, default=0) < 2**15 else []
            signed = math.copysign(bound, -1 if within_tolerance else 1)
            records += _PACKED_RECORD.pack(row, column, distance, signed, len(kept))
            maps += struct.pack(f"<{len(kept)}h", *kept)
        return cls(bytes(records), bytes(maps))

    @classmethod
    def joined(cls, *chunks: "Chunk") -> "Chunk":
        return cls(b"".join(chunk.records for chunk in chunks), b"".join(chunk.maps for chunk in chunks))

    def find(self, row: int, column: int) -> Outcome | None:
        """The pair's last record."""
        records = unpack(self.records)
        places = np.flatnonzero((records["row"] == row) & (records["column"] == column))
        if not places.size:
            return None
        *_, distance, lower_bound, size = records[places[-1]].item()
        start = _NODE.itemsize * int(records["map_size"][: places[-1]].sum())
        image = np.frombuffer(self.maps, _NODE, size, start).tolist()
        return Outcome(row, column, distance, abs(lower_bound), image, math.copysign(1, lower_bound) < 0)


def unpack(data: bytes) -> Records:
    return np.frombuffer(data, RECORD)


def proofs(distances: NDArray[Any], signed: NDArray[Any]) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    """For these fields of records: each lower bound, and whether the distance is optimal."""
    return np.abs(signed), np.signbit(signed) | (signed == distances)


def stored_size(pairs: int, nodes: int) -> int:
    """The bytes for so many pairs, whose sources have `nodes` in all."""
    return RECORD.itemsize * pairs + _NODE.itemsize * nodes


class Paused(NamedTuple):
    """A search that was interrupted: how far it had come, and how to go on."""

    outcome: Outcome
    spent: float
    frontier: Any
    pruned_below: float  # subtrees that could not gain this much are missing from `frontier`


PausedPairs = dict[tuple[int, int], Paused]


class Cursor(NamedTuple):
    """How far a query has come with the targets that have no record. Later marks compare as greater."""

    first: int = 0  # none before this column can be listed
    radius: float = -1.0
    column: int = 0  # none before this one is within `radius`


Cursors = dict[tuple[int, int], Cursor]  # by row and shard, of the queries that are open


class PartProgress(NamedTuple):
    chunk: Chunk
    done: int
    cursors: Cursors


class RecordLog:
    """Where the threads of one part leave their outcomes. `done` counts the pairs that are settled."""

    def __init__(self, cursors: Cursors) -> None:
        self.done = 0
        self.cursors = cursors.copy()
        self._chunks: list[Chunk] = []
        self._lock = threading.Lock()

    def add(self, chunk: Chunk, settled: int) -> None:
        with self._lock:
            self._chunks.append(chunk)
            self.done += settled

    def save_cursor(self, unit: tuple[int, int], cursor: Cursor, settled: int) -> None:
        with self._lock:
            self.cursors[unit] = cursor
            self.done += settled

    def close(self, unit: tuple[int, int], settled: int) -> None:
        with self._lock:
            self.cursors.pop(unit, None)
            self._chunks.append(Chunk.of([closing_record(*unit)]))
            self.done += settled

    def drain(self) -> PartProgress:
        """The records that are new since the last call, and the counts and marks that go with them."""
        with self._lock:
            chunks, self._chunks, done, cursors = self._chunks, [], self.done, self.cursors.copy()
        return PartProgress(Chunk.joined(*chunks), done, cursors)
