"""Reads nauty's graph6 and sparse6 with NetworkX. Each line is one graph."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator

import networkx as nx
from networkx.readwrite.graph6 import data_to_n

from solvers.graphs.formats.builder import GraphBuilder, Hints, Malformed, NodeLink, Record
from solvers.graphs.formats.common.records import read_records
from solvers.graphs.formats.expansion import ExpansionBudget

_HEADER = re.compile(r"^>>(graph|sparse)6<<")
_CODE = re.compile(r":?[?-~]+")
_MAX_SIZE_CHARACTERS = 8  # the format spells the number of nodes in at most so many
# A character of graph6 holds six pairs of nodes, so a random graph has this many edges in it.
_EDGES_PER_CHARACTER = 3
_SMALL_GRAPH_CHARACTERS = 10  # added to each line's length, so that no number of small graphs is too many


def read(text: str, hints: Hints) -> Iterator[NodeLink]:
    codes = (_HEADER.sub("", line.strip()) for line in text.split("\n"))
    records = ((number, code, "") for number, code in enumerate(codes, 1) if code)
    return read_records(_all_lines, records, hints)


def _all_lines(records: Iterable[Record]) -> Iterator[NodeLink]:
    for number, code, _ in records:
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
        budget = ExpansionBudget(len(code) + _SMALL_GRAPH_CHARACTERS, _EDGES_PER_CHARACTER)
        budget.charge_declared(nodes, number)
        if code.startswith(":"):
            return nx.from_sparse6_bytes(code.encode())
        edges = sum((ord(sign) - ord("?")).bit_count() * count for sign, count in Counter(code).items())
        budget.charge_elements(edges, f"the line holds about {edges:,} edges", number)
        return nx.from_graph6_bytes(code.encode())
    except (nx.NetworkXError, IndexError) as error:
        raise Malformed(f"invalid graph6 or sparse6: {error}", number) from None
