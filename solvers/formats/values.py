"""Types for values that a format holds as bare text."""

import math
import re

# Digits are bounded so that long codes stay text instead of being rounded. "007" is a code too.
_INTEGER = re.compile(r"[+-]?(0|[1-9][0-9]{0,17})")
_REAL = re.compile(r"[+-]?((0|[1-9][0-9]*)\.[0-9]*|\.[0-9]+|[0-9]+(?=[eE][+-]))([eE][+-]?[0-9]+)?")
_BOOLEANS = {"true": True, "false": False}


def typed_value(text: str) -> bool | int | float | str:
    """The number or boolean that `text` spells, or else the text."""
    if _INTEGER.fullmatch(text):
        return int(text)
    if _REAL.fullmatch(text) and math.isfinite(float(text)):
        return float(text)
    return _BOOLEANS.get(text.lower(), text)


def typed_id(text: str) -> int | str:
    """Only plain whole numbers become numbers, so that ids which are spelt differently stay different."""
    return int(text) if _INTEGER.fullmatch(text) and str(int(text)) == text else text
