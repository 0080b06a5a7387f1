"""Reads what NetworkX's `write_edgelist` writes: two ends, which may be tuples, and a dictionary."""

import ast
import json
import re
import warnings
from contextlib import suppress
from functools import cache

from solvers.graphs.formats.builder import Attributes, Malformed
from solvers.graphs.formats.common.lines import content_lines
from solvers.graphs.formats.readers.tables.layout import Layout
from solvers.graphs.formats.readers.tables.rows import Table

_TUPLE = r"\((?:[^()]++|\([^()]*+\))*+\)"
_END = rf"({_TUPLE}|[^\s,;]++)"
_EDGE = re.compile(rf"\s*+{_END}[\s,;]++{_END}(?:[\s,;]++(\{{.*\}}))?\s*")
_MAX_DICTIONARY_LENGTH = 100_000  # bounds the time and memory of `ast.literal_eval`


def dictionary_layout(text: str) -> Layout | None:
    """Return the layout of such a list, or None unless the first edge has a dictionary or tuples for ends."""
    _, first_line = next(content_lines(text), (0, ""))
    first = _EDGE.fullmatch(first_line)
    if not first:
        return None
    source, target, first_dictionary = first.groups()
    has_tuples = all(re.fullmatch(r"\(.*,.*\)", end) for end in (source, target))
    if not (first_dictionary or has_tuples):
        return None
    rows, lines, values = [], [], []
    dictionary = cache(_dictionary)
    for number, line in content_lines(text):
        edge = _EDGE.fullmatch(line)
        attributes = dictionary(edge[3] or "{}") if edge else None
        if edge is None or attributes is None:
            raise Malformed("expected two ends and a dictionary of plain values", number)
        rows.append([edge[1], edge[2]])
        lines.append(number)
        values.append(attributes.copy())
    return Layout(Table(rows, lines, " "), (0, 1), {}, values=values)


def _dictionary(text: str) -> Attributes | None:
    """Parse a Python dictionary of values that JSON can hold, or return None if the text is not one."""
    if len(text) > _MAX_DICTIONARY_LENGTH:
        return None
    try:
        # With no strings but its keys it is JSON, which is read many times as fast.
        if '"' not in text and "\\" not in text and text.count("'") == 2 * text.count("': "):
            with suppress(ValueError):
                return dict(json.loads(text.replace("'", '"')))
        # NumPy 2 prints its scalars as calls.
        with warnings.catch_warnings(action="ignore"):
            value = ast.literal_eval(re.sub(r"\bnp\.\w{1,12}\(", "(", text))
        return json.loads(json.dumps(value)) if isinstance(value, dict) else None
    except (ValueError, TypeError, SyntaxError, MemoryError, RecursionError):
        return None
