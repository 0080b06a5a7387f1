"""Edge lists: CSV, TSV or words, with or without a header."""

import ast
import json
import re
from collections.abc import Hashable, Iterator, Mapping
from itertools import islice
from typing import NamedTuple

from solvers.graphs.formats.builder import Attributes, GraphBuilder, Malformed, NodeLink
from solvers.graphs.formats.edge_columns import Columns, names_ends, split_header
from solvers.graphs.formats.table import (
    COMMENT_MARKS,
    Row,
    ascii_digits,
    content_lines,
    plain_numbers,
    read_rows,
    smiles_header,
)
from solvers.graphs.formats.values import NUMERIC, typed_id, typed_value

# "# directed", "# directed multigraph", and the first lines of SNAP's and KONECT's files.
_DIRECTED = re.compile(r"^[#%] *(directed|asym)\b", re.MULTILINE | re.IGNORECASE)
_MULTIGRAPH = re.compile(r"^[#%] *((un)?directed )?multigraph\b", re.MULTILINE | re.IGNORECASE)
_COMMENTED_HEADER = re.compile(
    r"^[#%] *(?=(source|from|src)[,;\t ]+(target|to|dst)\b)", re.MULTILINE | re.IGNORECASE
)
_OTHER_FORMAT = re.compile(r'\s*+(\{\s*+"|<\?xml|%%MatrixMarket)')
_TIGHT_COMMENT = re.compile(r"(#|%|//)\w")
_UNIT_OR_TOTAL = re.compile(r"-+|[(\[].*[)\]]|total|sum", re.IGNORECASE)
# What networkx.write_edgelist writes by default.
_WITH_DICTIONARY = re.compile(r"([^\s,;]++)[\s,;]++([^\s,;]++)[\s,;]++(\{.*\})")
_MAX_DICTIONARY = 100_000


class _Edge(NamedTuple):
    line: int
    source: str
    target: str
    attributes: Attributes


def read(text: str, directed: bool = False) -> Iterator[NodeLink]:
    if _OTHER_FORMAT.match(text):
        raise Malformed("this is JSON, XML or Matrix Market, not an edge list")
    if (found := smiles_header(text)) and not names_ends(found[0]):
        from solvers.graphs.formats.molecules import read_smiles  # RDKit may be absent

        return read_smiles(text)
    return iter([_graph(text, directed)])


def _graph(text: str, directed: bool) -> NodeLink:
    has_dictionaries = any(
        _WITH_DICTIONARY.fullmatch(line.strip()) for _, line in islice(content_lines(text), 1)
    )
    edges = list(_dictionary_edges(text) if has_dictionaries else _table_edges(text))
    marked_directed = _take_direction(edges) or bool(_DIRECTED.search(text))
    parallel = _take_keys(edges) or bool(_MULTIGRAPH.search(text))
    builder = GraphBuilder(directed or marked_directed)
    seen: dict[Hashable, _Edge] = {}
    ids = _ids({end for edge in edges for end in (edge.source, edge.target)})
    for edge in edges:
        a, b = ids[edge.source], ids[edge.target]
        earlier = seen.setdefault(builder.ends(a, b), edge)
        if parallel or earlier is edge:
            builder.nodes.update({end: {} for end in (a, b)})
            builder.add_edge(a, b, edge.attributes)
        elif earlier.attributes != edge.attributes:
            raise Malformed(
                f"the edge between {a!r} and {b!r} has other attributes on line {earlier.line}: "
                "if both are meant, start the file with '# directed' or '# multigraph'",
                edge.line,
            )
    return builder.build()


def read_directed(text: str) -> Iterator[NodeLink]:
    return read(text, directed=True)


def _ids(names: set[str]) -> Mapping[str, Hashable]:
    """Where all nodes are numbered, 1.0 is node 1: data frames and NumPy write whole numbers so."""
    values = {name: typed_value(ascii_digits(name)) for name in names}
    whole = {name: int(value) for name, value in values.items() if _is_whole(value)}
    return whole if len(whole) == len(names) else {name: typed_id(name) for name in names}


def _is_whole(value: object) -> bool:
    return type(value) is int or (isinstance(value, float) and value.is_integer() and abs(value) < 2**53)


def _table_edges(text: str) -> Iterator[_Edge]:
    rows, separator = read_rows(_COMMENTED_HEADER.sub("", text))
    columns, rows = split_header(rows)
    _refuse_commented_names(text, columns, rows, separator)
    _refuse_units_and_totals(columns, rows)
    values = {name: plain_numbers(rows, column, separator) for name, column in columns.attributes.items()}
    for position, row in enumerate(rows):
        source, target = row.cell(columns.source), row.cell(columns.target)
        if not source or not target:
            raise Malformed(
                f"an edge needs two ends, but the row is {separator.join(row.cells)[:60]!r}", row.line
            )
        attributes = {name: typed_value(cells[position]) for name, cells in values.items() if cells[position]}
        yield _Edge(row.line, source, target, attributes)


def _refuse_commented_names(text: str, columns: Columns, rows: list[Row], separator: str) -> None:
    """Where nodes have names like #tag, a row that starts with one must not vanish as a comment."""
    ends = (row.cell(column) for row in rows for column in (columns.source, columns.target))
    if rows and not any(end.startswith(COMMENT_MARKS) for end in ends):
        return
    for number, line in enumerate(text.split("\n"), 1):
        if _TIGHT_COMMENT.match(line) and separator in line:
            raise Malformed("this may be a comment or an edge: put a name that starts so in quotes", number)


def _refuse_units_and_totals(columns: Columns, rows: list[Row]) -> None:
    """A spreadsheet may have a row about its columns, which stands out among numbered nodes."""
    named = [row for row in rows if not NUMERIC.fullmatch(row.cell(columns.source))]
    if len(named) == 1 < len(rows) and _UNIT_OR_TOTAL.fullmatch(named[0].cell(columns.source)):
        raise Malformed("this looks like a row of units or totals: remove it", named[0].line)


def _dictionary_edges(text: str) -> Iterator[_Edge]:
    for number, line in content_lines(text):
        match = _WITH_DICTIONARY.fullmatch(line.strip())
        attributes = _dictionary(match[3]) if match else None
        if match is None or attributes is None:
            raise Malformed("expected two ends and a dictionary of plain values", number)
        yield _Edge(number, match[1], match[2], attributes)


def _dictionary(text: str) -> Attributes | None:
    if len(text) > _MAX_DICTIONARY:
        return None
    try:
        # NumPy 2 prints its scalars as calls.
        value = ast.literal_eval(re.sub(r"\bnp\.\w{1,12}\(", "(", text))
        return json.loads(json.dumps(value)) if isinstance(value, dict) else None
    except (ValueError, TypeError, SyntaxError, MemoryError, RecursionError):
        return None


def _take_direction(edges: list[_Edge]) -> bool:
    """Remove Gephi's Type column with the Id that comes with it, and say whether the edges are directed."""
    kinds = [str(edge.attributes.get("type")).lower() for edge in edges]
    if not set(kinds) <= {"directed", "undirected"}:
        return False
    for edge, kind in zip(edges, kinds, strict=True):
        if kind != kinds[0]:
            raise Malformed("the graph mixes directed and undirected edges", edge.line)
        del edge.attributes["type"]
        edge.attributes.pop("id", None)
    return "directed" in kinds


def _take_keys(edges: list[_Edge]) -> bool:
    """Remove the column that tells a multigraph's parallel edges apart, and say whether there is one."""
    keyed = bool(edges) and all("key" in edge.attributes for edge in edges)
    if keyed:
        for edge in edges:
            del edge.attributes["key"]
    return keyed
