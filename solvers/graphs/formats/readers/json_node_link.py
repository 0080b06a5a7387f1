"""Brings JSON that lists nodes and edges in other words, or as neighbours or children, to node-link form."""

from typing import Any

from solvers.graphs.formats.builder import DIRECTION_ADVICE, GraphBuilder, Hints, Malformed, NodeLink
from solvers.graphs.formats.readers.json_tables import Document, is_records, table_of
from solvers.graphs.formats.readers.tables.end_names import named_ends
from solvers.graphs.formats.readers.tables.header import header_with_names, numbered_columns
from solvers.graphs.formats.readers.tables.layout import NAME_THE_ENDS, SAMPLE_ROWS
from solvers.graphs.notes import KEY

NODES_KEYS = ("nodes", "vertices", "Nodes", "Vertices")
EDGES_KEYS = ("edges", "links", "arcs", "relationships", "rels", "Edges", "Links")
_ID_KEYS = ("id", "_id", "ID", "Id", "key", "node", "node_id", "name", "label")
_UNDIRECTED = f"The edges were read as undirected; {DIRECTION_ADVICE}."


def node_link(document: Document, hints: Hints) -> NodeLink:
    """Return a document that has a list of nodes or of edges, under the keys of node-link JSON.

    What is not understood is left as it is, for the check of node-link JSON to refuse with its place.
    """
    graph = dict(document)
    for usual, others in (({"nodes"}, NODES_KEYS), ({"edges", "links"}, EDGES_KEYS)):
        if usual.isdisjoint(graph) and (key := next((key for key in others if key in graph), None)):
            graph[others[0]] = graph.pop(key)
    if hints.directed:
        graph.setdefault("directed", True)
    nodes = graph.get("nodes")
    if isinstance(nodes, dict) and is_records(list(nodes.values())):  # by their ids, as in JSON Graph Format
        graph["nodes"] = [{**values, "id": node} for node, values in nodes.items()]
    edges_key = "links" if "links" in graph else "edges"
    if is_records(graph.get(edges_key)):
        graph[edges_key] = _with_plain_ends(graph, graph[edges_key], hints)
    if is_records(graph.get("nodes")) and not any("id" in node for node in graph["nodes"]):
        graph["nodes"] = _with_ids(graph["nodes"], graph.get(edges_key))
    return graph if graph == document else {"directed": False} | graph


def from_adjacency(document: Document) -> NodeLink:
    """Convert NetworkX's `adjacency_data`, which lists each node's edges beside the nodes."""
    graph = dict(document)
    nodes, lists = graph["nodes"], graph.pop("adjacency")
    fit = isinstance(nodes, list) and isinstance(lists, list) and len(nodes) == len(lists)
    if not fit or not all(
        isinstance(arcs, list) and all(map(_has_id, [node, *arcs]))
        for node, arcs in zip(nodes, lists, strict=True)
    ):
        raise Malformed("'adjacency' should have an array for each node, of objects with an 'id'")
    position = {repr(node["id"]): at for at, node in enumerate(nodes)}
    edges = []
    listed: set[tuple[int, int]] = set()
    for at, (node, arcs) in enumerate(zip(nodes, lists, strict=True)):
        for arc in arcs:
            # An undirected edge is listed from both its ends.
            other = position.get(repr(arc["id"]), at)
            if graph.get("directed") or other >= at or (other, at) not in listed:
                listed.add((at, other))
                values = {name: value for name, value in arc.items() if name != "id"}
                edges.append({**values, "source": node["id"], "target": arc["id"]})
    about = graph.get("graph")
    if isinstance(about, list):  # NetworkX writes the graph's attributes as pairs here.
        graph["graph"] = {
            str(pair[0]): pair[1] for pair in about if isinstance(pair, list) and len(pair) == 2
        }
    return graph | {"edges": edges}


def from_children(root: Document, hints: Hints) -> NodeLink:
    """Convert a tree whose nodes nest under `children`, as in NetworkX's `tree_data` and D3's hierarchies."""
    builder = GraphBuilder(hints.directed)
    waiting: list[tuple[Any, Any]] = [(None, root)]
    while waiting:
        parent, given = waiting.pop()
        if not isinstance(given, dict) or not isinstance(given.get("children") or [], list):
            raise Malformed("'children' should be an array of objects")
        values = {name: value for name, value in given.items() if name != "children"}
        node = values.pop("id", None) if "id" in root else len(builder.nodes)
        if type(node) not in (str, int, float):
            raise Malformed(f"a node has no 'id': {str(values)[:60]}")
        builder.add_node(node, values)
        if parent is not None:
            builder.add_edge(parent, node, {})
        waiting += [(node, child) for child in reversed(given.get("children") or [])]
    if builder.edges and not hints.directed:
        builder.warn(_UNDIRECTED)
    return builder.build()


def from_neo4j(records: list[Document]) -> Document:
    """Return the lines of an export by Neo4j's APOC, which are nodes and relationships, as one document."""
    document: Document = {"directed": True, "multigraph": True, "nodes": [], "edges": []}
    for record in records:
        properties = record.get("properties")
        values = properties if isinstance(properties, dict) else {}
        if record.get("type") == "node":
            document["nodes"].append({**values, "labels": record.get("labels", []), "id": record.get("id")})
        else:
            ends = {"source": record.get("start"), "target": record.get("end")}
            document["edges"].append({**values, "label": record.get("label"), **ends})
    return document


def _has_id(element: Any) -> bool:
    return isinstance(element, dict) and "id" in element


def _with_plain_ends(graph: Document, edges: list[Document], hints: Hints) -> list[Document]:
    """Return the edges with their ends' ids under `source` and `target`. Guesses are noted in `graph`."""
    first = edges[0]
    keys = ("source", "target")
    if hints.ends or not first.keys() >= set(keys):
        keys = _end_keys(graph, edges, hints) or keys
    if keys == ("source", "target") and not _has_id(first.get("source")):
        return edges
    renamed = []
    for edge in edges:
        values = {
            f"{name}_" if name in ("source", "target") else name: value
            for name, value in edge.items()
            if name not in keys
        }
        # D3 and Neo4j put a whole node in the place of its id.
        ends = {
            end: edge[key]["id"] if _has_id(edge[key]) else edge[key]
            for end, key in zip(("source", "target"), keys, strict=True)
            if key in edge
        }
        renamed.append(ends | values)
    return renamed


def _end_keys(graph: Document, edges: list[Document], hints: Hints) -> tuple[str, str] | None:
    """Return the two keys of the edges that hold their ends, or None if the edges have too few keys."""
    table = table_of(edges[:SAMPLE_ROWS])
    if table.width < 2:
        return None
    header = table.rows[0]
    if hints.ends:
        columns = numbered_columns(hints.ends)
        if not columns or max(columns) >= len(header):
            try:
                _, columns = header_with_names(table.part(0, 1), hints.ends)
            except Malformed:
                if {"source", "target"} <= set(header):  # They were meant for a table beside this file.
                    return None
                raise
    elif offered := named_ends(header, table.rows[1:]):
        columns = offered[0].columns
        if offered[0].has_direction and "directed" not in graph:
            _warn(graph, _UNDIRECTED)
    else:
        columns = _columns_of_ids(graph, header, edges)
    return header[columns[0]], header[columns[1]]


def _columns_of_ids(graph: Document, keys: list[str], edges: list[Document]) -> tuple[int, int]:
    """Return the positions of the only two keys whose values are all ids of nodes, or raise `Malformed`."""
    nodes = graph.get("nodes")
    ids = (
        {repr(node["id"] if _has_id(node) else node) for node in nodes} if isinstance(nodes, list) else set()
    )
    found = [
        at for at, key in enumerate(keys) if key != "id" and all(repr(edge.get(key)) in ids for edge in edges)
    ]
    if len(found) != 2:
        raise Malformed(f"an edge needs a 'source' and a 'target'. If they have other names, {NAME_THE_ENDS}")
    first, second = found
    shown = f"{keys[first][:40]!r} and {keys[second][:40]!r}"
    _warn(
        graph,
        f"The keys {shown} were taken for the ends. If not, {NAME_THE_ENDS}.",
    )
    return first, second


def _with_ids(nodes: list[Document], edges: Any) -> list[Document]:
    """Return nodes that lack an `id` with one: the key that the edges refer to, or else their position.

    In D3's older files, links give the positions of their nodes.
    """
    edges = edges if is_records(edges) else []
    ends = [edge.get(end) for edge in edges for end in ("source", "target")]
    for key in _ID_KEYS:
        ids = {repr(node[key]) for node in nodes if key in node}
        is_position = key in ("name", "label") and ends and type(ends[0]) is int
        if ends and not is_position and len(ids) == len(nodes) and ids.issuperset(map(repr, ends)):
            return [{"id": node[key]} | {name: node[name] for name in node if name != key} for node in nodes]
    if ends and type(ends[0]) is int:
        return [{"id": position, **node} for position, node in enumerate(nodes)]
    return nodes


def _warn(graph: Document, warning: str) -> None:
    about = graph.get("graph")
    graph["graph"] = (about if isinstance(about, dict) else {}) | {KEY: {"warnings": [warning]}}
