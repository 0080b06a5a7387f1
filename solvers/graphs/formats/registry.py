"""The formats by name, and the one way from text to graphs."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from itertools import islice
from typing import NamedTuple

from solvers.errors import InputError, LimitError
from solvers.graphs.formats.builder import Malformed, NodeLink, TooLarge
from solvers.graphs.formats.decoding import clean
from solvers.graphs.formats.table import content_lines


class Format(NamedTuple):
    """A reader is named, not imported: NetworkX and RDKit are slow to load, and RDKit may be absent."""

    module: str
    extensions: tuple[str, ...]
    function: str = "read"


FORMATS = {
    "json": Format("node_link_text", (".json", ".jsonl", ".ndjson")),
    "gxl": Format("gxl", (".gxl",)),
    "graphml": Format("graphml", (".graphml",)),
    "gexf": Format("gexf", (".gexf",)),
    "gml": Format("gml", (".gml",)),
    "dot": Format("dot", (".dot", ".gv")),
    "edgelist": Format("edge_list", (".edgelist", ".edges", ".el")),
    "csv": Format("edge_list", (".csv",)),
    "tsv": Format("edge_list", (".tsv", ".tab")),
    "directed-edgelist": Format("edge_list", (".arcs",), "read_directed"),
    "tve": Format("tve", (".tve", ".gspan", ".lg")),
    "smiles": Format("molecules", (".smi", ".smiles"), "read_smiles"),
    "mol": Format("molecules", (".mol",), "read_mol"),
    "sdf": Format("molecules", (".sdf", ".sd"), "read_mol"),
}
# Files with these extensions may be in any format.
GENERIC_EXTENSIONS = (".txt", ".xml", ".dat", ".data", ".graph")
EXTENSIONS = {extension: name for name, format in FORMATS.items() for extension in format.extensions}
EXTENSIONS |= dict.fromkeys(GENERIC_EXTENSIONS, "auto")

_OPENINGS = {
    "gxl": r"(?=<).*?<(\w+:)?gxl\b",
    "graphml": r"(?=<).*?<(\w+:)?graphml\b",
    "gexf": r"(?=<).*?<(\w+:)?gexf\b",
    "json": r'\{\s*["}]|\[\s*\{',
    "dot": r"(/\*.*?\*/\s*)?(strict\s+)?(di)?graph\b[^{\[\n]*\s*\{",
    "gml": r"((Creator|Version)\b[^\n]*\n\s*)*graph\s*\[",
    "tve": r"t\s+#|(t\b[^\n]*\n)?v +\S+[^\n]*\n[ve] ",
    "sdf": r".*V[23]000\s*\n",
}


def detect_format(text: str) -> str:
    """The format that the text's first lines show; an edge list has no mark of its own."""
    opening = "\n".join(line.strip() for _, line in islice(content_lines(text[:100_000]), 50))[:4000] + "\n"
    for name, pattern in _OPENINGS.items():
        if re.match(pattern, opening, re.DOTALL | re.IGNORECASE):
            return name
    if opening.startswith(("<?xml", "<!")):
        raise Malformed("this XML is none of GXL, GraphML and GEXF")
    return "edgelist"


@contextmanager
def blaming(field: str) -> Iterator[None]:
    """Turn a reader's error into the library's, naming the file or field."""
    try:
        yield
    except Malformed as error:
        raise (LimitError if isinstance(error, TooLarge) else InputError)(field, str(error)) from None


def parse_all(format: str, data: str, field: str, directed: bool = False) -> Iterator[NodeLink]:
    """Each graph in a file's text. `format` is a name, an extension, or "auto" to go by the text."""
    name = format.lower().lstrip(".")
    name = EXTENSIONS.get(f".{name}", name)
    if name != "auto" and name not in FORMATS:
        raise InputError(field, f"unknown format {format!r}; the formats are auto, {', '.join(FORMATS)}")
    with blaming(field):
        text = clean(data)
        if not text.strip():
            raise Malformed("is empty")
        module, _, function = FORMATS[detect_format(text) if name == "auto" else name]
        if directed and module == "edge_list":
            function = "read_directed"
        yield from getattr(import_module(f"solvers.graphs.formats.{module}"), function)(text)


def only_graph(graphs: Iterator[NodeLink], field: str) -> NodeLink:
    found = list(islice(graphs, 2))
    if len(found) != 1:
        raise InputError(field, f"holds {'several graphs' if found else 'no graph'}, where one is expected")
    return found[0]


def parse_text(format: str, data: str, field: str) -> NodeLink:
    """The one graph in a file's text. Errors name `field`."""
    return only_graph(parse_all(format, data, field), field)
