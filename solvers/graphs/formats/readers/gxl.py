"""Reads GXL graphs, and the CXL lists in which the IAM and GREYC data sets collect them."""

import math
from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import Element

from solvers.graphs.formats.builder import Attributes, GraphBuilder, Malformed, NodeLink
from solvers.graphs.formats.common.safe_xml import link_of, required, xml_document

_NUMBERS = {"int", "integer", "long", "float", "double"}
_MAX_INTEGER_LENGTH = 99  # longer ones are read as floats, since `int` refuses very long numbers


def read(text: str) -> Iterator[NodeLink]:
    with xml_document(text, "gxl") as root:
        for graph in root.iterfind("graph"):
            yield _graph(graph)


def read_collection(text: str) -> list[tuple[str, str | None]]:
    """Return the file and the class of each graph that a CXL file lists."""
    with xml_document(text, "GraphCollection") as root:
        entries = root.findall(".//*[@file]")
    return [(entry.attrib["file"], entry.get("class", "").strip() or None) for entry in entries]


def _graph(graph: Element) -> NodeLink:
    unsupported = graph.findall("rel") + graph.findall("*/graph")
    if unsupported:
        raise Malformed("hyperedges and graphs inside nodes are not supported", unsupported[0])
    builder = GraphBuilder(
        not graph.get("edgemode", "directed").lower().endswith("undirected"), graph.get("id")
    )
    for node in graph.iterfind("node"):
        builder.add_node(required(node, "id"), _attributes(node), node)
    for edge in graph.iterfind("edge"):
        builder.add_edge(required(edge, "from"), required(edge, "to"), _attributes(edge), edge)
    marks = (edge.get("isdirected", str(builder.directed)) for edge in graph.iterfind("edge"))
    builder.settle_direction([mark.lower() == "true" for mark in marks])
    builder.merge_mirrored_edges()
    return builder.build()


def _attributes(element: Element) -> Attributes:
    attributes: Attributes = {}
    if (kind := element.find("type")) is not None:
        # The name in its schema, wherever that file is kept.
        attributes["type"] = link_of(kind).rpartition("#")[2]
    for attribute in element.findall("attr"):
        # The value comes last, after the attribute's own type and attributes.
        name = required(attribute, "name")
        if name == "type" and kind is not None:
            attributes["type_"] = attributes[name]
        attributes[name] = _value(attribute[-1] if len(attribute) else attribute)
    return attributes


def _value(element: Element) -> Any:
    kind, text = element.tag.lower(), (element.text or "").strip()
    if kind in _NUMBERS:
        return _number(text)
    if kind in ("bool", "boolean"):
        return text.lower() in ("true", "1")
    if kind in ("seq", "tup"):
        return [_value(item) for item in element]
    if kind in ("set", "bag"):
        return sorted((_value(item) for item in element), key=repr)
    if kind == "locator":
        return link_of(element)
    return text


def _number(text: str) -> int | float | str:
    """Return the finite number that the text spells, or else the text.

    IAM's Protein data set keeps its sequences, "INF" among them, in <int>.
    """
    try:
        number = float(text.replace(",", "."))
    except ValueError:
        return text
    if not math.isfinite(number):
        return text
    return int(text) if len(text) <= _MAX_INTEGER_LENGTH and text.lstrip("+-").isdecimal() else number
