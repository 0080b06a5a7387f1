"""Rewrites the tables of some programs as plain ones, with a header that names the two ends."""

import csv
import re
from itertools import islice

from solvers.graphs.formats.readers.tables.end_names import is_row_id, named_ends
from solvers.graphs.formats.readers.tables.layout import SAMPLE_ROWS
from solvers.graphs.formats.readers.tables.rows import Table, trimmed_table

_LINE = re.compile(r"^.*$", re.MULTILINE)
_COMMENT = re.compile(r"\s*+[#%]++ *+(.*)")
_CYTOSCAPE_EDGE = re.compile(r"(.{1,200}?) \([^()]*+\) (.+)")


def with_commented_header(table: Table, text: str, ends: tuple[str, str] | None) -> Table:
    """Return the table under the comment right above it, if that is plainly a header, as `#id u v` is."""
    if not table.rows:
        return table
    above = [line[0] for line in islice(_LINE.finditer(text), table.lines[0] - 1)]
    while above and not above[-1].strip():
        above.pop()
    if not above or not (comment := _COMMENT.fullmatch(above[-1])):
        return table
    line = comment[1].replace("\t", " ").strip() if table.separator == " " else comment[1]
    try:
        cells = list(
            map(str.strip, next(csv.reader([line], delimiter=table.separator, skipinitialspace=True)))
        )
    except csv.Error:
        return table
    sample, names = table.part(0, SAMPLE_ROWS), [cell.lower() for cell in cells]
    if len(cells) != sample.width or len(cells) < 2 or named_ends(sample.rows[0], sample.rows[1:]):
        return table
    has_row_ids = is_row_id(cells[0]) and all(map(str.isdecimal, sample.column(0)))
    has_given_ends = ends is not None and all(end.lower() in names for end in ends)
    if has_row_ids or has_given_ends or "smiles" in names or named_ends(cells, sample.rows):
        return table._replace(rows=[cells, *table.rows], lines=[len(above), *table.lines])
    return table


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
