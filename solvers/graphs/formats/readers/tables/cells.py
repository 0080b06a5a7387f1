"""The values of a table's cells, whichever style of numbers it uses."""

import re
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

from solvers.graphs.formats.builder import Attributes, Malformed
from solvers.graphs.formats.common.text_values import NUMERIC, delocalized, typed_id, typed_value
from solvers.graphs.formats.readers.tables.rows import Table

_FULL_WIDTH = {ord(sign) + 0xFEE0: sign for sign in "0123456789+-.,"}
_LOCAL_MARK = re.compile(r"[,'\u00a0\u202f\uff0b-\uff19]")


def attributes_by_row(table: Table, columns: Mapping[str, int]) -> list[Attributes]:
    """An empty cell is an absent attribute."""
    rows: list[Attributes] = [{} for _ in table.rows]
    for name, column in columns.items():
        cells = table.column(column)
        values = typed_cells(dict(zip(reversed(cells), reversed(table.lines), strict=True)), table.separator)
        for attributes, cell in zip(rows, cells, strict=True):
            if cell:
                attributes[name] = values[cell]
    return rows


def typed_cells(lines: Mapping[str, int], separator: str) -> dict[str, Any]:
    """The value of each of a column's distinct cells, which are given with their lines."""
    if not _LOCAL_MARK.search("".join(lines)):
        return {cell: typed_value(cell) for cell in lines}
    narrow = {cell: _ascii_digits(cell) for cell in lines}
    numbers = {narrow[cell]: line for cell, line in lines.items() if NUMERIC.fullmatch(narrow[cell])}
    mark = _decimal_mark(numbers, separator)
    return {
        cell: typed_value((mark and text in numbers and delocalized(text, mark)) or text)
        for cell, text in narrow.items()
    }


def node_ids(names: Iterable[str]) -> dict[str, Hashable]:
    """Where all nodes are numbered, 1.0 is node 1: data frames and NumPy write whole numbers so."""
    ids: dict[str, Hashable] = {name: typed_id(name) for name in names}
    whole: dict[str, Hashable] = {}
    for name, node in ids.items():
        if isinstance(node, str):
            value = typed_value(_ascii_digits(node))
            if type(value) is not int and not (
                type(value) is float and value.is_integer() and abs(value) < 2**53
            ):
                return ids
            whole[name] = int(value)
    return ids | whole


def _ascii_digits(cell: str) -> str:
    narrow = cell.translate(_FULL_WIDTH)
    return narrow if NUMERIC.fullmatch(narrow) else cell


def _decimal_mark(numbers: dict[str, int], separator: str) -> str | None:
    """The mark that suits all of a column's numbers, given with their lines; None if they are codes."""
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
    return marks[-1] if marks else None
