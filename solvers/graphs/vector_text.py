"""Reads a vector that is stored as text, as it is in the formats that have no arrays."""

import math
import re

# NumPy, PyTorch and R print a vector as a call, and NumPy 2 each of its numbers too.
_SCALAR_CALL = re.compile(r"np\.\w{1,12}\(([^()]*+)\)")
_ENCLOSED = re.compile(
    r"(?:(?:array|tensor)\()?\[([^\[\]]*+)\](?:(?:, dtype=[\w.]+)?\))?|c?\((.*)\)|\{(.*)\}", re.DOTALL
)
_SEPARATOR = re.compile(r"\s*+[,;|]\s*+|\s++")
_NUMBER = re.compile(r"[+-]?(\d++\.?\d*+|\.\d++)([eE][+-]?\d++)?", re.ASCII)
_WHOLE = re.compile(r"[+-]?\d{1,18}")


def vector_in(text: str) -> list[float] | None:
    """Return the numbers in a text such as `[0.3, 0.4]`, `(3 4)` or `3;4`, or None if it is no vector.

    A lone number is no vector, unless it is in brackets.
    """
    text = _SCALAR_CALL.sub(r"\1", text).strip()
    if enclosed := _ENCLOSED.fullmatch(text):
        text = "".join(filter(None, enclosed.groups())).strip().removesuffix(",")
    words = _SEPARATOR.split(text)
    if not all(map(_NUMBER.fullmatch, words)) or (len(words) < 2 and not enclosed):
        return None
    numbers = [int(word) if _WHOLE.fullmatch(word) else float(word) for word in words]
    return numbers if all(map(math.isfinite, numbers)) else None
