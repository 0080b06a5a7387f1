"""Defines the form in which a reader hands a graph to a pack, to skip node-link JSON and its checks."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from solvers.graphs.notes import KEY


class FlatGraph(NamedTuple):
    """Holds an undirected graph with no parallel edges, whose nodes are numbered from 0.

    `nodes` and `edges` are their attributes. Equal attributes should be one object in all graphs of a file,
    since the packer recognises them by identity, and must never change.
    """

    nodes: Sequence[Mapping[str, Any]]
    edges: Sequence[Mapping[str, Any]]
    sources: Sequence[int]
    targets: Sequence[int]
    name: str = ""
    warnings: tuple[str, ...] = ()

    def node_link(self) -> dict[str, Any]:
        """Return the graph as node-link JSON."""
        about: dict[str, Any] = {"name": self.name} if self.name else {}
        edges = zip(self.sources, self.targets, self.edges, strict=True)
        return {
            "directed": False,
            "multigraph": False,
            "graph": about | ({KEY: {"warnings": list(self.warnings)}} if self.warnings else {}),
            "nodes": [{"id": id, **attributes} for id, attributes in enumerate(self.nodes)],
            "edges": [{"source": a, "target": b, **attributes} for a, b, attributes in edges],
        }
