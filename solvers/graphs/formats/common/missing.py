"""Tells which cells of a table stand for no value, as R, SQL, pandas and spreadsheets write that."""

import re
from collections.abc import Collection

from solvers.graphs.formats.common.text_values import NUMERIC

# These are never meant as text, but for R's `NA`, which is also Namibia and North America.
MISSING_MARKS = frozenset({"NA", "NULL", "null", "NaN", "nan", "NaT", "#N/A", "<NA>", "\\N"})
# Among numbers or molecules, these say the same.
ALL_MISSING_MARKS = MISSING_MARKS | {"N/A", "n/a", "na", "NAN", "Null", "None", "none", "#NV", "-", "?", "."}
_TWO_LETTER_CODE = re.compile(r"[A-Z]{2}")


def missing_among(cells: Collection[str], na_is_text: bool | None) -> frozenset[str]:
    """Return those of a column's distinct cells that stand for no value.

    `na_is_text` is what the file's quotation marks say of `NA`, or None if they say nothing.
    """
    marks = frozenset(mark for mark in ALL_MISSING_MARKS if mark in cells)
    if not marks:
        return marks
    others = [cell for cell in cells if cell and cell not in marks]
    if others and are_values(others):
        return marks
    if na_is_text is None:
        na_is_text = bool(others) and all(map(_TWO_LETTER_CODE.fullmatch, others))
    return marks & (MISSING_MARKS - {"NA"} if na_is_text else MISSING_MARKS)


def are_values(cells: Collection[str]) -> bool:
    """Return whether all cells are numbers or booleans."""
    return all(NUMERIC.fullmatch(cell) or cell.lower() in ("true", "false") for cell in cells)
