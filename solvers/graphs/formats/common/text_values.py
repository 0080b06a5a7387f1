"""Gives types to the values that a format holds as bare text."""

import math
import re

# Long digit strings, "007" and "1E10" are codes: as numbers, different ones could become equal.
_INTEGER = re.compile(r"[+-]?(0|[1-9][0-9]{0,17})")
_REAL = re.compile(r"[+-]?((0|[1-9][0-9]*)\.[0-9]*|\.[0-9]+|[0-9]+(?=[eE][+-]))([eE][+-]?[0-9]+)?")
_BOOLEANS = {"true": True, "false": False}

MAX_EXACT_INTEGER = 2**53  # below it, a float holds every whole number exactly

# How people write a number, in any locale.
NUMERIC = re.compile(r"[+-]?[.,]?[0-9][0-9.,'\u00a0\u202f]*([eE][+-]?[0-9]+)?")


def typed_value(text: str) -> bool | int | float | str:
    """Return the number or boolean that `text` spells, or else the text."""
    if _INTEGER.fullmatch(text):
        return int(text)
    if _REAL.fullmatch(text) and math.isfinite(float(text)):
        return float(text)
    return _BOOLEANS.get(text.lower(), text)


def typed_id(text: str) -> int | str:
    """Return a plain whole number as an `int`, and any other id as text.

    Ids that are spelt differently, such as 7 and 007, thus stay different.
    """
    return int(text) if _INTEGER.fullmatch(text) and str(int(text)) == text else text


def delocalized(text: str, decimal_mark: str) -> str | None:
    """Return the number with a decimal point and no grouping, or None if it does not fit `decimal_mark`."""
    group = "[" + ("," if decimal_mark == "." else ".") + "'\u00a0\u202f]"
    whole = rf"([1-9][0-9]{{0,2}}({group}[0-9]{{3}})+|[0-9]*)"
    if not re.fullmatch(rf"[+-]?{whole}([{decimal_mark}][0-9]*)?([eE][+-]?[0-9]+)?", text):
        return None
    return re.sub(group, "", text).replace(decimal_mark, ".")
