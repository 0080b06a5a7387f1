"""Describes which rows of a table are edges, and what its columns mean."""

import re
from dataclasses import dataclass, field

from solvers.graphs.formats.builder import Attributes, Malformed
from solvers.graphs.formats.common.text_values import NUMERIC
from solvers.graphs.formats.readers.tables.header import (
    Header,
)
from solvers.graphs.formats.readers.tables.rows import Row, Table

NAME_THE_ENDS = "name the two columns of ends, with --ends or `ends`"
SAMPLE_ROWS = 2000  # guesses look at so many rows: more would be surer, but slower on a large table
# A list of edges with no header has at most the two ends, a weight or a label, and one more column.
MAX_UNNAMED_COLUMNS = 4
TOTAL = re.compile(r"((grand )?totals?|sum(me)?|gesamt|average|mean):?", re.IGNORECASE)
UNIT_OR_TOTAL = re.compile(rf"-+|[(\[].*[)\]]|{TOTAL.pattern}", re.IGNORECASE)
# What pandas, R and people call a column that numbers the rows.
ROW_NUMBER = re.compile(
    r"unnamed: 0(\.\d)?|index|level_0|x|\.\.\.1|#|n[or]\.?|row([ _.]?(id|no|num|number|names?))?",
    re.IGNORECASE,
)


@dataclass
class Layout:
    """Holds the rows of a table that are edges, and says which columns are their ends and attributes."""

    edges: Table
    ends: tuple[int, int]  # the columns of the sources and of the targets
    attributes: dict[str, int]  # the column of each attribute
    warnings: list[str] = field(default_factory=list)
    has_direction: bool = False  # whether the names of the ends imply one, as `parent` and `child` do
    has_parents: bool = False  # whether the sources are parents, so that a root's row has none
    lists_nodes: bool = False  # whether a row's other cells describe its target, as under `id,parent,label`
    nodes: range = range(0)  # the nodes that a first row of counts declares
    values: list[Attributes] | None = None  # each row's attributes, if they are not in columns


def with_header(header: Header, ends: tuple[int, int], edges: Table) -> Layout:
    """Return the layout in which the header names the attributes."""
    return Layout(edges, ends, named_columns(header, ends, edges))


def named_columns(header: Header, ids: tuple[int, ...], below: Table) -> dict[str, int]:
    """Return the column of each attribute that the header names.

    The columns `ids` are left out, and so are columns that only number the rows.
    """
    cells = header.cells
    if below.width > len(cells):
        at = next(at for at, row in enumerate(below.rows) if len(row) > len(cells))
        raise Malformed(f"{len(below.rows[at])} cells, but the header names {len(cells)}", below.lines[at])
    # "Source,Target,Weight" is a style of heading, and means the same as in lower case.
    styled = cells[ids[0]][:1].isupper()
    columns: dict[str, int] = {}
    for column, cell in enumerate(cells):
        name = (cell.lower() if styled else cell) or f"column{column + 1}"
        if name in columns:
            raise Malformed(f"two columns are named {name!r}", header.line)
        if column not in ids and not _numbers_rows(cell, column, min(ids), below):
            columns[name] = column
    return columns


def _numbers_rows(name: str, column: int, first_id: int, below: Table) -> bool:
    """Return whether the column comes before the ids and only numbers the rows, by its name and its cells."""
    if column == 0 and name in ("", "Unnamed: 0"):
        return True
    if column > first_id or not ROW_NUMBER.fullmatch(name):
        return False
    cells = below.column(column)
    if name.lower() == "x":  # R's name for it, and anyone's for a coordinate
        return cells == [str(row) for row in range(1, len(cells) + 1)]
    return all(map(str.isdecimal, cells)) and len(set(cells)) == len(cells)


def without_header(ends: tuple[int, int], edges: Table, first: int = 0) -> Layout:
    """Return the layout in which the other columns, from `first` on, get default names.

    The first of them is `weight` or, if it has no number, `label`.
    """
    others = [column for column in range(first, edges.width) if column not in ends]
    names = [f"column{column + 1}" for column in others]
    if others:
        names[0] = "weight" if any(map(NUMERIC.fullmatch, edges.column(others[0]))) else "label"
    return Layout(edges, ends, dict(zip(names, others, strict=True)))


def recurs(row: Row, columns: tuple[int, int], below: list[Row]) -> bool:
    """Return whether a cell of the row is a node further down, which shows the row to be an edge."""
    names = {row[column] for column in columns if column < len(row)} - {""}
    return any(other[column] in names for other in below for column in columns if column < len(other))
