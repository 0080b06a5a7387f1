"""Reads Excel workbooks with openpyxl. A sheet is a table, and a sheet of nodes goes with one of edges."""

import datetime
import io
import unicodedata
import warnings
from collections import Counter
from collections.abc import Iterator
from typing import Any

import openpyxl
from openpyxl.reader.excel import ExcelReader

from solvers.graphs.formats.builder import Hints, Malformed, NodeLink, TooLarge, with_warnings
from solvers.graphs.formats.common.table_names import edges_stem, nodes_stem
from solvers.graphs.formats.expansion import ExpansionBudget
from solvers.graphs.formats.readers.tables.edge_header import header_with_ends
from solvers.graphs.formats.readers.tables.edge_list import GraphType
from solvers.graphs.formats.readers.tables.header import (
    header_candidates,
)
from solvers.graphs.formats.readers.tables.rows import (
    BYTES_PER_CELL,
    BYTES_PER_ROW,
    MAX_CELLS,
    Row,
    Table,
    trimmed_table,
)
from solvers.graphs.formats.readers.tables.text import graphs_in

# A workbook is a zip file. These keep a small one from unpacking to more than the memory holds.
_MAX_UNPACKED_BYTES = 2**29
_MAX_COMPRESSION_RATIO = 50
_ALWAYS_ALLOWED_BYTES = 2**20


def read(raw: bytes, hints: Hints) -> Iterator[NodeLink]:
    """Yield the workbook's graphs.

    If some sheets are plainly edges, only those are read as graphs. Otherwise every sheet is, except for
    sheets of nodes.
    """
    sheets = read_sheets(raw)
    of_edges = [name for name, table in sheets.items() if _has_edges(name, table, hints)]
    of_nodes = [
        name for name in sheets if name not in of_edges and (nodes_stem(name) or _has_ids(sheets[name]))
    ]
    graphs = of_edges or [name for name in sheets if name not in of_nodes] or list(sheets)
    partners = {name: _partner(name, of_nodes) for name in graphs}
    unused = [repr(name) for name in sheets if name not in graphs and name not in partners.values()]
    notes = [f"These sheets were left out: {', '.join(unused)}."] if unused else []
    for name, partner in partners.items():
        nodes = sheets[partner] if partner else None
        try:
            for graph in graphs_in(sheets[name], hints, GraphType(hints.directed), nodes, name):
                yield with_warnings(graph, notes)
        except Malformed as error:
            raise type(error)(f"sheet {name!r}: {error}") from None


def _has_edges(name: str, table: Table, hints: Hints) -> bool:
    """Return whether the sheet is plainly one of edges, by its name or by its header."""
    ends = {end.lower() for end in hints.ends or ()}  # `header_with_names` takes them in any case
    is_named = ends and any(ends <= set(map(str.lower, header.cells)) for header in header_candidates(table))
    return bool(is_named or edges_stem(name) or (not nodes_stem(name) and header_with_ends(table)))


def _has_ids(table: Table) -> bool:
    return table.rows[0][0].lower() == "id"


def _partner(edges: str, of_nodes: list[str]) -> str | None:
    """Return the sheet of nodes that goes with a sheet of edges: the one named alike, or the only one."""
    same_stem = [name for name in of_nodes if nodes_stem(name) and nodes_stem(name) == edges_stem(edges)]
    if same_stem:
        return same_stem[0]
    others = [name for name in of_nodes if name != edges]
    return others[0] if len(others) == 1 else None


def read_sheets(raw: bytes) -> dict[str, Table]:
    """Return the table of each sheet that is not empty, by the sheet's name."""
    budget = ExpansionBudget(len(raw))
    try:
        with warnings.catch_warnings(action="ignore"):
            _check_unpacked_size(raw)
            book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True, keep_links=False)
            tables = {sheet.title: _table(sheet, budget) for sheet in book.worksheets}
    except Malformed:
        raise
    except Exception as error:  # On a damaged file, openpyxl raises whatever it runs into.
        raise Malformed(f"this is not an .xlsx workbook, or it is damaged: {str(error)[:100]}") from None
    return {name: table for name, table in tables.items() if table.rows}


def _check_unpacked_size(raw: bytes) -> None:
    """Raise `TooLarge` if the workbook unpacks too far. A part counts once for each sheet that uses it."""
    limit = min(_MAX_UNPACKED_BYTES, _ALWAYS_ALLOWED_BYTES + _MAX_COMPRESSION_RATIO * len(raw))
    reader = ExcelReader(io.BytesIO(raw), read_only=True, keep_links=False)
    sizes = {member.filename: member.file_size for member in reader.archive.infolist()}
    unpacked = sum(sizes.values())
    if unpacked <= limit:
        reader.read_manifest()
        reader.read_workbook()
        uses = Counter(relation.target for _, relation in reader.parser.find_sheets())
        unpacked += sum((count - 1) * sizes.get(part, 0) for part, count in uses.items())
    if unpacked > limit:
        raise TooLarge(f"the workbook unpacks to {unpacked:,} bytes: save its sheets as CSV")


def _table(sheet: Any, budget: ExpansionBudget) -> Table:
    sheet.reset_dimensions()  # Some writers declare them wrongly.
    rows: list[Row] = []
    cells = 0
    for values in sheet.iter_rows(values_only=True):
        cells += 1 + len(values)
        if cells > MAX_CELLS:
            raise TooLarge(f"a sheet may have {MAX_CELLS:,} cells")
        # The file stores a repeated text once, and an empty cell not at all.
        characters = sum(len(value) for value in filter(None, values) if isinstance(value, str))
        size = BYTES_PER_ROW + BYTES_PER_CELL * len(values) + characters
        budget.charge_bytes(size, "the sheets have wide gaps or repeat long texts")
        rows.append(["" if value is None else _text(value) for value in values])
    # A table need not start in the first column.
    margin = min((next(at for at, cell in enumerate(row) if cell) for row in rows if any(row)), default=0)
    return trimmed_table([row[margin:] for row in rows], range(1, len(rows) + 1), "\t")


def _text(value: object) -> str:
    """Return a cell's value as text. A time of midnight is left out of a date."""
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        value = value.date()
    return unicodedata.normalize("NFC", str(value)).strip()
