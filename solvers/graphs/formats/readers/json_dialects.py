"""Tells the dialect of JSON by its keys, and reads those of Cytoscape, graphology, GEDGNN and SimGNN."""

from collections.abc import Hashable, Iterable, Iterator
from functools import partial
from typing import Any

from solvers.graphs.formats.builder import (
    BOOKKEEPING,
    DIRECTION_ADVICE,
    GraphBuilder,
    Hints,
    Malformed,
    NodeLink,
    Record,
)
from solvers.graphs.formats.common.lenient_json import json_values
from solvers.graphs.formats.common.lines import content_lines
from solvers.graphs.formats.common.records import read_records
from solvers.graphs.formats.common.writer_additions import (
    set_aside_cytoscape_additions,
    set_aside_gephi_additions,
)
from solvers.graphs.formats.expansion import ExpansionBudget
from solvers.graphs.formats.readers.json_node_link import (
    EDGES_KEYS,
    NODES_KEYS,
    from_adjacency,
    from_children,
    from_neo4j,
    node_link,
)
from solvers.graphs.formats.readers.json_tables import Document, graphs_of, is_records, records_in

_NODE_LINK_KEYS = {"nodes", "edges", "links"}


def read(text: str, hints: Hints) -> Iterator[NodeLink]:
    """Yield the graphs in a text that holds one, an array of them, or one after another."""
    try:
        values = json_values(text)
    except Malformed:
        # A fault in one of many lines that each hold a graph need not cost the others.
        records = [(number, line, "") for number, line in content_lines(text)]
        if not hints.skips_invalid or not any(_is_graph_line(line) for _, line, _ in records[:2]):
            raise
        yield from read_records(partial(_all_lines, hints), records, hints._replace(bulk=None))
        return
    if len(values) > 1 and _is_table(values):
        values = [values]
    for value in values:
        yield from _graphs_in(value, hints)


def _is_graph_line(line: str) -> bool:
    """Return whether a line holds a whole graph by itself."""
    try:
        return line.startswith("{") and all(map(_is_graph, json_values(line)))
    except Malformed:
        return False


def _all_lines(hints: Hints, records: Iterable[Record]) -> Iterator[NodeLink]:
    for number, line, _ in records:
        try:
            graphs = [graph for value in json_values(line) for graph in _graphs_in(value, hints)]
        except Malformed as error:
            raise type(error)(error.reason, number) from None
        for graph in graphs:
            if not isinstance(graph.get("graph"), dict):  # It may have to take the warning.
                graph["graph"] = {}
            yield graph


def _is_graph(document: Any) -> bool:
    """Return whether the value is an object with a key under which some dialect lists a graph."""
    keys = (*NODES_KEYS, *EDGES_KEYS, "elements", "graph", "graphs", "graph_1", "children")
    return isinstance(document, dict) and any(isinstance(document.get(key), list | dict) for key in keys)


def _is_table(value: Any) -> bool:
    return is_records(value) and not any(
        document.keys() & _NODE_LINK_KEYS or _is_graph(document) for document in value
    )


def _graphs_in(value: Any, hints: Hints) -> Iterator[NodeLink]:
    """Yield the graphs in one JSON value, telling each one's dialect by its keys."""
    if isinstance(_first(value).get("data"), dict) and "elements" not in value[0]:
        value = {"elements": value}
    elif _first(value).get("type") == "node" and is_records(value):
        value = from_neo4j(value)
    if _is_table(value):
        yield from graphs_of(value, hints)
        return
    for given in value if isinstance(value, list) else [value]:
        for document in _unwrapped(given):
            yield from _graphs_of_document(document, hints)


def _unwrapped(document: Any) -> list[Any]:
    """Return the graphs that JSON Graph Format holds under `graph` or `graphs`, or else the document."""
    if not isinstance(document, dict) or document.keys() & {*_NODE_LINK_KEYS, "elements"}:
        return [document]
    inner = document.get("graphs", [document.get("graph")])
    return inner if is_records(inner) and all(map(_is_graph, inner)) else [document]


def _graphs_of_document(document: Any, hints: Hints) -> Iterator[NodeLink]:
    keys = document.keys() if isinstance(document, dict) else set()
    if "elements" in keys:
        yield _cytoscape(document["elements"], document, hints)
    elif "nodes" in keys and _first(document["nodes"]).keys() & {"id", "data"} == {"data"}:
        yield _cytoscape(document, document, hints)
    elif (
        "nodes" in keys
        and _first(document["nodes"]).keys() & {"id", "key"} == {"key"}
        and _has_plain_ends(document)
    ):
        yield _graphology(document)
    elif keys & {"adjacency", *_NODE_LINK_KEYS} == {"adjacency", "nodes"}:
        yield from_adjacency(document)
    elif keys & {*NODES_KEYS, *EDGES_KEYS}:
        yield node_link(document, hints)
    elif keys >= {"graph_1", "graph_2"}:
        yield numbered_graph(document, "_1", hints)
        yield numbered_graph(document, "_2", hints)
    elif "graph" in keys and isinstance(document["graph"], list):
        yield numbered_graph(document, "", hints)
    elif "children" in keys:
        yield from_children(document, hints)
    else:
        yield from graphs_of((records_in(document) if keys else None) or [], hints)


def _has_plain_ends(document: Document) -> bool:
    """Return whether the edges are as graphology has them. GoJS has `key` too, but `from` and `to`."""
    return "links" not in document and "source" in (_first(document.get("edges")) or {"source": None})


def _first(items: Any) -> Document:
    """Return the first item if `items` is an array that starts with an object, and else an empty object."""
    return items[0] if isinstance(items, list) and items and isinstance(items[0], dict) else {}


def _objects(holder: Any, name: str) -> list[Document]:
    """Return the array of objects under `name`, which is empty if the name is absent."""
    items = holder.get(name, []) if isinstance(holder, dict) else None
    if not isinstance(items, list) or not all(isinstance(item, dict) for item in items):
        raise Malformed(f"{name!r} should be an array of objects")
    return items


def _object(holder: Document, name: str) -> Document:
    """Return a copy of the object under `name`, so that the caller can take ids out of it."""
    if not isinstance(found := holder.get(name, {}), dict):
        raise Malformed(f"{name!r} should be an object, not {str(found)[:40]!r}")
    return dict(found)


def _id(holder: Document, name: str) -> str:
    """Remove an id from `holder` and return it as text, which is how Cytoscape and graphology compare ids."""
    if type(holder.get(name)) not in (str, int, float, list):
        raise Malformed(f"an element has no {name!r}: {str(holder)[:60]}")
    value = holder.pop(name)
    return str(tuple(value) if isinstance(value, list) else value)


def _cytoscape(elements: Any, document: Document, hints: Hints) -> NodeLink:
    """Convert Cytoscape's elements: one array of nodes and edges, or an object with an array of each."""
    if isinstance(elements, list):
        mixed = _objects(document, "elements")
        edges = [item for item in mixed if _is_cytoscape_edge(item)]
        nodes = [item for item in mixed if not _is_cytoscape_edge(item)]
    else:
        nodes, edges = _objects(elements, "nodes"), _objects(elements, "edges")
    builder = GraphBuilder(document.get("directed", hints.directed) is True)
    for node in nodes:
        values = _object(node, "data")
        builder.add_node(_id(values, "id"), values)
    for edge in edges:
        values = _object(edge, "data")
        values.pop("id", None)
        if document.get("multigraph"):
            values.pop("key", None)
        builder.add_edge(_id(values, "source"), _id(values, "target"), values)
    if "directed" not in document and not hints.directed and edges:
        builder.warn(f"The edges were read as undirected; {DIRECTION_ADVICE}.")
    if any("position" in node for node in nodes):
        builder.warn("The nodes' positions were left out.")
    if "SUID" in builder.names("node"):
        set_aside_cytoscape_additions(builder)
    if "multigraph" in document:  # NetworkX wrote it
        builder.set_aside("node", filter(builder.repeats_ids, ("name", "value")), BOOKKEEPING)
    return builder.build()


def _is_cytoscape_edge(element: Document) -> bool:
    return _object(element, "data").keys() >= {"source", "target"}


def _graphology(document: Document) -> NodeLink:
    """Convert the JSON of graphology, which Gephi writes too."""
    edges, kind = _objects(document, "edges"), _object(document, "options").get("type", "mixed")
    are_directed = [kind != "undirected" and not edge.get("undirected") for edge in edges]
    attributes = _object(document, "attributes")
    builder = GraphBuilder(kind == "directed", str(attributes.get("name", "")))
    for node in _objects(document, "nodes"):
        builder.add_node(_id(node, "key"), _object(node, "attributes") | _other_fields(node))
    for edge in edges:
        builder.add_edge(
            _id(edge, "source"), _id(edge, "target"), _object(edge, "attributes") | _other_fields(edge)
        )
    builder.settle_direction(are_directed)
    if "Gephi" in str(attributes.get("creator")):
        set_aside_gephi_additions(builder)
    return builder.build()


def _other_fields(element: Document) -> Document:
    """Return the fields of an element that graphology does not define. They count as attributes."""
    return {name: value for name, value in element.items() if name not in ("key", "attributes", "undirected")}


def numbered_graph(document: Document, suffix: str, hints: Hints) -> NodeLink:
    """Convert GEDGNN's graph, or one of SimGNN's two: pairs of node numbers, and a label for each node."""
    pairs, labels = document[f"graph{suffix}"], document.get(f"labels{suffix}")
    if not isinstance(pairs, list) or not all(_is_numbered_pair(pair) for pair in pairs):
        raise Malformed(f"'graph{suffix}' should be an array of pairs of node numbers")
    if not isinstance(labels, list | None):
        raise Malformed(f"'labels{suffix}' should be an array with a label for each node")
    count = document.get("n", len(labels) if labels else 1 + max(map(max, pairs), default=-1))
    if type(count) is not int or (labels and len(labels) != count):
        raise Malformed(f"'n' should be the number of nodes, and of labels, not {str(count)[:40]}")
    ExpansionBudget(2 * len(pairs) + len(labels or ())).charge_declared(count)
    builder = GraphBuilder(hints.directed, f"graph{suffix}" if suffix else None)
    nodes: dict[Hashable, Document] = {
        node: {"label": labels[node]} if labels else {} for node in range(count)
    }
    builder.nodes = nodes
    for a, b in pairs:
        builder.add_edge(a, b, {})
    builder.merge_mirrored_edges()
    return builder.build()


def _is_numbered_pair(pair: Any) -> bool:
    return isinstance(pair, list) and len(pair) == 2 and type(pair[0]) is int and type(pair[1]) is int
