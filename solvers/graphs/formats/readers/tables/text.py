"""Reads delimited text as what it turns out to be: molecules, a matrix, or a list of edges."""

import re
from collections.abc import Iterator

from solvers.graphs.formats.builder import Hints, Malformed, NodeLink
from solvers.graphs.formats.common.lines import COMMENT_MARKS, has_comment, says_directed
from solvers.graphs.formats.readers.tables.dialects import (
    split_neo4j,
    with_commented_header,
    with_cytoscape_ends,
)
from solvers.graphs.formats.readers.tables.dictionary_list import dictionary_layout
from solvers.graphs.formats.readers.tables.edge_header import find_layout, header_with_ends
from solvers.graphs.formats.readers.tables.edge_list import GraphType, edge_graph
from solvers.graphs.formats.readers.tables.matrix import find_matrix, matrix_graph
from solvers.graphs.formats.readers.tables.rows import Table, read_table
from solvers.graphs.formats.readers.tables.smiles_column import find_molecules

_COMMENTED_HEADER = re.compile(
    r"^[#%] *(?=(source|from|src|node_?1)[,;\t ]+(target|to|dst|node_?2)\b)", re.MULTILINE | re.IGNORECASE
)
_TIGHT_COMMENT = re.compile(r"^(#|%|//)\w.*", re.MULTILINE)
_HEAD_CHARACTERS = 100_000  # a header is near the top, so the rest is not searched for a commented one


def read(text: str, hints: Hints) -> Iterator[NodeLink]:
    """Return the graphs in a delimited text. Its comments may say that it is directed, for example."""
    graph_type = GraphType(
        directed=hints.directed or says_directed(text),
        multigraph=has_comment("((un)?directed )?multigraph", text),
        bipartite=has_comment("bip", text),
    )
    nodes = _node_table(hints)
    if not hints.ends and (layout := dictionary_layout(text)):
        return iter([edge_graph(layout, graph_type, nodes)])
    text = _COMMENTED_HEADER.sub("", text[:_HEAD_CHARACTERS]) + text[_HEAD_CHARACTERS:]
    table = read_table(text)
    _refuse_commented_names(text, table)
    table = with_commented_header(table, text, hints.ends)
    return graphs_in(table, hints, graph_type, nodes)


def read_directed(text: str, hints: Hints) -> Iterator[NodeLink]:
    return read(text, hints._replace(directed=True))


def read_matrix(text: str, hints: Hints) -> Iterator[NodeLink]:
    """Yield the graph of a text that the user has declared to be an adjacency matrix."""
    square = find_matrix(read_table(text), is_declared=True)
    if square is None:
        raise Malformed(
            "expected a square of numbers, with the same names along its top and side or with none"
        )
    yield matrix_graph(square, hints.directed or says_directed(text), _node_table(hints))


def graphs_in(
    table: Table, hints: Hints, graph_type: GraphType, nodes: Table | None, name: str | None = None
) -> Iterator[NodeLink]:
    """Yield the table's molecules, or else the graph of its matrix, or else the graph of its edges."""
    ends = hints.ends
    if not ends and (molecules := find_molecules(table)):
        from solvers.graphs.formats.readers.molecules import from_smiles  # RDKit may be absent

        yield from from_smiles(*molecules, hints)
        return
    if nodes is None and (parts := split_neo4j(table)):
        table, nodes = parts
    table = with_cytoscape_ends(table)
    square = None if ends else find_matrix(table)
    if square and (square.is_certain or not header_with_ends(table)):
        yield matrix_graph(square, graph_type.directed, nodes, name)
    else:
        yield edge_graph(find_layout(table, ends), graph_type, nodes, name)


def _node_table(hints: Hints) -> Table | None:
    if hints.node_table is None:
        return None
    try:
        return with_commented_header(read_table(hints.node_table), hints.node_table, None)
    except Malformed as error:
        raise type(error)(f"its table of nodes: {error}") from None


def _refuse_commented_names(text: str, table: Table) -> None:
    """Raise `Malformed` if a comment may be an edge, because some nodes have names like #tag."""
    if not any(mark in text for mark in COMMENT_MARKS):
        return
    doubtful = next((line for line in _TIGHT_COMMENT.finditer(text) if table.separator in line[0]), None)
    if doubtful and (
        not table.rows or any(cell.startswith(COMMENT_MARKS) for row in table.rows for cell in row[:2])
    ):
        line = text.count("\n", 0, doubtful.start()) + 1
        raise Malformed("this may be a comment or an edge: put a name that starts so in quotes", line)
