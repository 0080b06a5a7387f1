"""A table whose rows each name two graphs, by their files or by their SMILES."""

import re
from collections.abc import Callable
from itertools import islice
from typing import NamedTuple

from solvers.graphs.formats.builder import Malformed
from solvers.graphs.formats.readers.tables.layout import MAX_TITLE_ROWS
from solvers.graphs.formats.readers.tables.rows import Row, Table, read_table
from solvers.graphs.formats.readers.tables.smiles_column import SMILES, all_smiles

_SAMPLE_ROWS = 200
_MAX_COLUMNS_EXAMINED = 200
_ADVICE = "name the two with --columns, by their headings or by their numbers from 1"
# Without a space, the mark may begin a faulty SMILES, whose row must not vanish.
_COMMENT = re.compile(r"^ *(?:#|%|//)(?: .*)?$", re.MULTILINE)
_HEADING = re.compile(r"smiles|file|path|graph|mol|source|target|pred|ref|true|truth", re.IGNORECASE)
_SHORT_HEADING = re.compile(r"[A-Za-z]\d|[a-z]+")  # such as S1 and pos, which pass for SMILES


class Column(NamedTuple):
    at: int
    holds_files: bool


class PairTable(NamedTuple):
    header: Row | None
    body: Table
    columns: tuple[Column, Column]
    warnings: list[str]


def table_in(text: str) -> Table:
    return read_table(_COMMENT.sub("", text), has_comments=False)


def find_pairs(table: Table, named: tuple[str, str] | None, is_file: Callable[[str], bool]) -> PairTable:
    """`named` are the two columns' headings, or their numbers from 1."""
    if not table.rows:
        raise Malformed("has no rows")
    header_at, warnings = None, []
    if named is None:
        places, has_alternative = _likely_columns(table, is_file)
        if has_alternative:
            warnings.append(
                f"Columns {places[0] + 1} and {places[1] + 1} were compared. If others were meant, {_ADVICE}."
            )
    elif all(re.fullmatch(r"[1-9]\d{0,5}", name) for name in named):
        places = [int(name) - 1 for name in named]
        if max(places) >= table.width:
            raise Malformed(f"has {table.width} columns, and none numbered {max(places) + 1}")
    else:
        header_at, places = _named_columns(table, named)
    first, second = (Column(at, _holds_files(_sample(table, at), is_file)) for at in places)
    if header_at is None:
        header_at = _header_position(table, (first, second), is_file)
    header = None if header_at is None else table.rows[header_at]
    start = _below_titles(table) if header_at is None else header_at
    body = table.part(start) if header is None else table.part(start).without(header)
    if not body.rows:
        raise Malformed("has no rows below its header")
    if start:
        warnings.append(f"What stands above line {table.lines[start]} was taken for a title.")
    return PairTable(header, body, (first, second), warnings)


def _sample(table: Table, at: int) -> list[str]:
    """From all over the table, since the bad rows may have been sorted to the top."""
    rows = table.rows[:: len(table.rows) // _SAMPLE_ROWS + 1]
    return [row[at] for row in rows if at < len(row) and row[at]]


def _is_smiles(cell: str) -> bool:
    return bool(SMILES.fullmatch(cell.partition(" ")[0]))


def _holds_files(cells: list[str], is_file: Callable[[str], bool]) -> bool:
    return sum(map(is_file, cells)) > sum(map(_is_smiles, cells))


def _likely_columns(table: Table, is_file: Callable[[str], bool]) -> tuple[list[int], bool]:
    """By the surest sign that exactly two columns show; and whether a third could be meant."""
    samples = {at: _sample(table, at) for at in range(min(table.width, _MAX_COLUMNS_EXAMINED))}
    files = {at: list(filter(is_file, cells)) for at, cells in samples.items()}
    smiles = {at: list(filter(_is_smiles, cells)) for at, cells in samples.items()}
    possible = [at for at, cells in samples.items() if 4 * len(files[at] or smiles[at]) >= len(cells) > 0]
    sure = [at for at in possible if files[at] or all_smiles(smiles[at])]
    headed = [at for at, cell in enumerate(table.rows[0]) if "smiles" in cell.lower()]
    # Ids such as C1, and flags such as N, pass for SMILES.
    varied = [
        at
        for at in possible
        if at in sure or not all(re.fullmatch(r"[A-Za-z]\d*", cell) for cell in smiles[at])
    ]
    for places in (sure, possible, varied, sorted({*sure, *headed})):
        if len(places) == 2:
            return places, bool({*varied, *headed} - {*places})
    if table.width == 2 and possible:
        return [0, 1], False
    if len(possible) > 2:
        numbers = ", ".join(str(at + 1) for at in (sure if len(sure) > 2 else possible))
        raise Malformed(f"columns {numbers} may all hold graphs: {_ADVICE}")
    found = "only one column" if possible else "no column"
    advice = f": {_ADVICE}" if table.width > 1 else ""
    raise Malformed(f"each row should hold two files or two SMILES, and {found} seems to{advice}")


def _named_columns(table: Table, named: tuple[str, str]) -> tuple[int, list[int]]:
    for position, row in enumerate(table.rows[:MAX_TITLE_ROWS]):
        for fold in (str, str.lower):
            cells, names = list(map(fold, row)), list(map(fold, named))
            if set(names) <= set(cells):
                return position, list(map(cells.index, names))
    first = ", ".join(table.rows[0])[:100]
    raise Malformed(f"no header names the columns {named[0]!r} and {named[1]!r}; the first row is {first!r}")


def _header_position(
    table: Table, columns: tuple[Column, Column], is_file: Callable[[str], bool]
) -> int | None:
    """Of the rows above the first graph, the one that reads most like a header."""
    offers = []
    for position, row in enumerate(islice(table.rows, MAX_TITLE_ROWS)):
        cells = [(row[at] if at < len(row) else "", holds_files) for at, holds_files in columns]
        graphs = [
            cell
            for cell, holds_files in cells
            if (
                is_file(cell)
                if holds_files
                else SMILES.fullmatch(cell) and not _SHORT_HEADING.fullmatch(cell)
            )
        ]
        # In the header "A,B", one is boron.
        if len(graphs) == 2 or (graphs and any(len(cell) != 1 for cell, _ in cells)):
            break
        if all(cell for cell, _ in cells) and cells[0][0] != cells[1][0]:
            offers.append((sum(bool(_HEADING.search(cell)) for cell, _ in cells), len(row), -position))
    return -max(offers)[2] if offers else None


def _below_titles(table: Table) -> int:
    """A title is a lone cell of several words."""
    is_title = (len(row) == 1 and " " in row[0] and not _is_smiles(row[0]) for row in table.rows)
    return next((position for position, skipped in enumerate(is_title) if not skipped), 0)
