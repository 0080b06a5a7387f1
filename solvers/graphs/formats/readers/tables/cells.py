"""Gives types to a table's cells, whichever decimal mark and grouping its numbers use."""

import re
from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Any

from solvers.graphs.formats.builder import Attributes, Malformed
from solvers.graphs.formats.common.missing import are_values, missing_among
from solvers.graphs.formats.common.text_values import (
    MAX_EXACT_INTEGER,
    NUMERIC,
    delocalized,
    typed_id,
    typed_value,
)
from solvers.graphs.formats.readers.tables.rows import Table

# Unicode's full-width forms lie at a fixed distance from ASCII.
_FULL_WIDTH = {ord(sign) + 0xFEE0: sign for sign in "0123456789+-.,"}
_LOCAL_MARK = re.compile(r"[,'\u00a0\u202f\uff0b-\uff19]")


def attributes_by_row(
    table: Table, columns: Mapping[str, int], warn: Callable[[str], None]
) -> list[Attributes]:
    """Return each row's attributes, given the column of each name. An empty or missing value is absent."""
    rows: list[Attributes] = [{} for _ in table.rows]
    for name, column in columns.items():
        cells = table.column(column)
        first_lines = dict(zip(reversed(cells), reversed(table.lines), strict=True))
        missing = missing_among(first_lines, table.na_is_text)
        for cell in ("", *missing):
            first_lines.pop(cell, None)
        if missing and not are_values(first_lines):
            warn(f"In the column {name[:40]!r}, {min(missing)} was taken for a missing value.")
        values = typed_cells(first_lines, table.separator)
        for attributes, cell in zip(rows, cells, strict=True):
            if cell in values:
                attributes[name] = values[cell]
    return rows


def typed_cells(lines: Mapping[str, int], separator: str) -> dict[str, Any]:
    """Return the value of each of a column's distinct cells. `lines` maps each to its line, for errors."""
    if not _LOCAL_MARK.search("".join(lines)):
        return {cell: typed_value(cell) for cell in lines}
    narrow = {cell: _ascii_digits(cell) for cell in lines}
    numbers = {narrow[cell]: line for cell, line in lines.items() if NUMERIC.fullmatch(narrow[cell])}
    mark = _decimal_mark(numbers, separator)
    values = {}
    for cell, text in narrow.items():
        if mark and text in numbers:
            text = delocalized(text, mark) or text
        values[cell] = typed_value(text)
    return values


def node_ids(names: Iterable[str]) -> dict[str, Hashable]:
    """Return the id for each name.

    If all names are whole numbers, 1.0 is node 1, since data frames and NumPy write them so.
    """
    ids: dict[str, Hashable] = {name: typed_id(name) for name in names}
    whole: dict[str, Hashable] = {}
    for name, node in ids.items():
        if isinstance(node, str):
            value = typed_value(_ascii_digits(node))
            is_whole_float = type(value) is float and value.is_integer() and abs(value) < MAX_EXACT_INTEGER
            if type(value) is not int and not is_whole_float:
                return ids
            whole[name] = int(value)
    return ids | whole


def _ascii_digits(cell: str) -> str:
    """Return a number in full-width characters as ASCII, and any other cell as it is."""
    narrow = cell.translate(_FULL_WIDTH)
    return narrow if NUMERIC.fullmatch(narrow) else cell


def _decimal_mark(numbers: dict[str, int], separator: str) -> str | None:
    """Return the decimal mark that suits all of a column's numbers, or None if they are codes.

    `numbers` maps each to its line. Raise `Malformed` if the marks are mixed or ambiguous.
    """
    marks = [mark for mark in ".," if all(delocalized(number, mark) for number in numbers)]
    example = min((number for number in numbers if "," in number), key=numbers.__getitem__, default=None)
    if example is None:
        return "." if "." in marks else None
    if not marks and all(delocalized(number, ".") or delocalized(number, ",") for number in numbers):
        raise Malformed(f"the column of {example!r} mixes decimal commas and points", numbers[example])
    if len(marks) == 2 and separator != ";":
        raise Malformed(
            f"the comma in {example!r} may mark decimals or thousands: write a decimal point and no grouping",
            numbers[example],
        )
    # Where both marks fit between semicolons, the comma wins.
    return marks[-1] if marks else None
