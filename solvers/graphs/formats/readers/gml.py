"""Reads GML. NetworkX's reader is slow, takes `1e-05` for two values, and refuses most parallel edges."""

import html
import math
import re
from collections.abc import Iterator
from itertools import islice
from typing import Any

from solvers.graphs.formats.builder import (
    FORCED_LABEL,
    Attributes,
    GraphBuilder,
    Malformed,
    NodeLink,
    TooLarge,
)
from solvers.graphs.formats.common.text_values import typed_value
from solvers.graphs.formats.common.writer_additions import set_aside_unit_weights

MAX_DEPTH = 50  # keeps nested attributes well within Python's limit on recursion
_BLANK = r"(?:\s++|\#[^\n]*+)*+"
# A key with its value, or else the end of a list, or else a fault.
_ENTRY = re.compile(
    rf'{_BLANK}(?:([^\W\d][\w.-]*+){_BLANK}(\[|"[^"]*+"|[\w.+-]++)|(\]|\S[^\n]{{0,20}}|\Z))',
)
_ENTITY = re.compile(r"&(\w+|#\d{1,7}|#x[0-9a-fA-F]{1,6});")
_DRAWING = ("graphics", "LabelGraphics", "edgeAnchor")
_LIST_START = "_networkx_list_start"  # NetworkX writes this first to show that one value is a list
_NUMBER = re.compile(r"\d+")


class _List(dict[str, Any]):
    """Holds a GML list by its keys. The values of a key that is repeated are gathered in a Python list."""

    __slots__ = ("entry",)
    entry: int  # its position among all entries, from which a line can be found


def read(text: str) -> Iterator[NodeLink]:
    try:
        document = _parse(text)
        for graph in _lists(document, "graph"):
            yield _graph(graph, document.get("Creator", graph.get("Creator")))
    except Malformed as error:
        if not isinstance(error.place, _List):
            raise
        raise Malformed(error.reason, _line(text, error.place.entry)) from None


def _parse(text: str) -> _List:
    current, outer = _List(), list[_List]()
    current.entry = 0
    scalars: dict[str, Any] = {}
    value: Any
    for position, match in enumerate(_ENTRY.finditer(text)):
        key, word, other = match.groups()
        if key is None:
            if other == "]" and outer:
                current = outer.pop()
                continue
            if other or outer:
                found = repr(other) if other else "the end of the text"
                raise Malformed(
                    f"invalid GML: expected a key and its value, found {found}", _line(text, position)
                )
            break
        if word == "[":
            value = _List()
            value.entry = position
        elif (value := scalars.get(word)) is None:
            value = scalars[word] = _scalar(word)
        if key not in current:
            current[key] = value
        elif type(current[key]) is list:
            current[key].append(value)
        else:
            current[key] = [value] if current[key] == _LIST_START else [current[key], value]
        if word == "[":
            outer.append(current)
            current = value
            if len(outer) > MAX_DEPTH:
                raise TooLarge(f"lists are nested more than {MAX_DEPTH} deep", _line(text, position))
    return current


def _line(text: str, entry: int) -> int:
    """Return the line on which the entry at this position ends."""
    match = next(islice(_ENTRY.finditer(text), entry, None))
    return text.count("\n", 0, match.end()) + 1


def _scalar(word: str) -> Any:
    if word[0] == '"':
        return _ENTITY.sub(lambda entity: html.unescape(entity[0]), word[1:-1]).strip()
    try:
        number = int(word) if word.lstrip("+-").isdecimal() else float(word)
    except ValueError:
        return word
    return number if isinstance(number, int) or math.isfinite(number) else str(number)


def _lists(parent: _List, key: str) -> list[_List]:
    """Return all GML lists that `parent` has under the key."""
    found = parent.get(key, [])
    found = found if isinstance(found, list) else [found]
    if not all(isinstance(item, _List) for item in found):
        raise Malformed(f"invalid GML: {key!r} should be followed by a list in [ and ]", parent)
    return found


def _graph(graph: _List, creator: object) -> NodeLink:
    nodes, edges = _lists(graph, "node"), _lists(graph, "edge")
    builder = GraphBuilder(graph.get("directed") == 1, str(graph.get("name", "")))
    for node in nodes:
        builder.add_node(_take(node, "id"), node, node)
    for edge in edges:
        builder.add_edge(_take(edge, "source"), _take(edge, "target"), edge, edge)
    may_be_networkx = creator is None and _is_as_networkx_writes(builder)
    is_gephi = str(creator).startswith("Gephi")
    # Gephi says on each edge whether it is directed. If the graph says so itself, that is an attribute.
    marks = [edge["directed"] for edge in edges if "directed" in edge]
    is_said = "directed" in graph or may_be_networkx
    are_directed = []
    if marks and all(mark in (0, 1) for mark in marks) and (is_gephi or not is_said):
        are_directed = [edge.pop("directed", builder.directed) == 1 for edge in edges]
    _clean_attributes(builder, "node", ())
    _clean_attributes(builder, "edge", ("id", "key") if graph.get("multigraph") else ("id",))
    _settle_labels(builder, may_be_networkx)
    if is_gephi:
        set_aside_unit_weights(builder)
    if str(creator).startswith("igraph"):
        builder.note_names("name")
    for values in (*nodes, *edges):
        # Writers quote a label even when it is a number.
        if isinstance(values.get("label"), str):
            values["label"] = typed_value(values["label"])
    builder.settle_direction(are_directed)
    return builder.build()


def _is_as_networkx_writes(builder: GraphBuilder) -> bool:
    """Return whether the nodes are numbered from 0, start with a quoted label, and have no graphics.

    NetworkX names no creator, and writes each node's own id as its label.
    """
    starts = (next(iter(values.items()), (None, None)) for values in builder.nodes.values())
    return (
        list(builder.nodes) == list(range(len(builder.nodes)))
        and all(name == "label" and isinstance(value, str) for name, value in starts)
        and builder.names("node").isdisjoint(_DRAWING)
    )


def _settle_labels(builder: GraphBuilder, may_be_networkx: bool) -> None:
    """Set aside labels that were made from the ids, but note them as names if the nodes have nothing else."""
    if builder.repeats_ids("label"):
        builder.set_aside("node", ["label"], FORCED_LABEL)
    elif may_be_networkx and builder.name_nodes_by_label():
        builder.set_aside("node", ["label"], FORCED_LABEL)
        # Labels such as 7, n7 or (2, 3) only number the nodes.
        patterns = {_NUMBER.sub("#", values["label"]) for values in builder.nodes.values()}
        only_number = len(patterns) == 1 and "#" in patterns.pop()
        if builder.names("node") == {"label"} and not only_number:
            builder.note_names("label")


def _take(element: _List, key: str) -> Any:
    """Remove the key from the element and return its value, which must be a single number or string."""
    value = element.pop(key, None)
    if not isinstance(value, str | int | float):
        raise Malformed(f"invalid GML: this list needs one {key!r}", element)
    return value


def _clean_attributes(builder: GraphBuilder, kind: str, identifiers: tuple[str, ...]) -> None:
    """Remove the graphics, except for a drawn label, and the `identifiers`, which only name an element."""
    names = builder.names(kind)
    if not names:
        return
    if not names.isdisjoint(_DRAWING):
        builder.warn("The graphics were left out.")
    unwanted = names.intersection((*_DRAWING, *identifiers))
    for values in builder.attributes(kind):
        if "label" not in values and (label := _drawn_label(values)):
            values["label"] = label
        for name in unwanted:
            values.pop(name, None)
        for name, value in values.items():
            if isinstance(value, list | dict):
                values[name] = _plain(value)


def _drawn_label(values: Attributes) -> Any:
    drawn = values.get("LabelGraphics")
    return drawn.get("text") if isinstance(drawn, dict) else None


def _plain(value: Any) -> Any:
    """Return the value with ordinary dictionaries in place of GML lists."""
    if isinstance(value, dict):
        return {name: _plain(item) for name, item in value.items()}
    return [_plain(item) for item in value] if isinstance(value, list) else value
