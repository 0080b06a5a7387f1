"""Turns graphs and requests into JSON, and posts it."""

import json
import os
import secrets
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from anyged.client.connection import Connection
from solvers.errors import InputError
from solvers.graphs.formats import as_node_link
from solvers.graphs.formats.naming import with_name
from solvers.graphs.formats.objects import from_networkx, is_library_object
from solvers.graphs.formats.reading import read_if_string


def to_sendable(graph: Any, field: str) -> Any:
    """Return a graph in a form that `encode` takes. `field` names it in errors.

    This cannot be left to `_as_json`, which cannot tell an adjacency matrix from a matrix of costs.
    """
    return as_node_link(graph, field) if is_library_object(graph) else read_if_string(graph, field)


def each_sendable(graphs: Iterable[Any], field: str) -> Iterator[Any]:
    """Return an iterator over the graphs, each with its name, in a form that `encode` takes."""
    if isinstance(graphs, str | os.PathLike):
        raise InputError(field, "should be a list of graphs; for those in a file, give Collection(path)")
    if isinstance(graphs, Mapping) or hasattr(graphs, "is_multigraph"):
        raise InputError(field, "should be a list of graphs, not one graph")
    return (to_sendable(with_name(graph), f"{field}[{at}]") for at, graph in enumerate(graphs))


def encode(value: Any) -> str:
    """Return `value` as compact JSON."""
    return json.dumps(value, default=_as_json, separators=(",", ":"))


def post(connection: Connection, route: str, body: str) -> dict[str, Any]:
    """Post a JSON body, and return the answer.

    The request has an idempotency key, so the service acts only once if it has to be sent again.
    """
    headers = {"Content-Type": "application/json", "Idempotency-Key": secrets.token_urlsafe()}
    return connection.document("POST", route, content=body, headers=headers)


def _as_json(value: Any) -> Any:
    """Convert a value that `json` does not know: a NetworkX graph, an array, an iterator or a range."""
    if hasattr(value, "is_multigraph"):
        return from_networkx(value)
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, Iterator | range):
        return list(value)
    hint = "; costs can be functions only in the library" if callable(value) else ""
    raise TypeError(f"{value!r} cannot be sent as JSON{hint}")
