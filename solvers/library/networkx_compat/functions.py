"""The functions, with NetworkX's arguments and shapes of results.

Attributes are ignored unless a function reads them. The functions get attribute dictionaries, and a
substitution cost overrides a match. A cost may also be a number.
"""

from collections.abc import Iterator
from itertools import islice
from numbers import Integral
from typing import Any

import networkx as nx

from solvers.errors import InputError
from solvers.library.networkx_compat.comparison import Comparison, NetworkxPath, Roots
from solvers.library.networkx_compat.rules import Cost, Match, PairCost


def graph_edit_distance(
    G1: nx.Graph,
    G2: nx.Graph,
    node_match: Match | None = None,
    edge_match: Match | None = None,
    node_subst_cost: PairCost | None = None,
    node_del_cost: Cost | None = None,
    node_ins_cost: Cost | None = None,
    edge_subst_cost: PairCost | None = None,
    edge_del_cost: Cost | None = None,
    edge_ins_cost: Cost | None = None,
    roots: Roots | None = None,
    upper_bound: float | None = None,
    timeout: float | None = None,
) -> float | None:
    """The graph edit distance, or None if no edit path costs `upper_bound` or less.

    `roots` are two nodes that must be matched, or a list of such pairs. After `timeout` seconds the best
    distance so far is returned; `solve` also tells whether it is proved.
    """
    distances = [result.distance for result in Comparison(locals()).improvements(pausing=False)]
    return min(distances, default=None)


def optimize_graph_edit_distance(
    G1: nx.Graph,
    G2: nx.Graph,
    node_match: Match | None = None,
    edge_match: Match | None = None,
    node_subst_cost: PairCost | None = None,
    node_del_cost: Cost | None = None,
    node_ins_cost: Cost | None = None,
    edge_subst_cost: PairCost | None = None,
    edge_del_cost: Cost | None = None,
    edge_ins_cost: Cost | None = None,
    upper_bound: float | None = None,
) -> Iterator[float]:
    """Ever lower costs, of which the last is the distance. It searches only while one is being asked for."""
    for result in Comparison(locals()).improvements():
        yield result.distance


def optimize_edit_paths(
    G1: nx.Graph,
    G2: nx.Graph,
    node_match: Match | None = None,
    edge_match: Match | None = None,
    node_subst_cost: PairCost | None = None,
    node_del_cost: Cost | None = None,
    node_ins_cost: Cost | None = None,
    edge_subst_cost: PairCost | None = None,
    edge_del_cost: Cost | None = None,
    edge_ins_cost: Cost | None = None,
    upper_bound: float | None = None,
    strictly_decreasing: bool = True,
    roots: Roots | None = None,
    timeout: float | None = None,
) -> Iterator[NetworkxPath]:
    """Ever cheaper `(node_path, edge_path, cost)`. It searches only while one is being asked for.

    Unless `strictly_decreasing`, all other optimal paths follow. `timeout` counts the seconds of search.
    """
    comparison, best = Comparison(locals()), None
    for best in comparison.improvements():
        yield comparison.path(best.node_map, best.distance)
    if best and not strictly_decreasing:
        yield from comparison.ties(best)


def optimal_edit_paths(
    G1: nx.Graph,
    G2: nx.Graph,
    node_match: Match | None = None,
    edge_match: Match | None = None,
    node_subst_cost: PairCost | None = None,
    node_del_cost: Cost | None = None,
    node_ins_cost: Cost | None = None,
    edge_subst_cost: PairCost | None = None,
    edge_del_cost: Cost | None = None,
    edge_ins_cost: Cost | None = None,
    upper_bound: float | None = None,
    *,
    max_paths: int | None = None,
) -> tuple[list[tuple[list[Any], list[Any]]], float | None]:
    """A `(node_path, edge_path)` for every optimal map of the nodes, or for `max_paths`, and their cost."""
    comparison = Comparison(locals())
    if max_paths is not None and (not isinstance(max_paths, Integral) or max_paths < 1):
        raise InputError("max_paths", "should be a whole number of at least 1")
    found = list(comparison.improvements(pausing=False))
    if not found:
        return [], None
    best = found[-1]
    paths = [
        comparison.path(best.node_map, best.distance),
        *islice(comparison.ties(best), max_paths and max_paths - 1),
    ]
    least = paths[-1][2]
    return [(nodes, edges) for nodes, edges, cost in paths if cost == least], least
