"""Turns the values of flags into a request's fields, and into the keywords for reading files."""

import csv
import os
import sys
from pathlib import Path
from typing import Any

from app.cli.options import SharedOptions
from solvers.errors import InputError
from solvers.graphs.formats.common.lenient_json import json_values
from solvers.graphs.formats.decoding import clean, decode
from solvers.graphs.formats.files import PathName, PipedFile
from solvers.graphs.formats.registry import checked_ends, reporting_errors_at

RequestFields = dict[str, Any]


def request_fields(shared: SharedOptions, **own_fields: float | None) -> RequestFields:
    """Return the fields of a request that the flags give: the shared ones, and a command's own."""
    fields = {
        "costs": _costs(shared.costs, shared.compare),
        "options": shared.options and _json_object(shared.options, "--options"),
        "normalize": shared.normalize,
        "method": shared.method,
        "time_limit": shared.time_limit,
        "threads": shared.threads,
        "seed": shared.seed,
        **own_fields,
    }
    return {name: value for name, value in fields.items() if value is not None}


def shared_file_options(shared: SharedOptions) -> dict[str, Any]:
    """Return the keywords of `read_graph` that the shared flags give."""
    return file_options(shared.format, shared.encoding, shared.directed, shared.ends, shared.strict)


def file_options(
    format: str | None, encoding: str | None, directed: bool, ends: str | None, strict: bool
) -> dict[str, Any]:
    """Return the keywords of `read_graph` for these flags."""
    columns = two_columns(ends, "--ends")
    return {"format": format, "encoding": encoding, "directed": directed, "ends": columns, "strict": strict}


def path_or_piped(argument: str) -> PathName:
    """Return the argument, or for `-` all of standard input."""
    if argument != "-":
        return argument
    raw = sys.stdin.buffer.read() if sys.stdin else b""
    if not raw:
        raise InputError("standard input", "is empty. It can be read only once")
    return PipedFile(raw)


def two_columns(given: str | None, flag: str) -> tuple[str, str] | None:
    """Parse a flag's value of the form `A,B`, in which a name may be quoted as in CSV."""
    return None if given is None else checked_ends(next(csv.reader([given]), []), flag)


def _costs(given: str | None, compare: list[str] | None) -> str | dict[str, Any] | None:
    """Return a request's `costs` for the flags `--costs` and `--compare`."""
    from solvers.costs.presets import PRESETS

    if given is None or given in PRESETS:
        if not compare:
            return given
        rules = PRESETS[given or "unit"].describe()
    elif given.isidentifier() and not os.path.isfile(given):
        return given  # It looks like a misspelt preset. The request's check will list the valid ones.
    else:
        rules = _json_object(given, "--costs")
    node_rule = rules.get("node", {})
    if compare and isinstance(node_rule, dict):
        rules["node"] = node_rule | {"compare": compare}
    return rules


def _json_object(given: str, flag: str) -> dict[str, Any]:
    """Return the object in `given`, which is JSON itself or the name of a file of it."""
    is_inline = given.lstrip().startswith("{")
    field = flag if is_inline else f"{flag} {given}"
    try:
        with reporting_errors_at(field):
            values = json_values(clean(given if is_inline else decode(Path(given).read_bytes())))
    except OSError as error:
        raise InputError(field, f"cannot be read: {error.strerror}") from None
    if len(values) != 1 or not isinstance(values[0], dict):
        raise InputError(field, "should be one JSON object")
    return values[0]
