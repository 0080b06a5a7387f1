"""Writes CSV in which a spreadsheet takes every graph's name as text."""

import csv
import io
import re
from collections.abc import Iterable, Sequence

Cells = Sequence[object]

_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}+"
_FORMULA = r"\s*[=+\-@#']|[\t\r\n]"
_NUMBER_OR_DATE = rf"(?=.*\d)(?:[\d\s.,:/%$€£()+\-e]|{_MONTH}|[ap]m)++$"  # 007, 1e5, 3-4, SEPT2
_NOT_TEXT = re.compile(rf"{_FORMULA}|{_NUMBER_OR_DATE}|(?:true|false)$", re.IGNORECASE)


def name_cell(name: str | None, index: int) -> str | int:
    """Return a graph's name for a cell, or its index if it has none.

    A name that would be read as a formula, a number or a date gets an apostrophe in front.
    """
    if name is None:
        return index
    text = name.encode(errors="backslashreplace").decode()
    return f"'{text}" if _NOT_TEXT.match(text) else text


def csv_text(lines: Iterable[Cells]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows(lines)
    return text.getvalue()
