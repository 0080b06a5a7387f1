"""Defines the form in which a reader hands a graph to a pack, to skip node-link JSON and its checks."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from solvers.graphs.notes import KEY


class FlatGraph(NamedTuple):
    """Holds an undirected graph with no parallel edges, whose edges give their ends' positions.

    `nodes` and `edges` are their attributes. Equal attributes should be one object in all graphs of a file,
    since the packer recognises them by identity, and must never change.
    """

    nodes: Sequence[Mapping[str, Any]]
    edges: Sequence[Mapping[str, Any]]
    sources: Sequence[int]
    targets: Sequence[int]
    name: str = ""
    warnings: tuple[str, ...] = ()
    ids: list[int] | None = None  # of the nodes, where those are not their positions

    def node_link(self) -> dict[str, Any]:
        """Return the graph as node-link JSON."""
        about: dict[str, Any] = {"name": self.name} if self.name else {}
        ids = self.ids or range(len(self.nodes))
        edges = zip(self.sources, self.targets, self.edges, strict=True)
        return {
            "directed": False,
            "multigraph": False,
            "graph": about | ({KEY: {"warnings": list(self.warnings)}} if self.warnings else {}),
            "nodes": [{"id": id, **attributes} for id, attributes in zip(ids, self.nodes, strict=True)],
            "edges": [{"source": ids[a], "target": ids[b], **attributes} for a, b, attributes in edges],
        }
