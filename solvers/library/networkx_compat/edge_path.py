"""NetworkX's list of edge edits, which also has the edges that stay as they are."""

from collections.abc import Hashable, Sequence
from typing import Any

import networkx as nx
import numpy as np

from solvers.library.networkx_compat.rules import NetworkxCosts

Edge = tuple[Hashable, ...]  # as the graph's `edges` lists it


def edge_path(
    source: nx.Graph, target: nx.Graph, node_path: Sequence[tuple[Any, Any]], costs: NetworkxCosts
) -> list[tuple[Edge | None, Edge | None]]:
    """The cheapest edits that go with a map of the nodes."""
    image = dict(node_path)
    ends: Any = tuple if source.is_directed() else frozenset
    parallel_edges: dict[Hashable, tuple[list[Edge], list[Edge]]] = {}
    for edge in source.edges:
        parallel_edges.setdefault(ends((image[edge[0]], image[edge[1]])), ([], []))[0].append(edge)
    for edge in target.edges:
        parallel_edges.setdefault(ends(edge[:2]), ([], []))[1].append(edge)
    paired: dict[Edge, Edge] = {}
    for olds, news in parallel_edges.values():
        if olds and news:
            losses = [[_loss(source.edges[old], target.edges[new], costs) for new in news] for old in olds]
            paired |= {olds[row]: news[column] for row, column in _cheapest(losses)}
    used = set(paired.values())
    return [
        *((edge, paired.get(edge)) for edge in source.edges),
        *((None, edge) for edge in target.edges if edge not in used),
    ]


def _loss(old: Any, new: Any, costs: NetworkxCosts) -> float:
    """Of substituting, against deleting and inserting."""
    return float(costs.substitute(old, new) - (costs.delete(old) + costs.insert(new)))


def _cheapest(losses: list[list[float]]) -> list[tuple[int, int]]:
    pairs = [(0, 0)]
    if len(losses) > 1 or len(losses[0]) > 1:
        from scipy.optimize import linear_sum_assignment  # slow to import, and only parallel edges need it

        pairs = list(zip(*linear_sum_assignment(np.minimum(losses, 0)), strict=True))
    return [(row, column) for row, column in pairs if losses[row][column] <= 0]
