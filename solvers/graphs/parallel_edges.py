"""Merges directed, parallel and looping edges into the edges of a simple undirected graph.

An *edge group* is all the edges that run the same way between two nodes, or all the loops at one node. Groups
with the same labels are of one *type*. The *kind* of the merged arc `a -> b` is its pair of group types,
forwards and backwards; in an undirected graph all edges count as forwards, from either end.

`model.sparse.parallel_edges` does the same with NumPy. This version serves the dense back end, because on a
graph of a dozen edges the fixed cost of NumPy's calls is several times the whole work.
"""

from itertools import starmap
from operator import eq
from typing import NamedTuple

from solvers.graphs.graph import Graph


class MergedEdges(NamedTuple):
    """Holds a graph's edge groups, their types, and the merged edges with their kinds."""

    groups: dict[tuple[int, int], list[int]]  # (from, to), ordered if undirected -> edges
    group_labels: list[tuple[int, ...]]  # by type; type 0 is empty
    kinds: list[tuple[int, int]]  # kind 0 is no edge
    edges: list[int]  # four numbers for each merged edge: a, b, the kind of a -> b, that of b -> a
    loops: dict[int, int]  # node -> the type of its group of loops


def is_plain(graph: Graph) -> bool:
    """Return whether the graph is simple and undirected, so that there is nothing to merge."""
    return not (graph.directed or graph.multigraph or any(starmap(eq, graph.ends)))


def merge_edges(graph: Graph, edge_labels: list[int]) -> MergedEdges:
    """Merge the edges between each two nodes into one, given each edge's label."""
    groups: dict[tuple[int, int], list[int]] = {}
    for edge, (a, b) in enumerate(graph.ends):
        groups.setdefault((a, b) if graph.directed or a < b else (b, a), []).append(edge)
    types: dict[tuple[int, ...], int] = {(): 0}
    type_at = {
        ends: types.setdefault(tuple(sorted([edge_labels[edge] for edge in members])), len(types))
        for ends, members in groups.items()
    }
    kinds = {(0, 0): 0}
    edges: list[int] = []
    loops = {}
    for (a, b), forwards in type_at.items():
        backwards = type_at.get((b, a), 0)
        if a == b:
            loops[a] = forwards
        elif a < b or not backwards:
            kind = kinds.setdefault((forwards, backwards), len(kinds))
            reverse_kind = kinds.setdefault((backwards, forwards), len(kinds)) if graph.directed else kind
            edges += a, b, kind, reverse_kind
    return MergedEdges(groups, list(types), list(kinds), edges, loops)


def count_kinds(graph: Graph, edge_labels: list[int]) -> int:
    """Return the number of kinds of merged arcs, counting the kind that stands for no edge."""
    return 1 + len(set(edge_labels)) if is_plain(graph) else len(merge_edges(graph, edge_labels).kinds)
