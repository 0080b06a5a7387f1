"""Settles whether the graphs of a batch are directed.

A symmetric matrix, such as one of zeros, does not say. It is read as undirected, and becomes directed beside
a directed graph, as it does in a pair.
"""

from dataclasses import replace

from solvers.graphs.graph import Graph, check_same_direction
from solvers.graphs.packed.pack import Pack

_AS_ARCS = "It is symmetric, but other graphs are directed, so each edge was taken for two arcs."


class Directions:
    """Checks, graph by graph, that those which say whether they are directed agree on it."""

    def __init__(self) -> None:
        self._first: Graph | None = None

    @property
    def directed(self) -> bool:
        return self._first is not None and self._first.directed

    def check(self, *graphs: Graph) -> None:
        """Note the graphs' direction. If they disagree on it, raise `InputError` and note nothing."""
        first = self._first
        for graph in graphs:
            if not has_open_direction(graph):
                first = first or graph
                check_same_direction(first, graph)
        self._first = first


def has_open_direction(graph: Graph) -> bool:
    """Return whether the graph came from a symmetric matrix, and so could also be read as directed."""
    return not graph.directed and bool(graph.notes.get("symmetric"))


def direction_example(pack: Pack, name: str) -> Graph:
    """Return an empty graph that says about its direction what the pack's graphs say together."""
    are_symmetric = all((style["notes"] or {}).get("symmetric") for style, _, _ in pack.styles)
    return Graph(name, pack.directed, False, notes={"symmetric": are_symmetric})


def made_directed(graph: Graph) -> Graph:
    """Return a symmetric graph as a directed one, with a warning if that doubles any edge."""
    if graph.directed:
        return graph
    directed = graph.as_directed()
    if len(directed.ends) == len(graph.ends):
        return directed
    return replace(directed, notes={**graph.notes, "warnings": [*graph.notes.get("warnings", ()), _AS_ARCS]})
