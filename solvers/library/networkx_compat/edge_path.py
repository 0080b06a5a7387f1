"""Builds NetworkX's list of edge edits, which also has the edges that stay as they are."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from typing import Any

import networkx as nx
import numpy as np

from solvers.library.networkx_compat.rules import NetworkxCosts

Edge = tuple[Hashable, ...]  # as the graph's `edges` lists it


def edge_path(
    source: nx.Graph, target: nx.Graph, node_path: Sequence[tuple[Any, Any]], costs: NetworkxCosts
) -> list[tuple[Edge | None, Edge | None]]:
    """Return the cheapest edge edits for a map of the nodes, as `(old edge, new edge)` with None for none."""
    image = dict(node_path)
    key_of: Any = tuple if source.is_directed() else frozenset
    # The edges of both graphs, grouped by their ends in the target. Only those of one group can be matched.
    old_edges: dict[Hashable, list[Edge]] = defaultdict(list)
    new_edges: dict[Hashable, list[Edge]] = defaultdict(list)
    for edge in source.edges:
        old_edges[key_of((image[edge[0]], image[edge[1]]))].append(edge)
    for edge in target.edges:
        new_edges[key_of((edge[0], edge[1]))].append(edge)
    paired: dict[Edge, Edge] = {}
    for ends, olds in old_edges.items():
        news = new_edges[ends]
        if news:
            losses = [[_loss(source.edges[old], target.edges[new], costs) for new in news] for old in olds]
            paired |= {olds[row]: news[column] for row, column in _cheapest(losses)}
    used = set(paired.values())
    return [
        *((edge, paired.get(edge)) for edge in source.edges),
        *((None, edge) for edge in target.edges if edge not in used),
    ]


def _loss(old: Any, new: Any, costs: NetworkxCosts) -> float:
    """Return how much more it costs to substitute `old` by `new` than to delete one and insert the other."""
    return float(costs.substitute(old, new) - (costs.delete(old) + costs.insert(new)))


def _cheapest(losses: list[list[float]]) -> list[tuple[int, int]]:
    """Return the `(row, column)` pairs of a matching of least total loss, none of them with a loss over 0."""
    pairs = [(0, 0)]
    if len(losses) > 1 or len(losses[0]) > 1:
        from scipy.optimize import linear_sum_assignment  # slow to import, and only parallel edges need it

        pairs = list(zip(*linear_sum_assignment(np.minimum(losses, 0)), strict=True))
    return [(row, column) for row, column in pairs if losses[row][column] <= 0]
