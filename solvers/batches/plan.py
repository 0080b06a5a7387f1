"""Says which pairs a batch needs, and which part each belongs to. Stored batches depend on this division."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

# More parts would feed more workers, but each is a job that the broker must hold and hand out.
_MAX_PARTS = 256
# A search of few queries splits their targets into shards, up to this many in all, to occupy several workers.
_MIN_UNITS = 16


@dataclass(frozen=True)
class PartPlan:
    """Describes the shape of a batch, and its division into parts. It is stored under these fields' names.

    A matrix's pairs are numbered row by row, and go to the parts in rotation. A search's *units* do the same:
    a unit is one query with one *shard* of its targets, which is every `shards`-th of them.
    """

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
        """Return whether the answer is lists of neighbours."""
        return not self.listed and (self.k is not None or self.threshold is not None)

    @property
    def total(self) -> int:
        """Return the number of pairs to settle, without mirrored ones and a skipped diagonal."""
        pairs = self.rows * (self.rows + 1) // 2 if self.mirrored else self.rows * self.columns
        return pairs - self.rows * self.skips_diagonal

    def split(self, min_shard: int = 1, min_part: int = 1) -> "PartPlan":
        """Return this plan divided into parts for workers.

        A shard has at least `min_shard` targets. A part has at least `min_part` pairs, but two parts are
        always allowed. A matrix has at most the square root of its pairs as parts, which gives a small batch
        several parts, and a large one large parts.
        """
        most = max(2, self.total // min_part)
        parts = min(math.ceil(math.sqrt(self.total)), most, _MAX_PARTS)
        if not self.is_search:
            return replace(self, parts=parts)
        wanted = min(_MIN_UNITS, most) // self.rows
        shards = max(1, min(wanted, math.isqrt(self.columns), self.columns // min_shard))
        units = self.rows * shards
        return replace(self, parts=units if shards > 1 else min(parts, units), shards=shards)

    def columns_of(self, row: int, shard: int = 0) -> NDArray[np.int32]:
        """Return the targets of one query in one shard, in rising order."""
        first = (row if self.mirrored else 0) + shard
        columns = np.arange(first, self.columns - self.skips_diagonal, self.shards, dtype=np.int32)
        if self.skips_diagonal:
            columns[columns.searchsorted(np.int32(row)) :] += 1
        return columns

    def pairs_of(self, part: int, at_once: int) -> Iterator[tuple[NDArray[np.int32], NDArray[np.int32]]]:
        """Yield the rows and columns of a matrix's part, `at_once` pairs at a time.

        The rotation spreads the pairs of a hard graph over all parts.
        """
        starts = self._pairs_before(np.arange(self.rows))
        for first in range(part, self.total, at_once * self.parts):
            places = np.arange(first, min(first + at_once * self.parts, self.total), self.parts)
            rows = starts.searchsorted(places, "right") - 1
            columns = places - starts[rows] + self.mirrored * rows
            columns += self.skips_diagonal & (columns >= rows)
            yield rows.astype(np.int32), columns.astype(np.int32)

    def queries_of(self, part: int) -> list[tuple[int, int]]:
        """Return the row and the shard of each unit in a search's part."""
        return [divmod(unit, self.shards) for unit in range(part, self.rows * self.shards, self.parts)]

    def solved_as(self, row: int, column: int) -> tuple[int, int]:
        """Return the pair, or its reverse if that is solved in its stead."""
        return (column, row) if self.mirrored and column < row else (row, column)

    def part_of(self, row: int, column: int) -> int:
        """Return the part that has this pair, provided that the plan has it at all."""
        place = (column - row if self.mirrored else column) - (self.skips_diagonal and column > row)
        if self.is_search:
            return (row * self.shards + place % self.shards) % self.parts
        return int(self._pairs_before(row) + place) % self.parts

    def _pairs_before(self, row: Any) -> Any:
        """Return the number of pairs in all rows before this one. It takes a row, or an array of rows."""
        return row * (self.columns - self.skips_diagonal) - self.mirrored * row * (row - 1) // 2

    def sibling_shards(self, part: int) -> list[int]:
        """Return the other parts whose neighbours can lower this one's cutoff: its query's other shards."""
        if not self.k:
            return []
        first = part - part % self.shards
        return [other for other in range(first, first + self.shards) if other != part]
