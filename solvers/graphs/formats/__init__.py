"""Reads graph files as node-link JSON, and raises `InputError` for what it cannot read.

`reading` has the public functions. `files` turns paths into bytes, with the help of `folders/`. `decoding`
turns bytes into text, and `registry` hands the text to one of `readers/`. A reader assembles its graphs with
`builder`, counts what they expand to with `expansion`, and shares `common/` with the others.
"""

from solvers.graphs.formats.given import as_node_link
from solvers.graphs.formats.naming import NamedGraph
from solvers.graphs.formats.reading import read_graph, read_graphs
from solvers.graphs.formats.registry import FORMATS, parse_text

__all__ = ["FORMATS", "NamedGraph", "as_node_link", "parse_text", "read_graph", "read_graphs"]
