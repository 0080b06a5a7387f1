"""Which rows of a table are edges, and what its columns mean."""

from dataclasses import dataclass, field

from solvers.graphs.formats.builder import Attributes, Malformed
from solvers.graphs.formats.common.text_values import NUMERIC
from solvers.graphs.formats.readers.tables.header import (
    Header,
)
from solvers.graphs.formats.readers.tables.rows import Row, Table

NAME_THE_ENDS = "name the two columns of ends, with --ends or `ends`"
SAMPLE_ROWS = 2000


@dataclass
class Layout:
    edges: Table
    ends: tuple[int, int]
    attributes: dict[str, int]
    warnings: list[str] = field(default_factory=list)
    has_direction: bool = False  # by the names of its ends
    nodes: range = range(0)  # that a line of counts declares
    values: list[Attributes] | None = None  # by row, where they are not in columns


def with_header(header: Header, ends: tuple[int, int], edges: Table) -> Layout:
    return Layout(edges, ends, named_columns(header, ends, edges))


def named_columns(header: Header, ids: tuple[int, ...], below: Table) -> dict[str, int]:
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
        if column not in ids and (column or cell not in ("", "Unnamed: 0")):
            columns[name] = column
    return columns


def without_header(ends: tuple[int, int], edges: Table, first: int = 0) -> Layout:
    """The first other column is the weight or, if it has no number, the label."""
    others = [column for column in range(first, edges.width) if column not in ends]
    names = [f"column{column + 1}" for column in others]
    if others:
        names[0] = "weight" if any(map(NUMERIC.fullmatch, edges.column(others[0]))) else "label"
    return Layout(edges, ends, dict(zip(names, others, strict=True)))


def recurs(row: Row, columns: tuple[int, int], below: list[Row]) -> bool:
    """Whether a cell of the row is a node further down, which shows the row to be an edge."""
    names = {row[column] for column in columns if column < len(row)} - {""}
    return any(other[column] in names for other in below for column in columns if column < len(other))
