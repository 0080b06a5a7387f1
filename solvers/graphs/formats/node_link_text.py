"""JSON as a file: one graph, an array of graphs, or one graph after another."""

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
    """Each value of JSON as people write it, with comments and trailing commas."""
    try:
        return list(_strict_values(text))
    except Malformed:
        for pattern in (_COMMENT, _TRAILING_COMMA):
            text = pattern.sub(lambda match: match[1] or "\n" * match[0].count("\n"), text)
        return list(_strict_values(text))


def _strict_values(text: str) -> Iterator[Any]:
    decoder, position = json.JSONDecoder(), 0
    while start := _NOT_BLANK.search(text, position):
        try:
            value, position = decoder.raw_decode(text, start.start())
        except json.JSONDecodeError as error:
            raise Malformed(f"invalid JSON at column {error.colno}: {error.msg}", error.lineno) from None
        except (ValueError, RecursionError):
            raise Malformed("the JSON is nested too deeply, or has a number that is too long") from None
        yield value
