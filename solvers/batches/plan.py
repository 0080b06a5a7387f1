"""Which pairs a batch needs, and how they are dealt into parts. Stored batches depend on this dealing."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

_MAX_PARTS = 256
# With fewer queries than this, each one's targets are split, so that several workers can share it.
_MIN_UNITS = 16


@dataclass(frozen=True)
class PartPlan:
    rows: int
    columns: int
    k: int | None
    threshold: float | None
    mirrored: bool  # each pair above the diagonal also stands for its reverse
    skips_diagonal: bool
    parts: int = 1
    shards: int = 1  # of each query's targets
    listed: bool = False  # the rows are then the places in a list of pairs, and there is one column

    @property
    def is_search(self) -> bool:
        return not self.listed and (self.k is not None or self.threshold is not None)

    @property
    def total(self) -> int:
        pairs = self.rows * (self.rows + 1) // 2 if self.mirrored else self.rows * self.columns
        return pairs - self.rows * self.skips_diagonal

    def split(self, min_shard: int = 1, min_part: int = 1) -> "PartPlan":
        """For workers. The square root gives a small batch several parts, and a large one large parts."""
        most = max(2, self.total // min_part)
        parts = min(math.ceil(math.sqrt(self.total)), most, _MAX_PARTS)
        if not self.is_search:
            return replace(self, parts=parts)
        wanted = min(_MIN_UNITS, most) // self.rows
        shards = max(1, min(wanted, math.isqrt(self.columns), self.columns // min_shard))
        units = self.rows * shards
        return replace(self, parts=units if shards > 1 else min(parts, units), shards=shards)

    def columns_of(self, row: int, shard: int = 0) -> NDArray[np.int32]:
        first = (row if self.mirrored else 0) + shard
        columns = np.arange(first, self.columns - self.skips_diagonal, self.shards, dtype=np.int32)
        if self.skips_diagonal:
            columns[columns.searchsorted(np.int32(row)) :] += 1
        return columns

    def pairs_of(self, part: int, at_once: int) -> Iterator[tuple[NDArray[np.int32], NDArray[np.int32]]]:
        """Rows and columns. A matrix is dealt pair by pair, which spreads a hard graph over all parts."""
        starts = self._pairs_before(np.arange(self.rows))
        for first in range(part, self.total, at_once * self.parts):
            places = np.arange(first, min(first + at_once * self.parts, self.total), self.parts)
            rows = starts.searchsorted(places, "right") - 1
            columns = places - starts[rows] + self.mirrored * rows
            columns += self.skips_diagonal & (columns >= rows)
            yield rows.astype(np.int32), columns.astype(np.int32)

    def queries_of(self, part: int) -> list[tuple[int, int]]:
        """A search is dealt by row and shard."""
        return [divmod(unit, self.shards) for unit in range(part, self.rows * self.shards, self.parts)]

    def solved_as(self, row: int, column: int) -> tuple[int, int]:
        return (column, row) if self.mirrored and column < row else (row, column)

    def part_of(self, row: int, column: int) -> int:
        """The part that was dealt this pair, if any was."""
        place = (column - row if self.mirrored else column) - (self.skips_diagonal and column > row)
        if self.is_search:
            return (row * self.shards + place % self.shards) % self.parts
        return int(self._pairs_before(row) + place) % self.parts

    def _pairs_before(self, row: Any) -> Any:
        return row * (self.columns - self.skips_diagonal) - self.mirrored * row * (row - 1) // 2

    def rivals_of(self, part: int) -> list[int]:
        """The other parts whose finds can lower this one's cut-off."""
        first = part - part % self.shards
        return [other for other in range(first, first + self.shards) if other != part and self.k]
