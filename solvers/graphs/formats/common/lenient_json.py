"""Parses JSON as people write it: with comments, trailing commas, or several values in a row."""

import json
import re
from collections.abc import Iterator
from typing import Any

from solvers.graphs.formats.builder import Malformed

# An unclosed string or comment runs to the end, so that no position is scanned twice.
_STRING = r'("(?:[^"\\]++|\\.)*+"?)'
_COMMENT = re.compile(_STRING + r"|(?://|\#)[^\n]*|/\*.*?(?:\*/|\Z)", re.DOTALL)
_TRAILING_COMMA = re.compile(_STRING + r"|,(?=\s*[\]}])", re.DOTALL)
_NOT_BLANK = re.compile(r"\S")


def json_values(text: str) -> list[Any]:
    """Return each top-level value in the text. Comments and trailing commas are allowed."""
    try:
        return list(_strict_values(text))
    except Malformed:
        for pattern in (_COMMENT, _TRAILING_COMMA):
            text = pattern.sub(lambda match: match[1] or "\n" * match[0].count("\n"), text)
        return list(_strict_values(text))


def _strict_values(text: str) -> Iterator[Any]:
    """Yield each top-level value in a text of standard JSON."""
    decoder, position = json.JSONDecoder(), 0
    while start := _NOT_BLANK.search(text, position):
        try:
            value, position = decoder.raw_decode(text, start.start())
        except json.JSONDecodeError as error:
            raise Malformed(f"invalid JSON at column {error.colno}: {error.msg}", error.lineno) from None
        except (ValueError, RecursionError):
            raise Malformed("the JSON is nested too deeply, or has a number that is too long") from None
        yield value
