"""Rows of cells from delimited text, whichever separator and number style it uses."""

import csv
import re
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from solvers.graphs.formats.builder import MAX_ELEMENTS, Malformed, TooLarge
from solvers.graphs.formats.values import NUMERIC, delocalized

COMMENT_MARKS = ("#", "%", "//")
MAX_CELLS = 8 * MAX_ELEMENTS
_SAMPLE_LINES = 200
_DECLARED_SEPARATOR = re.compile(r'\s*+"?sep=([^\w\n"])"?[,;\t]*$', re.MULTILINE | re.IGNORECASE)
_SPACED_NUMBERS = re.compile(r"\d++\s++\d++(\s++[-+.,\d]++)*+")
_SPACED_DECIMAL_COMMA = re.compile(r"[^\s,]++ ++[^\s,]++( ++-?\d++,\d++)++")
_FULL_WIDTH = {ord(sign) + 0xFEE0: sign for sign in "0123456789+-.,"}
_SMILES_COLUMN = re.compile(r"((canonical|isomeric)[ _]?)?smiles", re.IGNORECASE)
_QUOTED = re.compile(r'"[^"]*"')
_TRAILING_COMMENT = re.compile(r"\s#(\s.*)?$")


class Row(NamedTuple):
    line: int
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


def content_lines(text: str) -> Iterator[tuple[int, str]]:
    """The lines that are neither blank nor comments, with their numbers."""
    for number, line in enumerate(text.split("\n"), 1):
        if line.strip() and not line.lstrip().startswith(COMMENT_MARKS):
            yield number, line


def read_rows(text: str) -> tuple[list[Row], str]:
    """The rows that hold anything, without their trailing empty cells, and the separator."""
    if declared := _DECLARED_SEPARATOR.match(text):
        text = "\n" * declared[0].count("\n") + text[declared.end() :]
    separator = declared[1] if declared else _separator(text)
    if text.count(separator) > 4 * MAX_CELLS:
        raise TooLarge(f"the table has more than {MAX_CELLS:,} cells")
    rows = list(islice(_split(text, separator), 2 * MAX_ELEMENTS + 1))
    if (
        len(rows) > 2 * MAX_ELEMENTS
        or len(rows) * max((len(row.cells) for row in rows), default=0) > MAX_CELLS
    ):
        raise TooLarge(f"the table has more than {2 * MAX_ELEMENTS:,} rows or {MAX_CELLS:,} cells")
    return rows, separator


def _separator(text: str) -> str:
    """The separator that most lines have. Semicolons beat commas, which may then be decimal marks."""
    lines = [_QUOTED.sub("q", line).strip() for _, line in islice(content_lines(text), _SAMPLE_LINES)]
    lines = [_TRAILING_COMMENT.sub("", line) for line in lines]
    if all(_SPACED_NUMBERS.fullmatch(line) for line in lines):
        return " "
    counts = {mark: sum(mark in line for line in lines) for mark in "\t;,|"}
    counts[","] -= sum(bool(_SPACED_DECIMAL_COMMA.fullmatch(line)) for line in lines)
    best = max(counts, key=counts.__getitem__)
    only_spaces = sum(" " in line and best not in line for line in lines)
    is_mixed_blanks = best == "\t" and counts[best] == only_spaces
    return best if counts[best] >= max(only_spaces, 1) and not is_mixed_blanks else " "


def _split(text: str, separator: str) -> Iterator[Row]:
    numbers: list[int] = []  # of the lines in the row being read; a quoted cell may span several

    def lines() -> Iterator[str]:
        for number, line in enumerate(text.split("\n"), 1):
            if not numbers and (not line.strip() or line.lstrip().startswith(COMMENT_MARKS)):
                continue
            if '"' not in line:
                line = _TRAILING_COMMENT.sub("", line)
            numbers.append(number)
            yield (line.replace("\t", " ").strip() if separator == " " else line) + "\n"
        if numbers:
            raise Malformed("a quotation mark is not closed", numbers[0])

    try:
        for cells in csv.reader(lines(), delimiter=separator, skipinitialspace=True):
            cells = [cell.strip() for cell in cells]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield Row(numbers[0], cells)
            numbers.clear()
    except csv.Error as error:
        raise Malformed(f"unreadable row: {error}", numbers[0] if numbers else 1) from None


def plain_numbers(rows: list[Row], column: int, separator: str) -> list[str]:
    """A column's cells, with its numbers rewritten to have a decimal point and no grouping."""
    cells = [ascii_digits(row.cell(column)) for row in rows]
    numbers = {cell: row.line for cell, row in zip(cells, rows, strict=True) if NUMERIC.fullmatch(cell)}
    mark = _decimal_mark(numbers, separator)
    return [(mark and cell in numbers and delocalized(cell, mark)) or cell for cell in cells]


def smiles_header(text: str) -> tuple[Row, int] | None:
    """The first row and its column of molecules, if it names one as databases do."""
    for _, line in islice(content_lines(text), 1):
        if "smiles" in line.lower():
            for header in islice(_split(text, _separator(text)), 1):
                columns = [at for at, cell in enumerate(header.cells) if _SMILES_COLUMN.fullmatch(cell)]
                return (header, columns[0]) if columns else None
    return None


def ascii_digits(cell: str) -> str:
    narrow = cell.translate(_FULL_WIDTH)
    return narrow if NUMERIC.fullmatch(narrow) else cell


def _decimal_mark(numbers: dict[str, int], separator: str) -> str | None:
    """The mark that suits all of a column's numbers, given with their lines; None if they are codes."""
    marks = [mark for mark in ".," if all(delocalized(number, mark) for number in numbers)]
    example = next((number for number in numbers if "," in number), None)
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
