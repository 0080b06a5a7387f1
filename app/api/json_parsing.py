"""Parses a request's body into JSON that is safe to work on."""

import json
import math
from itertools import chain
from typing import Any

from app.api.errors import ApiError, limit_error
from app.api.schemas import FileText
from app.settings import Settings
from solvers.errors import InputError
from solvers.graphs.graph import Graph
from workers.store.encoding import loads

Path = tuple[Any, ...]  # the keys and indices that lead from the root to a value

# A graph is a field of the request, or an item of one. Attributes lie deeper.
_GRAPH_DEPTH = 2
# An error about nesting names only this much of the path, which reaches a graph's node or edge.
_NAMED_STEPS = 4
_FILE_FIELDS = set(FileText.model_fields)


def parse_document(body: bytes, settings: Settings) -> dict[str, Any]:
    """Return the body as a JSON object, within the limits on nesting and strings, and with finite numbers."""
    try:
        document = loads(body)
    except RecursionError:
        raise _too_deep(settings, ()) from None
    except json.JSONDecodeError as error:
        where = f"line {error.lineno}, column {error.colno}"
        raise ApiError(400, f"The body is not valid JSON: {error.msg} at {where}.") from None
    except UnicodeDecodeError as error:
        raise ApiError(400, f"The body is not UTF-8: see byte {error.start}.") from None
    except ValueError:
        raise ApiError(400, "The body holds an integer with too many digits.") from None
    if not isinstance(document, dict):
        raise InputError("", "The body must be a JSON object.")
    _check_values(document, settings)
    return document


def check_file_strings(given: Any, graph: Graph, settings: Settings) -> None:
    """Apply the limit on strings to the ids and values of `graph`, if it was `given` as a file's text."""
    if not _is_file_text(given, "data"):
        return
    values = (
        value for element in graph.node_attributes + graph.edge_attributes for value in element.values()
    )
    longest = max((len(value) for value in chain(graph.ids, values) if isinstance(value, str)), default=0)
    if longest > settings.max_string_length:
        reason = f"a value has {longest} characters, and the limit is {settings.max_string_length}"
        raise limit_error(422, reason, "max_string_length", f"{graph.name}.data")


def _check_values(container: dict[str, Any] | list[Any], settings: Settings, path: Path = ()) -> None:
    """Walk the container at `path`, and raise an error that names the first value that is not allowed."""
    if len(path) >= settings.max_depth:
        raise _too_deep(settings, path[:_NAMED_STEPS])
    longest = settings.max_string_length
    holds_no_graph = len(path) >= _GRAPH_DEPTH or path == ("pairs",)
    if isinstance(container, list) and holds_no_graph and _is_within_limits(container, settings, len(path)):
        return
    if isinstance(container, dict):
        if len(path) <= _GRAPH_DEPTH:
            _check_list_lengths(container, settings, path)
        if max(map(len, container), default=0) > longest:
            raise limit_error(
                422, f"a key has more than {longest} characters", "max_string_length", _field_name(path)
            )
    entries = container.items() if isinstance(container, dict) else enumerate(container)
    for key, value in entries:
        kind = type(value)
        if kind is dict or kind is list:
            if value:
                _check_values(value, settings, (*path, key))
        elif kind is float and not math.isfinite(value):
            raise InputError(_field_name((*path, key)), f"must be a finite number, not {json.dumps(value)}")
        elif kind is str and len(value) > longest and not _is_file_text(container, key):
            reason = f"has {len(value)} characters, and the limit is {longest}"
            raise limit_error(422, reason, "max_string_length", _field_name((*path, key)))


def _is_within_limits(items: list[Any], settings: Settings, depth: int) -> bool:
    """Return whether a list at this depth holds only allowed values, at every level.

    It checks a whole level at a time. That is many times as quick as `_check_values`, but cannot name the
    fault.
    """
    for _ in range(depth, settings.max_depth):
        present = set(map(type, items))
        strings = _of_type(str, items, present)
        floats = _of_type(float, items, present)
        objects = _of_type(dict, items, present)
        arrays = _of_type(list, items, present)
        longest = max(map(len, chain(strings, set().union(*objects))), default=0)
        if longest > settings.max_string_length or not all(map(math.isfinite, floats)):
            return False
        items = [*chain.from_iterable(map(dict.values, objects)), *chain.from_iterable(arrays)]
        if not items:
            return True
    return False


def _of_type(kind: type, items: list[Any], present: set[type]) -> list[Any]:
    """Return the items of exactly this type, without a pass over them if it is not `present`."""
    if kind not in present:
        return []
    return [item for item in items if type(item) is kind]


def _check_list_lengths(graph: dict[str, Any], settings: Settings, path: Path) -> None:
    """Refuse a graph that is plainly too large, before its millions of elements are walked."""
    # The last figure is how often an element may be listed: an undirected edge, once in each direction.
    for key, what, limit, listings in (
        ("nodes", "nodes", settings.max_nodes, 1),
        ("edges", "edges", settings.max_edges, 2),
        ("links", "edges", settings.max_edges, 2),
    ):
        if isinstance(graph.get(key), list) and len(graph[key]) > listings * limit:
            reason = f"has {len(graph[key]):,} {what}; the limit on {what} is {limit:,}"
            raise limit_error(422, reason, f"max_{what}", _field_name(path))


def _is_file_text(container: Any, key: Any) -> bool:
    """Return whether `container[key]` is the text of a file, which the limit on strings does not bind."""
    is_file = isinstance(container, dict) and {"format", "data"} <= container.keys() <= _FILE_FIELDS
    return is_file and key in ("data", "node_table")


def _too_deep(settings: Settings, path: Path) -> ApiError:
    return limit_error(
        422, f"JSON is nested more than {settings.max_depth} deep", "max_depth", _field_name(path)
    )


def _field_name(path: Path) -> str:
    """Return the path as errors write it, such as `source.nodes[0].x`."""
    return "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in path).removeprefix(".")
