"""Running NetworkX's readers, and taking their graphs over."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from xml.etree.ElementTree import Element

import networkx as nx

from solvers.graphs.formats.builder import GraphBuilder, Malformed
from solvers.graphs.formats.safe_xml import line_of, required


@contextmanager
def reading(format_name: str) -> Iterator[None]:
    """On bad text these readers raise whatever they happen to run into."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except KeyError as error:
        raise Malformed(f"invalid {format_name}: unknown type or value {str(error)[:200]}") from None
    except (nx.NetworkXError, ValueError, TypeError, AttributeError, IndexError, RecursionError) as error:
        raise Malformed(f"invalid {format_name}: {str(error)[:200]}") from None


def number_edges(nodes: list[Element], edges: list[Element]) -> None:
    """Check ids, and make each edge's id its position.

    NetworkX would merge nodes or edges with one id, invent missing ends and lose the order of the edges.
    """
    outline = GraphBuilder()
    for node in nodes:
        outline.add_node(required(node, "id"), {}, line_of(node))
    for position, edge in enumerate(edges):
        outline.add_edge(required(edge, "source"), required(edge, "target"), {}, line_of(edge))
        edge.set("id", str(position))


def take_over(graph: nx.MultiGraph, name: str | None) -> GraphBuilder:
    """The nodes and edges of a graph read after `number_edges`, with their defaults filled in."""
    builder = GraphBuilder(graph.is_directed(), name)
    for node, values in graph.nodes(data=True):
        builder.add_node(node, graph.graph.get("node_default", {}) | values)
    for a, b, _, values in sorted(graph.edges(keys=True, data=True), key=lambda edge: int(edge[2])):
        builder.add_edge(a, b, graph.graph.get("edge_default", {}) | values)
    return builder
