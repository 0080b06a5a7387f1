"""Finds the header of a table, whatever the table holds.

A header is one of the first `MAX_TITLE_ROWS` rows. The rows above it are titles, and those below it are the
body. Each kind of table has its own signs of a header, and applies them to `header_candidates`.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from solvers.graphs.formats.builder import Malformed
from solvers.graphs.formats.readers.tables.rows import Row, Table

# A deeper search would allow longer titles, but give more rows of data the chance to pass for a header.
MAX_TITLE_ROWS = 20

_COLUMN_NUMBER = re.compile(r"[1-9]\d{0,5}")


@dataclass(slots=True)
class Header:
    """A header is the row at `position` in a table, taken to name the table's columns."""

    table: Table
    position: int

    @property
    def cells(self) -> Row:
        return self.table.rows[self.position]

    @property
    def line(self) -> int:
        return self.table.lines[self.position]

    def titles(self) -> Table:
        """Return the rows above the header."""
        return self.table.part(0, self.position)

    def body(self) -> Table:
        """Return the rows below the header, without the repeats of it that concatenated files have."""
        return self.table.part(self.position).without(self.cells)


def header_candidates(table: Table) -> Iterator[Header]:
    """Yield each row that is high enough to be the header, from the top."""
    for position in range(min(len(table.rows), MAX_TITLE_ROWS)):
        yield Header(table, position)


def without_one_cell_titles(table: Table) -> Table:
    """Return the table from its first candidate with several cells, or all of it if there is none."""
    for header in header_candidates(table):
        if len(header.cells) > 1:
            return table.part(header.position)
    return table


def numbered_columns(names: tuple[str, str]) -> tuple[int, int] | None:
    """Return the positions of two columns that the user gave as numbers from 1, or None if they are names."""
    if not all(map(_COLUMN_NUMBER.fullmatch, names)):
        return None
    return int(names[0]) - 1, int(names[1]) - 1


def header_with_names(table: Table, names: tuple[str, str]) -> tuple[Header, tuple[int, int]]:
    """Return the first header that has both names, and their columns. Raise `Malformed` if none has.

    In each row, the exact spelling is tried first, and then any case.
    """
    for header in header_candidates(table):
        columns = _positions(header.cells, names) or _positions(_lowered(header.cells), _lowered(names))
        if columns:
            return header, columns
    first = ", ".join(table.rows[0] if table.rows else [])[:100]
    raise Malformed(f"no header names the columns {names[0]!r} and {names[1]!r}; the first row is {first!r}")


def _positions(cells: Row, names: Sequence[str]) -> tuple[int, int] | None:
    first, second = names
    if first in cells and second in cells:
        return cells.index(first), cells.index(second)
    return None


def _lowered(cells: Sequence[str]) -> Row:
    return [cell.lower() for cell in cells]
