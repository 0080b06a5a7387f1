"""Recognises a table that holds a molecule in each row."""

import re
from typing import NamedTuple

from solvers.graphs.formats.builder import Malformed, Record
from solvers.graphs.formats.common.text_values import NUMERIC
from solvers.graphs.formats.readers.tables.end_names import named_ends
from solvers.graphs.formats.readers.tables.header import (
    Header,
    header_candidates,
)
from solvers.graphs.formats.readers.tables.layout import NAME_THE_ENDS
from solvers.graphs.formats.readers.tables.rows import Table

# These bound the time of looking for SMILES, which every table goes through.
_SAMPLE_ROWS = 100
_MAX_COLUMNS_EXAMINED = 50
_ATOM = r"(?:Cl|Br|[BCNOPSFIbcnops*]|\[\d*[A-Za-z*][^\[\]\s]*+\])"
SMILES = re.compile(rf"{_ATOM}(?:{_ATOM}|[-=#$:/\\().%\d])*+")
_CHAIN_OR_RING = re.compile(r"CC[CNO(]|[CNO]CC|[Cc]1[Cc=]|C\(|C[=#]")
_NAME_COLUMN = re.compile(r"(name|title|(\b|_)c?id)$", re.IGNORECASE)
_PAIRS = (
    "each row holds two molecules: compare them with `anyged pairs`, or keep one column of them in a file."
    f" If they are nodes, {NAME_THE_ENDS}"
)


class Molecules(NamedTuple):
    """Holds each row's line, SMILES and name, and the warnings about the table."""

    entries: list[Record]
    warnings: list[str]


def find_molecules(table: Table) -> Molecules | None:
    """Return the table's molecules, or None if it holds something else.

    Their column is one whose name says `smiles`, or else one in which every cell is SMILES.
    """
    for header in header_candidates(table):
        sample = table.part(header.position + 1, header.position + _SAMPLE_ROWS)
        columns = _columns_named_smiles(header, sample)
        if not columns:
            continue
        ends = named_ends(header.cells, sample.rows)
        if not ends:
            return _under_header(header.cells, columns, header.body())
        if set(ends[0].columns) <= set(columns):
            raise Malformed(_PAIRS, header.line)
        return None  # a list of edges that have SMILES as an attribute
    sample = table.part(0, _SAMPLE_ROWS)
    for start in (0, 1):  # without a header, and with one
        columns = [
            at
            for at in range(min(sample.width, _MAX_COLUMNS_EXAMINED))
            if all_smiles(sample.part(start).column(at))
        ]
        if len(columns) > 1 and not named_ends(table.rows[0], sample.rows[1:]):
            raise Malformed(_PAIRS, table.lines[0])
        if len(columns) == 1 and not named_ends(table.rows[0], sample.rows[1:]):
            return _by_content(table, start, columns[0])
    return None


def _columns_named_smiles(header: Header, sample: Table) -> list[int]:
    """Return the columns whose names say `smiles`, and whose cells in the sample bear that out.

    In the first row, the exact name is enough.
    """
    columns = []
    for at, cell in enumerate(header.cells):
        is_certain = header.position == 0 and cell.lower() == "smiles"
        if "smiles" in cell.lower() and (is_certain or _mostly_smiles(sample.column(at))):
            columns.append(at)
    return columns


def _under_header(header: list[str], columns: list[int], rows: Table) -> Molecules:
    """Return the molecules in the first of `columns`, named by the first column of names or ids."""
    column = columns[0]
    naming = [at for at, cell in enumerate(header) if _NAME_COLUMN.search(cell) and at not in columns]
    names = rows.column(naming[0]) if naming else [""] * len(rows.rows)
    if rows.separator == " " and column == 0 and rows.width > len(header):  # a name may hold spaces
        names = [" ".join(row[1:]) for row in rows.rows]
    warnings = [f"Of the columns of SMILES, {header[column][:40]!r} was read."] if len(columns) > 1 else []
    return Molecules(list(zip(rows.lines, rows.column(column), names, strict=True)), warnings)


def _by_content(table: Table, start: int, column: int) -> Molecules:
    """Return the molecules in a column that was recognised by its cells.

    `start` is 1 if there is a header.
    """
    warning = f"Column {column + 1} was read as SMILES. If the rows are edges, {NAME_THE_ENDS}."
    rows = table.part(start)
    if start:
        return _under_header(table.rows[0], [column], rows)._replace(warnings=[warning])
    names = rows.column(1 if column == 0 else 0)
    if column == 0 and all(map(NUMERIC.fullmatch, names)):  # a measurement, more likely
        names = [""] * len(names)
    return Molecules(list(zip(rows.lines, rows.column(column), names, strict=True)), [warning])


def _mostly_smiles(cells: list[str]) -> bool:
    filled = [cell.partition(" ")[0] for cell in cells if cell]
    return 2 * sum(bool(SMILES.fullmatch(cell)) for cell in filled) >= len(filled) > 0


def all_smiles(cells: list[str]) -> bool:
    """Return whether all cells are SMILES, and at least half hold a chain or a ring.

    Names such as `C`, `CO` or `C11` are SMILES by chance.
    """
    if not cells or not all(map(SMILES.fullmatch, cells)):
        return False
    return 2 * sum(bool(_CHAIN_OR_RING.search(cell)) for cell in cells) >= len(cells)
