"""Rewrites the tables of some programs as plain ones, with a header that names the two ends."""

import csv
import re
from bisect import bisect
from itertools import islice

from solvers.graphs.formats.common.text_values import NUMERIC
from solvers.graphs.formats.readers.tables.end_names import is_row_id, named_ends
from solvers.graphs.formats.readers.tables.layout import SAMPLE_ROWS
from solvers.graphs.formats.readers.tables.rows import Row, Table, trimmed_table

_LINE = re.compile(r"^.*$", re.MULTILINE)
_COMMENT = re.compile(r"\s*+[#%]++ *+(.*)")
_CYTOSCAPE_EDGE = re.compile(r"(.{1,200}?) \([^()]*+\) (.+)")


def with_commented_header(table: Table, text: str, ends: tuple[str, str] | None) -> Table:
    """Return the table with a comment as its header, if that plainly is one, as `#id u v` is.

    It is the last comment above the first row of full width. Narrower rows above it are titles.
    """
    sample = table.part(0, SAMPLE_ROWS)
    width = sample.width
    if width < 2:
        return table
    first = next(at for at, row in enumerate(sample.rows) if len(row) == width)
    lines = enumerate(islice(_LINE.finditer(text), table.lines[first] - 1), 1)
    comments = [(number, match[1]) for number, line in lines if (match := _COMMENT.fullmatch(line[0]))]
    if not comments or named_ends(sample.rows[first], sample.rows[first + 1 :]):
        return table
    number, comment = comments[-1]
    start = bisect(sample.lines, number)
    cells, below = _cells(comment, table.separator), sample.part(start)
    names = [cell.lower() for cell in cells]
    if len(cells) != width:
        return table
    has_row_ids = is_row_id(cells[0]) and all(map(NUMERIC.fullmatch, below.column(0)))
    has_given_ends = ends is not None and all(end.lower() in names for end in ends)
    if not (has_row_ids or has_given_ends or "smiles" in names or named_ends(cells, below.rows)):
        return table
    rows, numbers = list(table.rows), list(table.lines)
    rows.insert(start, cells)
    numbers.insert(start, number)
    return table._replace(rows=rows, lines=numbers)


def _cells(line: str, separator: str) -> Row:
    if separator == " ":  # Numbers between tabs count as that too, while names there may hold spaces.
        line, separator = line.strip(), "\t" if "\t" in line else " "
    try:
        return list(map(str.strip, next(csv.reader([line], delimiter=separator, skipinitialspace=True))))
    except csv.Error:
        return []


def split_neo4j(table: Table) -> tuple[Table, Table] | None:
    """Return the edges and the nodes of an export by Neo4j's APOC, which has both in one table, or None."""
    header = table.rows[0] if table.rows else []
    if header[:2] != ["_id", "_labels"] or "_start" not in header:
        return None
    start = header.index("_start")
    edges = trimmed_table([row[start:] for row in table.rows], table.lines, table.separator)
    return edges, trimmed_table([row[:start] for row in table.rows], table.lines, table.separator)


def with_cytoscape_ends(table: Table) -> Table:
    """Add the columns of ends to Cytoscape's table of edges, which has them only in names like `a (pp) b`."""
    header = table.rows[0] if table.rows else []
    column = next((header.index(name) for name in ("name", "shared name") if name in header), None)
    if column is None or "interaction" not in header or named_ends(header, []):
        return table
    matches = list(map(_CYTOSCAPE_EDGE.fullmatch, table.column(column)[1:]))
    rows = [[*match.groups(), *row] for match, row in zip(matches, table.rows[1:], strict=True) if match]
    return table._replace(rows=[["source", "target", *header], *rows]) if len(rows) == len(matches) else table
