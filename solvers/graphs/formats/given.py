"""Converts a request's graph to node-link JSON, where it is a file's text or another library's object."""

from typing import Any

from solvers.errors import InputError
from solvers.graphs.formats.builder import Hints, NodeLink
from solvers.graphs.formats.objects import from_object, is_library_object
from solvers.graphs.formats.registry import checked_ends, parse_text, reporting_errors_at

_TEXT_FIELDS = {"format", "data", "node_table", "ends", "directed"}


def as_node_link(value: Any, field: str) -> NodeLink:
    """Return `{"format": ..., "data": ...}` or a library's object as node-link JSON. Errors name `field`."""
    if isinstance(value, dict):
        return parse_text(value.get("format", ""), value.get("data", ""), field, hints_in(value, field))
    if isinstance(value, str):
        raise InputError(
            field,
            'a graph is an object such as {"nodes": [...], "edges": [...]}. No path is opened: send the'
            ' text of a file, or SMILES, as in {"format": "smiles", "data": "CCO"}',
        )
    if not is_library_object(value):
        raise InputError(field, 'a graph is an object such as {"nodes": [...], "edges": [...]}')
    with reporting_errors_at(field):
        return from_object(value)


def hints_in(file: dict[str, Any], field: str) -> Hints:
    """Check the fields of a file that a request gives as text, and return the hints among them."""
    texts = file.get("format"), file.get("data"), file.get("node_table", "")
    if not file.keys() <= _TEXT_FIELDS or not all(isinstance(text, str) for text in texts):
        raise InputError(
            field,
            'a file is given as two strings: {"format": "gxl", "data": "..."}.'
            " A table may also have `ends`, `directed` and `node_table`",
        )
    if not isinstance(file.get("directed", False), bool):
        raise InputError(f"{field}.directed", "should be true or false")
    return Hints(
        file.get("directed", False),
        checked_ends(file.get("ends"), f"{field}.ends"),
        file.get("node_table") or None,
    )
