"""CSV whose names a spreadsheet takes as text."""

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
    """A graph's name, behind an apostrophe if it would be read as anything else; its index if it has none."""
    if name is None:
        return index
    text = name.encode(errors="backslashreplace").decode()
    return f"'{text}" if _NOT_TEXT.match(text) else text


def csv_text(lines: Iterable[Cells]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows(lines)
    return text.getvalue()
