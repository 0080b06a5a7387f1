"""Reading graph files. Importing this loads neither NumPy nor a reader."""

from solvers.graphs.formats import FORMATS, NamedGraph, as_node_link, read_graph, read_graphs
from solvers.graphs.formats.decoding import clean, decode
from solvers.graphs.formats.given import hints_in
from solvers.graphs.formats.naming import with_name
from solvers.graphs.formats.node_link_text import json_values
from solvers.graphs.formats.objects import from_networkx, is_foreign
from solvers.graphs.formats.registry import (
    blaming,
    checked_ends,
    is_workbook,
    only_graph,
    parse_all,
    parse_workbook,
)
from solvers.graphs.packed.mark import is_saved

__all__ = [
    "FORMATS",
    "NamedGraph",
    "as_node_link",
    "blaming",
    "checked_ends",
    "clean",
    "decode",
    "from_networkx",
    "hints_in",
    "is_foreign",
    "is_saved",
    "is_workbook",
    "json_values",
    "only_graph",
    "parse_all",
    "parse_workbook",
    "read_graph",
    "read_graphs",
    "with_name",
]
