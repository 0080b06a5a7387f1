"""GraphML, read by NetworkX once the dialects of yEd, Gephi and hand-written files are evened out."""

from collections.abc import Iterator
from xml.etree.ElementTree import Element, SubElement, tostring

import networkx as nx

from solvers.graphs.formats.builder import GraphBuilder, Malformed, NodeLink
from solvers.graphs.formats.networkx_bridge import number_edges, reading, take_over
from solvers.graphs.formats.safe_xml import line_of, parse_xml, required

_NAMESPACE = "http://graphml.graphdrawing.org/xmlns"
_GEPHI_DRAWING = {"r", "g", "b", "x", "y", "size"}


def read(text: str) -> Iterator[NodeLink]:
    root = parse_xml(text, "graphml")
    keys = [plain for key in root.iterfind("key") for plain in _plain_keys(key)]
    for graph in root.iterfind("graph"):
        document = Element("graphml", xmlns=_NAMESPACE)
        document.extend([*keys, _flattened(graph)])
        with reading("GraphML"):
            parsed = nx.parse_graphml(tostring(document, "unicode"), force_multigraph=True)
        builder = take_over(parsed, graph.get("id"))
        if {key.get("id") for key in keys} >= _GEPHI_DRAWING:
            _drop_gephi_additions(builder)
        builder.drop_echoes_of_ids("label", "name", "id")
        yield builder.build()


def _plain_keys(key: Element) -> Iterator[Element]:
    """A named, typed key. One that is for all elements becomes two, for NetworkX to apply its default."""
    identifier, scope = required(key, "id"), key.get("for", "all")
    name = "label" if "yfiles.type" in key.attrib else key.get("attr.name", identifier)
    for kind in ("node", "edge") if scope == "all" else (scope,):
        plain = Element("key", {"attr.name": name, "attr.type": key.get("attr.type", "string"), "for": kind})
        plain.set("id", f"{identifier} for edges" if (scope, kind) == ("all", "edge") else identifier)
        if default := key.findtext("default", "").strip():
            SubElement(plain, "default").text = default
        yield plain


def _flattened(graph: Element) -> Element:
    """One graph with the nodes and edges of all nested ones, and text as its only data."""
    for hyperedge in graph.iter("hyperedge"):
        raise Malformed("hyperedges are not supported", line_of(hyperedge))
    nodes, edges = list(graph.iter("node")), list(graph.iter("edge"))
    number_edges(nodes, edges)
    default = str(graph.get("edgedefault") == "directed")
    marks = {edge.attrib.pop("directed", default).lower() in ("true", "1") for edge in edges}
    if len(marks) > 1:
        raise Malformed("the graph mixes directed and undirected edges", line_of(graph))
    directed = marks.pop() if marks else default == "True"
    flat = Element("graph", edgedefault="directed" if directed else "undirected")
    for element in nodes + edges:
        copy = SubElement(flat, element.tag, element.attrib)
        for data in element.iterfind("data"):
            if (value := _text(data)) is not None:
                SubElement(copy, "data", key=required(data, "key")).text = value
    return flat


def _text(data: Element) -> str | None:
    """The value, or of yEd's drawing instructions the label alone."""
    if len(data) == 0:
        return (data.text or "").strip()
    return (data.findtext(".//NodeLabel") or data.findtext(".//EdgeLabel") or "").strip() or None


def _drop_gephi_additions(builder: GraphBuilder) -> None:
    for values in builder.nodes.values():
        for name in _GEPHI_DRAWING:
            values.pop(name, None)
    if all(values.get("weight") == 1 for _, _, values in builder.edges):
        for _, _, values in builder.edges:
            del values["weight"]
