"""Writes the result for two graphs as the text of a file, in the format that its extension names."""

import io
import json
from collections.abc import Callable, Hashable, Iterator
from typing import Any

from solvers.batches.spreadsheet import csv_text, name_cell
from solvers.presentation.drawing.style import LOOKS
from solvers.presentation.markup import xml_safe
from solvers.presentation.overlay import SIDES, Overlay
from solvers.presentation.wording import Wording, as_json

# GraphML's widest integer has 64 bits.
_MAX_LONG = 2**63 - 1
_DOT_LOOKS = {
    "substitute": {"color": LOOKS["changed"].ink, "style": "dotted"},
    "delete": {"color": LOOKS["deleted"].ink, "style": "dashed"},
    "insert": {"color": LOOKS["inserted"].ink, "style": "bold"},
}


def _json(overlay: Overlay) -> str:
    return json.dumps(overlay.result) + "\n"


def _csv(overlay: Overlay) -> str:
    """Return a row for each edit. Ids are JSON, so that 1 and "1" stay apart and none is a formula."""
    wording = Wording(overlay)
    lines: list[list[Any]] = [["op", "kind", "source", "target", "cost", "name", "before", "after"]]
    for edit, element in zip(overlay.result["edit_path"], overlay.path, strict=True):
        ids = [edit[side] for side in SIDES]
        attributes = [overlay.attributes(element, side) for side in SIDES]
        source, target, before, after = (None if each is None else as_json(each) for each in ids + attributes)
        name = name_cell(wording.name(element), 0)
        lines.append([edit["op"], edit["kind"], source, target, edit["cost"], name, before, after])
    return csv_text(lines)


def _svg(overlay: Overlay) -> str:
    from solvers.presentation.drawing.document import svg_document
    from solvers.presentation.drawing.figure import Figure

    return svg_document(Figure(overlay)) + "\n"


def _graphml(overlay: Overlay) -> str:
    import networkx as nx

    graph = _flat_graph(overlay)
    # GraphML declares one type for each attribute.
    for elements in (graph.nodes(data=True), graph.edges(data=True)):
        _unify_types([attributes for *_, attributes in elements])
    if graph.is_multigraph():
        # NetworkX writes an edge's key as its id, which must be unique in the whole graph.
        edges = [(a, b, f"e{at}", attributes) for at, (a, b, attributes) in enumerate(graph.edges(data=True))]
        graph.clear_edges()
        graph.add_edges_from(edges)
    file = io.BytesIO()
    nx.write_graphml_xml(graph, file)
    return file.getvalue().decode()


def _dot(overlay: Overlay) -> str:
    """Return the merged graph, with a colour and a style for each edit."""
    graph = _flat_graph(overlay)
    kind, joint = ("digraph", "->") if graph.is_directed() else ("graph", "--")
    nodes = [f"  {_quoted(node)} [{_dot_attributes(each)}]" for node, each in graph.nodes(data=True)]
    edges = [
        f"  {_quoted(a)} {joint} {_quoted(b)} [{_dot_attributes(each)}]"
        for a, b, each in graph.edges(data=True)
    ]
    return "\n".join([f"{kind} {{", *nodes, *edges, "}", ""])


WRITERS: dict[str, Callable[[Overlay], str]] = {
    ".json": _json,
    ".csv": _csv,
    ".svg": _svg,
    ".graphml": _graphml,
    ".dot": _dot,
}


def _flat_graph(overlay: Overlay) -> Any:
    """Return the merged graph with text for ids, and `before.NAME` and `after.NAME` for each attribute."""
    import networkx as nx

    from solvers.presentation.networkx_graphs import merged_graph

    graph = merged_graph(overlay)
    for *_, attributes in [*graph.nodes(data=True), *graph.edges(data=True)]:
        attributes.update(
            [each for side in ("before", "after") for each in _flattened(side, attributes.pop(side))]
        )
    texts: dict[Hashable, str] = {node: xml_safe(_text(node)) for node in graph}
    if len(set(texts.values())) < len(texts):  # as with 1 and "1"
        texts = {node: json.dumps(node) for node in graph}
    return nx.relabel_nodes(graph, texts)


def _flattened(side: str, attributes: dict[str, Any] | None) -> Iterator[tuple[str, Any]]:
    for name, value in (attributes or {}).items():
        is_number = isinstance(value, float) or (isinstance(value, int) and abs(value) <= _MAX_LONG)
        yield xml_safe(f"{side}.{name}"), value if is_number else xml_safe(_text(value))


def _unify_types(elements: list[dict[str, Any]]) -> None:
    """Turn an attribute's values into floats if they are numbers of both kinds, and else into text."""
    types: dict[str, set[type]] = {}
    for attributes in elements:
        for name, value in attributes.items():
            types.setdefault(name, set()).add(type(value))
    common = {
        name: float if found == {int, float} else _text for name, found in types.items() if len(found) > 1
    }
    for attributes in elements:
        attributes.update({name: common[name](attributes[name]) for name in common.keys() & attributes})


def _dot_attributes(attributes: dict[str, Any]) -> str:
    is_free_match = attributes["edit"] == "substitute" and not attributes["cost"]
    look = {} if is_free_match else _DOT_LOOKS.get(attributes["edit"], {})
    return ", ".join(
        f"{_quoted(name)}={_quoted(_text(value))}" for name, value in (attributes | look).items()
    )


def _text(value: Any) -> str:
    return value if isinstance(value, str) else as_json(value)


def _quoted(text: str) -> str:
    escaped = text.replace("\\", "\\\\").replace('"', '\\"')
    return f'"{escaped}"'
