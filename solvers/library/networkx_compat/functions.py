"""Provides NetworkX's four functions, with its arguments and its shapes of results."""

from collections.abc import Iterator
from itertools import islice
from numbers import Integral
from typing import Any

import networkx as nx

from solvers.errors import InputError
from solvers.library.networkx_compat.comparison import Comparison, NetworkxPath, Roots
from solvers.library.networkx_compat.rules import Cost, CostArguments, Match, PairCost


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
    """Return the graph edit distance, or None if no edit path costs `upper_bound` or less.

    This replaces NetworkX's function of the same name. Unlike in `solve`, attributes are ignored unless a
    function reads them. The functions get attribute dictionaries, and any cost may also be a plain number.

    Args:
        G1: The NetworkX graph to start from.
        G2: The NetworkX graph to turn it into.
        node_match, edge_match: A function that tells whether two nodes, or two edges, count as equal. By
            default, all do.
        node_subst_cost, edge_subst_cost: The cost of substituting one element by another. A function
            overrides the match function; a number is charged only where that finds a mismatch, if there is
            one. By default, a mismatch costs 1.
        node_del_cost, edge_del_cost: The cost of deleting an element. By default, 1.
        node_ins_cost, edge_ins_cost: The cost of inserting an element. By default, 1.
        roots: A node of `G1` and one of `G2` that must be matched, or a list of such pairs.
        upper_bound: The greatest cost of an edit path to consider.
        timeout: The seconds after which the best distance so far is returned; `solve` also tells whether it
            is proved. By default, there is no limit.

    Example:
        >>> import networkx as nx
        >>> graph_edit_distance(nx.cycle_graph(6), nx.wheel_graph(7))
        7.0
    """
    comparison = Comparison(
        G1,
        G2,
        CostArguments(node_match, node_subst_cost, node_del_cost, node_ins_cost),
        CostArguments(edge_match, edge_subst_cost, edge_del_cost, edge_ins_cost),
        upper_bound=upper_bound,
        roots=roots,
        timeout=timeout,
    )
    return comparison.distance()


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
    """Yield ever lower costs of edit paths. The last is the graph edit distance.

    The search runs only while the next value is being asked for. It starts from a good path, so it yields
    fewer values than NetworkX does, and often just one.

    Args:
        G1, G2, node_match, edge_match, upper_bound: As for `graph_edit_distance`.
        node_subst_cost, node_del_cost, node_ins_cost: Likewise.
        edge_subst_cost, edge_del_cost, edge_ins_cost: Likewise.
    """
    comparison = Comparison(
        G1,
        G2,
        CostArguments(node_match, node_subst_cost, node_del_cost, node_ins_cost),
        CostArguments(edge_match, edge_subst_cost, edge_del_cost, edge_ins_cost),
        upper_bound=upper_bound,
    )
    for result in comparison.improvements():
        yield comparison.distance_of(result)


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
    """Yield ever cheaper edit paths, as `(node_path, edge_path, cost)`.

    Each of the two lists pairs an element of `G1` with one of `G2`, with None on one side for a deletion or
    an insertion. The search runs only while the next path is being asked for. It starts from a good path, so
    it yields fewer paths on the way than NetworkX does, and often just the optimal one.

    Args:
        G1, G2, node_match, edge_match, upper_bound: As for `graph_edit_distance`.
        node_subst_cost, node_del_cost, node_ins_cost: Likewise.
        edge_subst_cost, edge_del_cost, edge_ins_cost: Likewise.
        strictly_decreasing: If False, all other optimal paths follow the first.
        roots: A node of `G1` and one of `G2` that must be matched, or a list of such pairs.
        timeout: The most seconds to search, not counting the time between paths.
    """
    comparison = Comparison(
        G1,
        G2,
        CostArguments(node_match, node_subst_cost, node_del_cost, node_ins_cost),
        CostArguments(edge_match, edge_subst_cost, edge_del_cost, edge_ins_cost),
        upper_bound=upper_bound,
        roots=roots,
        timeout=timeout,
    )
    best = None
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
    """Return a `(node_path, edge_path)` for every optimal map of the nodes, and their cost.

    The lists are as in `optimize_edit_paths`. If no path is within `upper_bound`, return `([], None)`.

    Args:
        G1, G2, node_match, edge_match, upper_bound: As for `graph_edit_distance`.
        node_subst_cost, node_del_cost, node_ins_cost: Likewise.
        edge_subst_cost, edge_del_cost, edge_ins_cost: Likewise.
        max_paths: The most paths to return. By default, all, which can be thousands.
    """
    comparison = Comparison(
        G1,
        G2,
        CostArguments(node_match, node_subst_cost, node_del_cost, node_ins_cost),
        CostArguments(edge_match, edge_subst_cost, edge_del_cost, edge_ins_cost),
        upper_bound=upper_bound,
    )
    if max_paths is not None and (not isinstance(max_paths, Integral) or max_paths < 1):
        raise InputError("max_paths", "should be a whole number of at least 1")
    found = list(comparison.improvements(pausing=False))
    if not found:
        return [], None
    best = found[-1]
    max_ties = None if max_paths is None else max_paths - 1
    paths = [comparison.path(best.node_map, best.distance), *islice(comparison.ties(best), max_ties)]
    # Listing the ties may turn up a cheaper path, and then only those from there on are optimal.
    _, _, least = paths[-1]
    return [(nodes, edges) for nodes, edges, cost in paths if cost == least], least
