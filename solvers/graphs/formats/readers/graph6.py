"""Reads nauty's graph6 and sparse6 with NetworkX. Each line is one graph."""

import re
from collections.abc import Iterator

import networkx as nx
from networkx.readwrite.graph6 import data_to_n

from solvers.graphs.formats.builder import GraphBuilder, Malformed, NodeLink, check_declared

_HEADER = re.compile(r"^>>(graph|sparse)6<<")
_CODE = re.compile(r":?[?-~]+")
_MAX_SIZE_CHARACTERS = 8  # the format spells the number of nodes in at most so many


def read(text: str) -> Iterator[NodeLink]:
    for number, line in enumerate(text.split("\n"), 1):
        if code := _HEADER.sub("", line.strip()):
            graph = _decoded(code, number)
            builder = GraphBuilder()
            builder.nodes = {node: {} for node in graph}
            builder.edges = [(a, b, {}) for a, b in graph.edges()]
            yield builder.build()


def _decoded(code: str, number: int) -> nx.Graph:
    if code.startswith(("&", ">>digraph6")):
        raise Malformed("digraph6 is not read: list the arcs, with nauty's showg -e", number)
    try:
        if not _CODE.fullmatch(code):
            raise nx.NetworkXError("its characters run from ? to ~")
        nodes, _ = data_to_n([ord(sign) - ord("?") for sign in code.lstrip(":")[:_MAX_SIZE_CHARACTERS]])
        check_declared(nodes, len(code), number)
        if code.startswith(":"):
            return nx.from_sparse6_bytes(code.encode())
        return nx.from_graph6_bytes(code.encode())
    except (nx.NetworkXError, IndexError) as error:
        raise Malformed(f"invalid graph6 or sparse6: {error}", number) from None
