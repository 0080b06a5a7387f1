"""Lists the text formats, and hands a text to the reader of its format."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from pkgutil import resolve_name
from typing import Any, NamedTuple

from solvers.errors import InputError, LimitError
from solvers.graphs.formats.builder import Hints, Malformed, NodeLink, TooLarge
from solvers.graphs.formats.common.arrays import restore_arrays
from solvers.graphs.formats.decoding import clean
from solvers.graphs.formats.expansion import ExpansionBudget
from solvers.graphs.formats.recognition import detect_format
from solvers.runtime.garbage import without_collecting


class Format(NamedTuple):
    """Describes a text format.

    Its reader is imported on first use, since some need libraries that are slow to load, and RDKit may be
    absent.
    """

    reader: str  # as "module:function"
    extensions: tuple[str, ...]
    takes_hints: bool = False  # whether the reader takes `Hints` after the text
    is_table: bool = False


def _table(*extensions: str, reader: str = "solvers.graphs.formats.readers.tables.text:read") -> Format:
    return Format(reader, extensions, takes_hints=True, is_table=True)


FORMATS = {
    "json": Format(
        "solvers.graphs.formats.readers.json_dialects:read",
        (".json", ".jsonl", ".ndjson", ".cyjs"),
        takes_hints=True,
    ),
    "gxl": Format("solvers.graphs.formats.readers.gxl:read", (".gxl",)),
    "graphml": Format("solvers.graphs.formats.readers.graphml:read", (".graphml",)),
    "gexf": Format("solvers.graphs.formats.readers.gexf:read", (".gexf",)),
    "gml": Format("solvers.graphs.formats.readers.gml:read", (".gml",)),
    "dot": Format("solvers.graphs.formats.readers.dot:read", (".dot", ".gv")),
    "edgelist": _table(".edgelist", ".edges", ".el", ".ncol"),
    "csv": _table(".csv"),
    "tsv": _table(".tsv", ".tab"),
    "directed-edgelist": _table(".arcs", reader="solvers.graphs.formats.readers.tables.text:read_directed"),
    "matrix": _table(".matrix", reader="solvers.graphs.formats.readers.tables.text:read_matrix"),
    "matrix-market": Format(
        "solvers.graphs.formats.readers.matrices:read_matrix_market", (".mtx",), takes_hints=True
    ),
    "adjlist": Format(
        "solvers.graphs.formats.readers.neighbour_lists:read_adjacency_list", (".adjlist",), takes_hints=True
    ),
    "sif": Format("solvers.graphs.formats.readers.neighbour_lists:read_sif", (".sif",), takes_hints=True),
    "lgl": Format("solvers.graphs.formats.readers.neighbour_lists:read_lgl", (".lgl",), takes_hints=True),
    "metis": Format("solvers.graphs.formats.readers.metis:read", (".metis", ".chaco", ".mgraph")),
    "pajek": Format("solvers.graphs.formats.readers.pajek:read", (".net", ".paj", ".pajek")),
    "graph6": Format(
        "solvers.graphs.formats.readers.graph6:read", (".g6", ".s6", ".graph6", ".sparse6"), takes_hints=True
    ),
    "tve": Format("solvers.graphs.formats.readers.tve:read", (".tve", ".gspan", ".lg"), takes_hints=True),
    "smiles": Format(
        "solvers.graphs.formats.readers.molecules:read_smiles", (".smi", ".smiles"), takes_hints=True
    ),
    "mol": Format("solvers.graphs.formats.readers.molecules:read_mol", (".mol",), takes_hints=True),
    "sdf": Format("solvers.graphs.formats.readers.molecules:read_mol", (".sdf", ".sd"), takes_hints=True),
    "ct": Format("solvers.graphs.formats.readers.connection_table:read", (".ct",)),
}
WORKBOOKS = (".xlsx", ".xlsm")
# Files with these extensions may be in any format.
GENERIC_EXTENSIONS = (".txt", ".xml", ".dat", ".data", ".graph")
EXTENSIONS = {extension: name for name, format in FORMATS.items() for extension in format.extensions}
EXTENSIONS |= dict.fromkeys(GENERIC_EXTENSIONS, "auto")
_NO_HINTS = Hints()


@contextmanager
def reporting_errors_at(field: str) -> Iterator[None]:
    """Turn a reader's error into the library's, naming the file or field."""
    try:
        yield
    except Malformed as error:
        raise (LimitError if isinstance(error, TooLarge) else InputError)(field, str(error)) from None


def parse_all(format: str, data: str, field: str, hints: Hints = _NO_HINTS) -> Iterator[NodeLink]:
    """Yield each graph in a file's text. `format` is a name, an extension, or "auto" to detect it."""
    name = format.lower().lstrip(".")
    name = name if name in FORMATS else EXTENSIONS.get(f".{name}", name)
    if name != "auto" and name not in FORMATS:
        raise InputError(field, f"unknown format {format!r}; the formats are auto, {', '.join(FORMATS)}")
    with reporting_errors_at(field):
        text = clean(data)
        if not text or text.isspace():
            raise Malformed("is empty")
        if name == "auto" or (FORMATS[name].is_table and not hints.ends):
            fallback = "edgelist" if name == "auto" else name
            name = detect_format(text, is_table=name != "auto") or fallback
        chosen = FORMATS[name]
        if hints.node_table is not None:
            if not chosen.is_table:
                raise Malformed(f"a table of nodes goes with a table of edges, and this is {name}")
            hints = hints._replace(node_table=clean(hints.node_table))
        read = resolve_name(chosen.reader)
        budget = ExpansionBudget(len(text))
        for graph in read(text, hints) if chosen.takes_hints else read(text):
            if name != "json" and "[" in text:
                restore_arrays(graph)
            budget.charge_graph(graph)
            yield graph


def is_workbook(raw: bytes) -> bool:
    """Return whether the bytes are an Excel workbook, which is a zip file."""
    return raw.startswith(b"PK\x03\x04") and b"xl/workbook" in raw


def parse_workbook(raw: bytes, field: str, hints: Hints = _NO_HINTS) -> Iterator[NodeLink]:
    """Yield each graph in an Excel workbook. Errors name `field`."""
    from solvers.graphs.formats.readers.tables.workbook import read  # openpyxl is slow to import

    with reporting_errors_at(field):
        budget = ExpansionBudget(len(raw))
        for graph in read(raw, hints):
            restore_arrays(graph)
            budget.charge_graph(graph)
            yield graph


@without_collecting
def only_graph(graphs: Iterator[NodeLink], field: str, advice: str = "") -> NodeLink:
    """Return the single graph, or raise `InputError`. `advice` ends the message if there are several."""
    found = list(islice(graphs, 2))
    if not found:
        raise InputError(field, "holds no graph, where one is expected")
    if len(found) > 1:
        raise InputError(field, f"holds several graphs, where one is expected{advice}")
    return found[0]


def parse_text(format: str, data: str, field: str, hints: Hints = _NO_HINTS) -> NodeLink:
    """Return the one graph in a file's text. Errors name `field`."""
    return only_graph(parse_all(format, data, field, hints), field)


def file_hints(directed: bool, ends: Any, strict: bool) -> Hints:
    """Return the hints for the keywords of `read_graph`. Raise `InputError` if `ends` is invalid."""
    return Hints(directed, checked_ends(ends, "ends"), skips_invalid=not strict, skips_empty=not strict)


def checked_ends(ends: Any, field: str) -> tuple[str, str] | None:
    """Return the user's two columns as text, or None if none were given. Raise `InputError` if invalid."""
    if ends is None:
        return None
    names = []
    if isinstance(ends, list | tuple):
        names = [str(end).strip() for end in ends if type(end) in (str, int)]
    if len(set(names) - {""}) != 2 or len(ends) != 2:
        raise InputError(field, "should be two different columns: their names, or their numbers from 1")
    return names[0], names[1]
