"""GEXF, read by NetworkX without what only serves Gephi's drawing."""

import io
from collections.abc import Iterator
from xml.etree.ElementTree import Element, SubElement, tostring

import networkx as nx

from solvers.graphs.formats.builder import Attributes, Malformed, NodeLink
from solvers.graphs.formats.networkx_bridge import number_edges, reading, take_over
from solvers.graphs.formats.safe_xml import line_of, parse_xml, required
from solvers.graphs.formats.values import typed_value

_NAMESPACE = "http://www.gexf.net/1.2draft"
_TYPES = {"integer", "long", "float", "double", "boolean"}
# Keeps declared attributes apart from the names that NetworkX fills in or reserves, such as id and key.
_DECLARED = "@"


def read(text: str) -> Iterator[NodeLink]:
    for graph in parse_xml(text, "gexf").iterfind("graph"):
        document = Element("gexf", xmlns=_NAMESPACE)
        document.append(_static(graph))
        with reading("GEXF"):
            parsed = nx.read_gexf(io.BytesIO(tostring(document)))
        builder = take_over(_keyed_by_id(parsed), graph.get("name"))
        builder.drop_echoes_of_ids("label")
        for values in (*builder.nodes.values(), *(values for _, _, values in builder.edges)):
            _keep_content(values)
        yield builder.build()


def _static(graph: Element) -> Element:
    """The graph with no hierarchy, time spans or drawing."""
    nodes, edges = list(graph.iter("node")), list(graph.iter("edge"))
    number_edges(nodes, edges)
    default = graph.get("defaultedgetype", "undirected")
    kinds = {edge.get("type", default) for edge in edges} or {default}
    if "directed" in kinds and len(kinds) > 1:
        raise Malformed("the graph mixes directed and undirected edges", line_of(graph))
    static = Element("graph", defaultedgetype="directed" if "directed" in kinds else "undirected")
    for kind in ("node", "edge"):
        declarations = SubElement(static, "attributes", {"class": kind})
        declarations.extend(map(_declaration, graph.findall(f"attributes[@class='{kind}']/attribute")))
    SubElement(static, "nodes").extend([_bare(node) for node in nodes])
    SubElement(static, "edges").extend([_bare(edge) for edge in edges])
    return static


def _declaration(attribute: Element) -> Element:
    attribute.set("title", _DECLARED + attribute.get("title", required(attribute, "id")))
    if attribute.get("type") not in _TYPES:
        attribute.set("type", "string")
    return attribute


def _bare(element: Element) -> Element:
    fields = ("id", "source", "target", "label", "weight")
    bare = Element(element.tag, {name: value for name, value in element.items() if name in fields})
    bare.extend(element.findall("attvalues"))
    return bare


def _keyed_by_id(graph: nx.Graph) -> nx.MultiGraph:
    if graph.is_multigraph():
        return graph
    keyed = nx.MultiDiGraph(**graph.graph) if graph.is_directed() else nx.MultiGraph(**graph.graph)
    keyed.add_nodes_from(graph.nodes(data=True))
    keyed.add_edges_from((a, b, values["id"], values) for a, b, values in graph.edges(data=True))
    return keyed


def _keep_content(values: Attributes) -> None:
    content = {"weight": values["weight"]} if "weight" in values else {}
    if values.get("label") is not None:
        content["label"] = typed_value(values["label"])
    content |= {name[1:]: value for name, value in values.items() if name.startswith(_DECLARED)}
    content.pop("networkx_key", None)
    values.clear()
    values.update(content)
