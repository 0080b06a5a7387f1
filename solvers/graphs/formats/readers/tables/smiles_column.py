"""Recognises a table that holds a molecule in each row."""

import re
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from solvers.graphs.formats.builder import Malformed, Record
from solvers.graphs.formats.common.lines import content_lines
from solvers.graphs.formats.common.missing import ALL_MISSING_MARKS
from solvers.graphs.formats.common.smiles import SMILES, all_smiles, is_plausible
from solvers.graphs.formats.common.text_values import NUMERIC
from solvers.graphs.formats.readers.tables.end_names import EndColumns, is_row_id, named_ends
from solvers.graphs.formats.readers.tables.header import (
    MAX_TITLE_ROWS,
    Header,
    header_candidates,
)
from solvers.graphs.formats.readers.tables.layout import NAME_THE_ENDS
from solvers.graphs.formats.readers.tables.rows import Table

# These bound the time of looking for SMILES, which every table goes through.
_SAMPLE_ROWS = 100
_MAX_COLUMNS_EXAMINED = 50
NO_STRUCTURE = ALL_MISSING_MARKS | {""}
_STRUCTURE_COLUMN = re.compile(r"smiles|(\b|_)(smi|mol|molecule|structure)s?$", re.IGNORECASE)
# Of the filled cells of a column that only they show to be molecules. The others may be faulty ones.
_MIN_SHARE_OF_SMILES = 2 / 3
_WORD_SEPARATOR = re.compile(r"[\s,;]+")
_LINE_POSITIONS = (0, 1, -1, 2)  # where among a line's words its SMILES may be, the likeliest first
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

    Their column is one whose name says `smiles`, or else one whose cells are SMILES.
    """
    for header in header_candidates(table):
        sample = table.part(header.position + 1, header.position + _SAMPLE_ROWS)
        columns = _columns_named_smiles(header, sample)
        if not columns:
            continue
        offered = named_ends(header.cells, sample.rows)
        if offered and set(offered[0].columns) <= set(columns):
            raise Malformed(_PAIRS, header.line)
        if any(_are_ends(ends, header, sample) for ends in offered):
            return None  # a list of edges that have SMILES as an attribute
        molecules = _under_header(header.cells, columns, header.body())
        if offered:
            molecules.warnings.append(_guessed(columns[0]))
        return molecules
    return _by_content(table)


def smiles_by_line(text: str) -> Iterator[Record]:
    """Yield the record of each line of a SMILES file. The name may come after the SMILES, or before it."""
    sample = [_words(line) for _, line in islice(content_lines(text), _SAMPLE_ROWS)]

    def score(position: int) -> tuple[int, bool]:
        cells = [words[position] for words in sample if position < len(words)]
        plausible = list(filter(is_plausible, cells))
        return len(plausible), all_smiles(plausible)

    position = max(_LINE_POSITIONS, key=score)
    # Names may be SMILES by chance, so the first word gives way only where it is plainly none.
    if 2 * score(0)[0] >= score(position)[0] and score(0)[1] >= score(position)[1]:
        position = 0
    for index, (number, line) in enumerate(content_lines(text)):
        if position == 0:
            smiles, *rest = _WORD_SEPARATOR.split(line.strip(), maxsplit=1)
            smiles, name = smiles.strip('"'), "".join(rest)
        else:
            words = _words(line)
            smiles = words[position] if position < len(words) else ""
            name = " ".join(words[: -1 if position < 0 else 1])
        is_header = index == 0 and _STRUCTURE_COLUMN.search(smiles)
        if not is_header:
            yield number, smiles, name


def _words(line: str) -> list[str]:
    words = line.split("\t") if "\t" in line.strip() else _WORD_SEPARATOR.split(line.strip())
    return [word.strip('" ') for word in words]


def _are_ends(ends: EndColumns, header: Header, sample: Table) -> bool:
    """Return whether columns that are named like ends make a table with SMILES a list of edges.

    A molecule may have its own `rep1` and `rep2`, `source` and `target`, or `parent_id`. So the columns must
    come first, or have the plainest names and share a node.
    """
    first = 1 if is_row_id(header.cells[0]) and not ends.is_numbered else 0
    if sorted(ends.columns) in ([0, 1], [first, first + 1]) and not ends.lists_nodes:
        return True
    sources, targets = (set(sample.column(column)) - NO_STRUCTURE for column in ends.columns)
    return ends.words == "source target" and not sources.isdisjoint(targets)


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


def _by_content(table: Table) -> Molecules | None:
    """Return the molecules in the one column whose cells are SMILES, or None if there is none."""
    sample = table.part(0, _SAMPLE_ROWS)
    starts = {at: _start_of_smiles(sample, at) for at in range(min(sample.width, _MAX_COLUMNS_EXAMINED))}
    found = [(column, start) for column, start in starts.items() if start is not None]
    if not found:
        return None
    column, start = found[0]
    header, below = Header(table, max(start - 1, 0)), sample.part(max(start, 1))
    if any(_are_ends(ends, header, below) for ends in named_ends(header.cells, below.rows)):
        return None
    if len(found) > 1:
        raise Malformed(_PAIRS, table.lines[0])
    warnings = [_guessed(column)] if sample.width > 1 else []
    if start:
        return _under_header(header.cells, [column], header.body())._replace(warnings=warnings)
    names = table.column(1 if column == 0 else 0)
    if column == 0 and all(map(NUMERIC.fullmatch, names)):  # a measurement, more likely
        names = [""] * len(names)
    return Molecules(list(zip(table.lines, table.column(column), names, strict=True)), warnings)


def _start_of_smiles(sample: Table, column: int) -> int | None:
    """Return the first row below a column's titles and heading, or None unless it holds SMILES from there."""
    cells = sample.column(column)
    first = next((at for at, cell in enumerate(cells) if SMILES.fullmatch(cell)), None)
    if first is None:
        return None
    above = [at for at in range(min(first, MAX_TITLE_ROWS)) if cells[at] not in NO_STRUCTURE]
    named = [at for at in above if _STRUCTURE_COLUMN.search(cells[at])]
    # Titles are narrower than the header, and faulty rows come after it.
    start = 1 + max(named or above, key=lambda at: len(sample.rows[at]), default=-1)
    filled = [cell for cell in cells[start:] if cell not in NO_STRUCTURE]
    smiles = list(filter(is_plausible, filled))
    if named and 2 * len(smiles) >= len(filled) and (len(smiles) == len(filled) or all_smiles(smiles)):
        return start
    return start if len(smiles) >= _MIN_SHARE_OF_SMILES * len(filled) and all_smiles(smiles) else None


def _guessed(column: int) -> str:
    return f"Column {column + 1} was read as SMILES. If the rows are edges, {NAME_THE_ENDS}."


def _mostly_smiles(cells: list[str]) -> bool:
    filled = [cell.partition(" ")[0] for cell in cells if cell not in NO_STRUCTURE]
    return bool(filled) and 2 * sum(bool(SMILES.fullmatch(cell)) for cell in filled) >= len(filled)
