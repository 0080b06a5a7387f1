"""Finds the header of a table of edges: by the user's word, by its names, or by its standing out."""

import re

from solvers.graphs.formats.builder import Malformed
from solvers.graphs.formats.common.text_values import NUMERIC
from solvers.graphs.formats.readers.tables.end_names import EndColumns, named_ends, words_of
from solvers.graphs.formats.readers.tables.headerless import headerless_layout, refuse_values, split_counts
from solvers.graphs.formats.readers.tables.layout import (
    MAX_TITLE_ROWS,
    NAME_THE_ENDS,
    SAMPLE_ROWS,
    Layout,
    recurs,
    with_header,
    without_header,
)
from solvers.graphs.formats.readers.tables.rows import Row, Table

_COLUMN_WORDS = {
    "source",
    "target",
    "weight",
    "label",
    "id",
    "node",
    "vertex",
    "name",
    "neighbor",
    "neighbour",
}


def find_layout(table: Table, ends: tuple[str, str] | None) -> Layout:
    table = _with_corner(table)
    if ends:
        return _as_named(table, ends)
    if found := header_with_ends(table):
        return _under_named_ends(table, *found)
    if counted := split_counts(table):
        return counted
    start = _below_headings(table)
    edges = table.part(start)
    if start and len(header := table.rows[start - 1]) >= edges.width > 1:
        layout = _under_other_names(header, table.lines[start - 1], edges.without(header))
        start -= 1
    else:
        layout = headerless_layout(edges)
    return _noting_titles(layout, table.part(0, start))


def header_with_ends(table: Table) -> tuple[int, list[EndColumns]] | None:
    """The position of a row that names two ends, and the pairs of columns that it offers."""
    sample = table.rows[:SAMPLE_ROWS]
    for position, row in enumerate(sample[:MAX_TITLE_ROWS]):
        below = [other for other in sample[position:] if other != row]
        offered = named_ends(row, below)
        if offered and not any(_may_be_edge(above, row, below) for above in sample[:position]):
            return position, offered
    return None


def _with_corner(table: Table) -> Table:
    """R numbers its rows, and gives that column no cell in the header."""
    header, *rows = table.rows[:SAMPLE_ROWS] or [[]]
    is_numbered = all(len(row) == len(header) + 1 and row[0] == str(at) for at, row in enumerate(rows, 1))
    if rows and is_numbered and table.separator == " " and (header[0] == "V1" or named_ends(header, rows)):
        return table._replace(rows=[["", *header], *table.rows[1:]])
    return table


def _as_named(table: Table, ends: tuple[str, str]) -> Layout:
    """Numbers count columns from 1, and leave it to the other signs whether there is a header."""
    if all(re.fullmatch(r"[1-9]\d{0,5}", end) for end in ends):
        columns = int(ends[0]) - 1, int(ends[1]) - 1
        if max(columns) >= table.width:
            raise Malformed(f"the ends are to be in column {max(columns) + 1}, but there are {table.width}")
        found = header_with_ends(table)
        start = found[0] + 1 if found else _below_headings(table)
        if not start or len(table.rows[start - 1]) <= max(columns):
            return _noting_titles(without_header(columns, table.part(start)), table.part(0, start))
        header = table.rows[start - 1]
        return with_header(header, table.lines[start - 1], columns, table.part(start).without(header))
    for position, row in enumerate(table.rows[:MAX_TITLE_ROWS]):
        for cells, names in ((row, ends), ([cell.lower() for cell in row], [end.lower() for end in ends])):
            if names[0] in cells and names[1] in cells:
                columns = cells.index(names[0]), cells.index(names[1])
                return with_header(row, table.lines[position], columns, table.part(position).without(row))
    first = ", ".join(table.rows[0] if table.rows else [])[:100]
    raise Malformed(f"no header names the columns {ends[0]!r} and {ends[1]!r}; the first row is {first!r}")


def _under_named_ends(table: Table, position: int, offered: list[EndColumns]) -> Layout:
    header, (ends, *alternatives) = table.rows[position], offered
    layout = with_header(header, table.lines[position], ends.columns, table.part(position).without(header))
    layout.has_direction = ends.has_direction
    # These words name the bounds of a span as often as they name nodes.
    is_late = (
        ends.words in ("start end", "from to")
        and sum(map(bool, map(words_of, header[: ends.columns[0]]))) > 1
    )
    if is_late or (
        alternatives and not (ends.words == "source target" and len(words_of(header[ends.columns[0]])) == 1)
    ):
        layout.warnings.append(_guessed(header, ends.columns))
    if ends.words == "head tail" and len(header) == 2 and words_of(header[0]) == ("head",):
        layout.warnings.append(
            f"Edges were taken to run from head to tail, as triples do. If not, {NAME_THE_ENDS}."
        )
    return layout


def _under_other_names(header: Row, line: int, edges: Table) -> Layout:
    """The ends are the first two columns that have names."""
    first = int(header[0] in ("", "Unnamed: 0") and len(header) > 2)
    ends = first, first + 1
    if _only_numbers_columns(header[first:]):
        return without_header(ends, edges, first)
    if "weight" in (header[end].lower() for end in ends):
        raise Malformed("the header needs both a source and a target column", line)
    sources, targets = edges.column(ends[0]), edges.column(ends[1])
    if _lists_nodes(header[first:], sources, targets):
        raise Malformed(
            "this looks like a table of nodes: keep it as nodes.csv beside its edges.csv, and read that. "
            f"If its rows are edges, {NAME_THE_ENDS}",
            line,
        )
    if are_apart := set(sources).isdisjoint(targets):
        refuse_values(edges, ends)
    layout = with_header(header, line, ends, edges)
    if are_apart or layout.attributes.keys() - {"weight"}:
        layout.warnings.append(_guessed(header, ends))
    return layout


def _lists_nodes(header: Row, firsts: list[str], seconds: list[str]) -> bool:
    name, are_distinct = header[0].lower(), len(set(firsts)) == len(firsts)
    if re.fullmatch(r"((node|vertex|edge)[ _]?)?id", name):
        return are_distinct or header[1].lower() in ("label", "name")
    is_apart = len(firsts) > 1 and set(firsts).isdisjoint(seconds)
    return are_distinct and is_apart and name in _COLUMN_WORDS - {"source"}


def _guessed(header: Row, ends: tuple[int, int]) -> str:
    source, target = (repr(header[end][:40]) for end in ends)
    return f"The columns {source} and {target} were taken for the ends of the edges. If not, {NAME_THE_ENDS}."


def _noting_titles(layout: Layout, titles: Table) -> Layout:
    """A lone phrase can be no edge, and needs no word."""
    for row, line in zip(titles.rows, titles.lines, strict=True):
        if len(row) > 1:
            layout.warnings.append(f"Line {line} was taken for a title, and left out.")
    return layout


def _may_be_edge(above: Row, header: Row, below: list[Row]) -> bool:
    """Whether a row above the supposed header is data, which makes that header data too."""
    is_unmistakable = {cell.lower() for cell in header} & {"target", "to", "dst"}
    return len(above) == len(header) and (not is_unmistakable or recurs(above, (0, 1), below))


def _below_headings(table: Table) -> int:
    sample, start = table.rows[:SAMPLE_ROWS], 0
    while start < min(MAX_TITLE_ROWS, len(sample) - 1) and _is_heading(sample[start], sample[start + 1 :]):
        start += 1
    return start


def _only_numbers_columns(row: Row) -> bool:
    """As pandas writes columns that have no names."""
    return row == [str(column) for column in range(len(row))]


def _is_heading(row: Row, below: list[Row]) -> bool:
    """A row that is of another kind than the rows below, and shares no node with them."""
    if len(row) == 1:
        # An edge with another separator than the rest is no title.
        phrase, widths = re.split(r"[\s,;|]+", row[0]), set(map(len, below)) - {1}
        is_edge = len(phrase) in widths and recurs(phrase, (0, 1), below)
        return bool(widths) and not is_edge and not NUMERIC.fullmatch(row[0])
    if not row[0] and len(row) > 2:
        return all(other[0] for other in below)
    if recurs(row, (0, 1), [other for other in below if other != row]):
        return False
    # The rows right below may be headings too.
    data = below[min(MAX_TITLE_ROWS, len(below) // 2) :]
    words = [not NUMERIC.fullmatch(cell) for cell in row[:MAX_TITLE_ROWS]]
    numbers = [
        all(column < len(other) and NUMERIC.fullmatch(other[column]) for other in data)
        for column in range(len(words))
    ]
    if not words[0]:
        return _only_numbers_columns(row) and not any(
            NUMERIC.fullmatch(cell) for other in below for cell in other[:2]
        )
    if numbers[0] and numbers[1]:
        return words[1] or len(row) != len(data[0])
    return all(words) and (any(numbers) or not _COLUMN_WORDS.isdisjoint(cell.lower() for cell in row[:2]))
