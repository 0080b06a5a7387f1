"""Graph files. Every reader gives node-link JSON, and raises InputError for what it cannot read."""

from solvers.formats.files import NamedGraph, read_graph, read_graphs
from solvers.formats.registry import FORMATS, parse_text

__all__ = ["FORMATS", "NamedGraph", "parse_text", "read_graph", "read_graphs"]
