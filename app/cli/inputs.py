"""From flags and files to a request."""

import csv
import os
from pathlib import Path
from typing import Any

from solvers.errors import InputError
from solvers.graphs.formats.decoding import clean, decode
from solvers.graphs.formats.node_link_text import json_values
from solvers.graphs.formats.registry import blaming, checked_ends

RequestFields = dict[str, Any]


def request_fields(
    costs: str | None, options: str | None, compare: list[str] | None = None, **others: Any
) -> RequestFields:
    """The fields that were given."""
    from solvers.costs.presets import PRESETS

    is_preset = costs is None or costs in PRESETS or (costs.isidentifier() and not os.path.isfile(costs))
    rules: Any = costs if is_preset else _json_object(str(costs), "--costs")
    if compare and (rules is None or isinstance(rules, dict) or rules in PRESETS):
        rules = rules if isinstance(rules, dict) else PRESETS[rules or "unit"].describe()
        if isinstance(node := rules.get("node", {}), dict):
            rules["node"] = node | {"compare": compare}
    fields = {"costs": rules, "options": options and _json_object(options, "--options")}
    return {name: value for name, value in (fields | others).items() if value is not None}


def file_options(
    format: str | None, encoding: str | None, directed: bool, ends: str | None
) -> dict[str, Any]:
    """The keywords of `read_graph`."""
    columns = two_columns(ends, "--ends")
    return {"format": format, "encoding": encoding, "directed": directed, "ends": columns}


def two_columns(given: str | None, flag: str) -> tuple[str, str] | None:
    return None if given is None else checked_ends(next(csv.reader([given]), []), flag)


def _json_object(given: str, flag: str) -> dict[str, Any]:
    """`given` is JSON, or the name of a file of it."""
    is_inline = given.lstrip().startswith("{")
    field = flag if is_inline else f"{flag} {given}"
    try:
        with blaming(field):
            values = json_values(clean(given if is_inline else decode(Path(given).read_bytes())))
    except OSError as error:
        raise InputError(field, f"cannot be read: {error.strerror}") from None
    if len(values) != 1 or not isinstance(values[0], dict):
        raise InputError(field, "should be one JSON object")
    return values[0]
