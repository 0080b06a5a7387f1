"""Graph files. Every reader gives node-link JSON, and raises InputError for what it cannot read."""

from solvers.graphs.formats.files import NamedGraph, read_graph, read_graphs
from solvers.graphs.formats.registry import FORMATS, parse_text

__all__ = ["FORMATS", "NamedGraph", "parse_text", "read_graph", "read_graphs"]
