"""GML, read by NetworkX."""

import re
from collections.abc import Hashable, Iterator

import networkx as nx

from solvers.graphs.formats.builder import (
    MAX_ELEMENTS,
    Attributes,
    GraphBuilder,
    Malformed,
    NodeLink,
    TooLarge,
)
from solvers.graphs.formats.networkx_bridge import reading
from solvers.graphs.formats.values import typed_value

_DRAWING = ("graphics", "LabelGraphics")


def read(text: str) -> Iterator[NodeLink]:
    if text.count("[") > 2 * MAX_ELEMENTS:
        raise TooLarge(f"the graph has more than {MAX_ELEMENTS:,} nodes and edges")
    try:
        graph = _parse(text)
    except Malformed as error:
        if "is duplicated" not in str(error):
            raise
        # Only NetworkX announces parallel edges.
        graph = _parse(re.sub(r"\bgraph\s*\[", r"\g<0> multigraph 1 ", text, count=1))
    names = _names(graph, text)
    builder = GraphBuilder(graph.is_directed(), str(graph.graph.get("name", "")))
    for node, values in graph.nodes(data=True):
        builder.add_node(names.get(node, node), _content(values, *(("label",) if names else ())))
    for a, b, values in graph.edges(data=True):
        builder.add_edge(names.get(a, a), names.get(b, b), _content(values, "id"))
    builder.drop_echoes_of_ids("label", "name")
    yield builder.build()


def _parse(text: str) -> nx.Graph:
    # NetworkX takes a lone quotation mark in a comment for the start of a string.
    lines = ["" if line.lstrip().startswith("#") else line for line in text.split("\n")]
    try:
        with reading("GML"):
            return nx.parse_gml(lines, label=None)
    except Malformed as error:
        if place := re.fullmatch(r"(.*) at \((\d+), \d+\)", str(error)):
            raise Malformed(place[1], int(place[2])) from None
        raise


def _names(graph: nx.Graph, text: str) -> dict[Hashable, Hashable]:
    """NetworkX numbers the nodes from 0 and moves their ids to `label`. Other writers sign as Creator."""
    labels = [label for _, label in graph.nodes(data="label") if isinstance(label, str)]
    numbered = list(graph) == list(range(len(graph)))
    if not numbered or len(set(labels)) < len(graph) or re.search(r"^Creator\b", text, re.MULTILINE):
        return {}
    return {node: node if label == str(node) else label for node, label in enumerate(labels)}


def _content(values: Attributes, *identifiers: str) -> Attributes:
    content = {name: value for name, value in values.items() if name not in (*_DRAWING, *identifiers)}
    if isinstance(content.get("label"), str):
        # Writers quote a label even when it is a number.
        content["label"] = typed_value(content["label"])
    return {name: list(value) if isinstance(value, tuple) else value for name, value in content.items()}
