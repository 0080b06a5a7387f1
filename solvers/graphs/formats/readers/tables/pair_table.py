"""Reads a table whose rows each name two graphs, by their files or by their SMILES."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from solvers.graphs.formats.builder import Malformed
from solvers.graphs.formats.common.smiles import SMILES, all_smiles
from solvers.graphs.formats.readers.tables.header import (
    Header,
    header_candidates,
    header_with_names,
    numbered_columns,
)
from solvers.graphs.formats.readers.tables.rows import Row, Table, read_table

# These bound the time of guessing the columns, which asks the file system about each sampled cell.
_SAMPLE_ROWS = 200
_MAX_COLUMNS_EXAMINED = 200
_MIN_SHARE_OF_GRAPHS = 0.25  # of a column's cells; low, so that a column with many bad rows is still found
_ADVICE = "name the two with --columns, by their headings or by their numbers from 1"
# Without a space, the mark may begin a faulty SMILES, whose row must not vanish.
_COMMENT = re.compile(r"^ *(?:#|%|//)(?: .*)?$", re.MULTILINE)
_HEADING = re.compile(r"smiles|file|path|graph|mol|source|target|pred|ref|true|truth", re.IGNORECASE)
_SHORT_HEADING = re.compile(r"[A-Za-z]\d|[a-z]+")  # such as S1 and pos, which pass for SMILES


class Column(NamedTuple):
    """Holds the position of a column of graphs, and whether its cells are files or else SMILES."""

    at: int
    holds_files: bool


class PairTable(NamedTuple):
    """Holds a table of pairs: its header if it has one, the rows below, and the two columns of graphs."""

    header: Row | None
    body: Table
    columns: tuple[Column, Column]
    warnings: list[str]


def table_in(text: str) -> Table:
    """Split the text into rows.

    Only a comment mark that is followed by a space, or alone, starts a comment.
    """
    return read_table(_COMMENT.sub("", text), has_comments=False)


def find_pairs(table: Table, named: tuple[str, str] | None, is_file: Callable[[str], bool]) -> PairTable:
    """Find the header and the two columns of graphs.

    `named` are the user's columns, if any: their names, or their numbers from 1.
    """
    if not table.rows:
        raise Malformed("has no rows")
    header, warnings = None, []
    positions: Sequence[int]
    if named is None:
        positions, has_alternative = _likely_columns(table, is_file)
        if has_alternative:
            compared = f"Columns {positions[0] + 1} and {positions[1] + 1} were compared."
            warnings.append(f"{compared} If others were meant, {_ADVICE}.")
    elif numbered := numbered_columns(named):
        positions = numbered
        if max(positions) >= table.width:
            raise Malformed(f"has {table.width} columns, and none numbered {max(positions) + 1}")
    else:
        header, positions = header_with_names(table, named)
    first, second = (Column(at, _holds_files(_sample(table, at), is_file)) for at in positions)
    header = header or _likeliest_header(table, (first, second), is_file)
    if header:
        start, body = header.position, header.body()
    else:
        start = _count_titles(table)
        body = table.part(start)
    if not body.rows:
        raise Malformed("has no rows below its header")
    if start:
        warnings.append(f"What stands above line {table.lines[start]} was taken for a title.")
    return PairTable(header.cells if header else None, body, (first, second), warnings)


def _sample(table: Table, at: int) -> list[str]:
    """Return a column's filled cells from all over the table, as bad rows may have been sorted to the top."""
    rows = table.rows[:: len(table.rows) // _SAMPLE_ROWS + 1]
    return [row[at] for row in rows if at < len(row) and row[at]]


def _is_smiles(cell: str) -> bool:
    return bool(SMILES.fullmatch(cell.partition(" ")[0]))


def _holds_files(cells: list[str], is_file: Callable[[str], bool]) -> bool:
    return sum(map(is_file, cells)) > sum(map(_is_smiles, cells))


def _likely_columns(table: Table, is_file: Callable[[str], bool]) -> tuple[list[int], bool]:
    """Return the two columns that most likely hold graphs, and whether a third could be meant.

    The surest sign that exactly two columns show decides.
    """
    samples = {at: _sample(table, at) for at in range(min(table.width, _MAX_COLUMNS_EXAMINED))}
    files = {at: list(filter(is_file, cells)) for at, cells in samples.items()}
    smiles = {at: list(filter(_is_smiles, cells)) for at, cells in samples.items()}
    possible = [
        at
        for at, cells in samples.items()
        if cells and len(files[at] or smiles[at]) >= _MIN_SHARE_OF_GRAPHS * len(cells)
    ]
    sure = [at for at in possible if files[at] or all_smiles(smiles[at])]
    headed = [at for at, cell in enumerate(table.rows[0]) if "smiles" in cell.lower()]
    # Ids such as C1, and flags such as N, pass for SMILES.
    varied = [
        at
        for at in possible
        if at in sure or not all(re.fullmatch(r"[A-Za-z]\d*", cell) for cell in smiles[at])
    ]
    for positions in (sure, possible, varied, sorted({*sure, *headed})):
        if len(positions) == 2:
            return positions, bool({*varied, *headed} - {*positions})
    if table.width == 2 and possible:
        return [0, 1], False
    if len(possible) > 2:
        numbers = ", ".join(str(at + 1) for at in (sure if len(sure) > 2 else possible))
        raise Malformed(f"columns {numbers} may all hold graphs: {_ADVICE}")
    found = "only one column" if possible else "no column"
    advice = f": {_ADVICE}" if table.width > 1 else ""
    raise Malformed(f"each row should hold two files or two SMILES, and {found} seems to{advice}")


def _likeliest_header(
    table: Table, columns: tuple[Column, Column], is_file: Callable[[str], bool]
) -> Header | None:
    """Return the row above the first graph that reads most like a header, or None if none can be one."""
    best, best_score = None, (0, 0)
    for header in header_candidates(table):
        row = header.cells
        cells = [row[column.at] if column.at < len(row) else "" for column in columns]
        graphs = sum(_names_graph(cell, column, is_file) for cell, column in zip(cells, columns, strict=True))
        # One graph does not end the search among single letters: in the header "A,B", B is boron.
        if graphs == 2 or (graphs == 1 and any(len(cell) != 1 for cell in cells)):
            break
        if all(cells) and cells[0] != cells[1]:
            score = sum(bool(_HEADING.search(cell)) for cell in cells), len(row)
            if score > best_score:
                best, best_score = header, score
    return best


def _names_graph(cell: str, column: Column, is_file: Callable[[str], bool]) -> bool:
    """Return whether the cell is a file or SMILES, as its column should hold, and so is no heading."""
    if column.holds_files:
        return is_file(cell)
    return bool(SMILES.fullmatch(cell)) and not _SHORT_HEADING.fullmatch(cell)


def _count_titles(table: Table) -> int:
    """Return how many rows at the top are titles: single cells of several words."""
    for position, row in enumerate(table.rows):
        is_title = len(row) == 1 and " " in row[0] and not _is_smiles(row[0])
        if not is_title:
            return position
    return 0
