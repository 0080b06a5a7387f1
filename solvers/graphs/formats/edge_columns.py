"""Which rows of an edge list are data, and what its columns mean."""

import re
from collections import Counter
from typing import NamedTuple

from solvers.graphs.formats.builder import Malformed
from solvers.graphs.formats.edge_lookalikes import refuse_lookalikes
from solvers.graphs.formats.table import Row
from solvers.graphs.formats.values import NUMERIC

_END_NAMES = (
    ("source", "target"),
    ("source", "destination"),
    ("source", "dest"),
    ("from", "to"),
    ("src", "dst"),
    ("src", "dest"),
    ("src", "tgt"),
    ("src", "trg"),
    ("start", "end"),
    ("origin", "destination"),
    ("subject", "object"),
    ("head", "tail"),
    ("parent", "child"),
    ("caller", "callee"),
    ("u", "v"),
)
_TITLE_ROWS = 20
_SAMPLE_ROWS = 2000
_UNNAMED_COLUMNS = 4


class Columns(NamedTuple):
    source: int
    target: int
    attributes: dict[str, int]


def split_header(rows: list[Row]) -> tuple[Columns, list[Row]]:
    """The columns, and the rows below any title and header."""
    sample = rows[:_SAMPLE_ROWS]
    for position, row in enumerate(sample[:_TITLE_ROWS]):
        below = _without(row, sample[position:])
        ends = _named_ends(row, below)
        if ends and not any(_may_be_edge(above, row, below) for above in sample[:position]):
            data = _without(row, rows[position:])
            return _named_columns(row, *ends, data), data
    refuse_lookalikes(rows)
    names = {cell.lower() for row in rows[:1] for cell in row.cells}
    if "weight" in names and len(names & {"source", "target"}) == 1:
        raise Malformed("the header needs both a source and a target column", rows[0].line)
    start = 0
    while start < min(_TITLE_ROWS, len(rows) - 1) and _is_heading(rows[start], sample[start + 1 :]):
        start += 1
    data = rows[start:]
    if start and len(rows[start - 1].cells) == max(len(row.cells) for row in data) > 1:
        return _named_columns(rows[start - 1], 0, 1, data), data
    return _unnamed_columns(data), data


def names_ends(row: Row) -> bool:
    return _named_ends(row, []) is not None


def _without(header: Row, rows: list[Row]) -> list[Row]:
    """Files that were joined repeat their header."""
    return [row for row in rows if row.cells != header.cells]


def _named_ends(row: Row, below: list[Row]) -> tuple[int, int] | None:
    """The columns of the two ends, if the row has usual names for them that are not nodes further down."""
    names = [re.sub(r"node|vertex|id|[\W_]", "", cell.lower()) for cell in row.cells]
    pairs = [(names.index(a), names.index(b)) for a, b in _END_NAMES if a in names and b in names]
    if not pairs and len(row.cells) > 1 and _are_numbered_twins(row, below):
        pairs = [(0, 1)]
    if any(map(NUMERIC.fullmatch, row.cells)):
        return None
    is_usual = row.cells[:2] == ["source", "target"]
    return next((ends for ends in pairs if is_usual or not _recurs(row, ends, below)), None)


def _are_numbered_twins(row: Row, below: list[Row]) -> bool:
    """Such as protein1 and protein2, or node_a and node_b, where no node is named like that."""
    first, second = (cell.lower() for cell in row.cells[:2])
    stem = first[:-1]
    if len(stem) < 2 or (first, second) not in ((stem + "1", stem + "2"), (stem + "a", stem + "b")):
        return False
    return bool(below) and not any(
        cell.lower().startswith(stem) for other in below for cell in other.cells[:2]
    )


def _recurs(row: Row, columns: tuple[int, int], below: list[Row]) -> bool:
    names = {row.cell(column) for column in columns} - {""}
    return any(other.cell(column) in names for other in below for column in columns)


def _may_be_edge(above: Row, header: Row, below: list[Row]) -> bool:
    """Whether a row above the supposed header is data, which makes that header data too."""
    is_unmistakable = {cell.lower() for cell in header.cells} & {"target", "to", "dst"}
    return len(above.cells) == len(header.cells) and (not is_unmistakable or _recurs(above, (0, 1), below))


def _is_heading(row: Row, below: list[Row]) -> bool:
    """A lone phrase, or words above a column of numbers."""
    if NUMERIC.fullmatch(row.cells[0]) or (len(row.cells) > 1 and _recurs(row, (0, 1), below)):
        return False
    if len(row.cells) == 1:
        # An edge with another separator than the rest is no title.
        phrase = Row(row.line, re.split(r"[\s,;|]+", row.cells[0]))
        widths = {len(other.cells) for other in below} - {1}
        return bool(widths) and not (len(phrase.cells) in widths and _recurs(phrase, (0, 1), below))
    # The rows right below may be headings too.
    data = below[min(_TITLE_ROWS, len(below) // 2) :]
    words = [not NUMERIC.fullmatch(cell) for cell in row.cells[:_TITLE_ROWS]]
    numbers = [all(NUMERIC.fullmatch(other.cell(column)) for other in data) for column in range(len(words))]
    if numbers[0] and numbers[1]:
        return words[1] or len(row.cells) != len(data[0].cells)
    return all(words) and any(numbers[2:])


def _named_columns(header: Row, source: int, target: int, data: list[Row]) -> Columns:
    for row in data:
        if len(row.cells) > len(header.cells):
            raise Malformed(f"{len(row.cells)} cells, but the header names {len(header.cells)}", row.line)
    # "Source,Target,Weight" is a style of heading, and means the same as in lower case.
    styled = header.cells[source][0].isupper()
    attributes: dict[str, int] = {}
    for column, cell in enumerate(header.cells):
        name = cell.lower() if styled else cell
        if name in attributes:
            raise Malformed(f"two columns are named {name!r}", header.line)
        if name and column not in (source, target):
            attributes[name] = column
    return Columns(source, target, attributes)


def _unnamed_columns(data: list[Row]) -> Columns:
    advice = "add a header such as 'source,target,label'"
    narrowest = min((len(row.cells) for row in data), default=2)
    for row in data:
        if len(row.cells) > _UNNAMED_COLUMNS:
            raise Malformed(f"{len(row.cells)} unnamed columns: {advice}", row.line)
        if narrowest > 1 and not all(map(NUMERIC.fullmatch, row.cells[narrowest:])):
            raise Malformed(
                f"more cells than other rows have: quote names with spaces, or {advice}", row.line
            )
    if _stands_apart(data):
        raise Malformed(f"this may be a heading or an edge: {advice}", data[0].line)
    first, second, third = ({row.cell(column) for row in data} - {""} for column in range(3))
    weighted = any(map(NUMERIC.fullmatch, third))
    # In triples, the relations in the middle are never nodes, and are fewer than the objects.
    has_objects = bool(first & third) or (len(data) > 2 and len(second) < len(third))
    if not weighted and has_objects and not (first | third) & second:
        raise Malformed(f"the second end seems to be in the third column: {advice}", data[0].line)
    return Columns(0, 1, {"weight" if weighted else "label": 2, "column4": 3})


def _stands_apart(data: list[Row]) -> bool:
    """Whether the first row is two words, and the only edge that touches no other."""
    if len(data) < 3 or not all(re.fullmatch(r"\D{2,}", data[0].cell(column)) for column in (0, 1)):
        return False
    uses = Counter(cell for row in data for cell in row.cells[:2])
    return [row for row in data if all(uses[cell] == 1 for cell in row.cells[:2])] == data[:1]
