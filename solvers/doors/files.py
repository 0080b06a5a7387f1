"""Reading graph files. Importing this loads neither NumPy nor a reader."""

from solvers.graphs.formats import FORMATS, NamedGraph, read_graph, read_graphs
from solvers.graphs.formats.builder import GraphBuilder
from solvers.graphs.formats.decoding import clean, decode
from solvers.graphs.formats.files import with_names
from solvers.graphs.formats.node_link_text import json_values
from solvers.graphs.formats.registry import blaming

__all__ = [
    "FORMATS",
    "GraphBuilder",
    "NamedGraph",
    "blaming",
    "clean",
    "decode",
    "json_values",
    "read_graph",
    "read_graphs",
    "with_names",
]
