"""NetworkX's `graph_edit_distance`, with the same arguments and meanings."""

import math
from collections.abc import Callable, Hashable
from typing import Any

import networkx as nx

from solvers.library.solve import solve

Match = Callable[[Any, Any], object]
PairCost = Callable[[Any, Any], float]
Cost = Callable[[Any], float]

_NO_TIMEOUT = 1e9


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
    roots: tuple[Hashable, Hashable] | None = None,
    upper_bound: float | None = None,
    timeout: float | None = None,
) -> float | None:
    """The graph edit distance, or None if no edit path costs `upper_bound` or less.

    Attributes are ignored unless a function reads them. The functions get attribute dictionaries, and a
    substitution cost overrides a match. `roots` are two nodes that must be matched. After `timeout`
    seconds the best distance so far is returned; `solve` also tells whether it is proved.
    """
    if roots and (roots[0] not in G1 or roots[1] not in G2):
        raise nx.NodeNotFound("Root node not in graph.")
    if timeout is not None and timeout <= 0:
        raise nx.NetworkXError("Timeout value must be greater than 0")
    if upper_bound is not None and upper_bound < 0:
        return None
    request: dict[str, Any] = {
        "costs": {
            "node": _rule(node_match, node_subst_cost, node_del_cost, node_ins_cost),
            "edge": _rule(edge_match, edge_subst_cost, edge_del_cost, edge_ins_cost),
        },
        "anchors": [roots] if roots else None,
    }
    seconds = float(min(timeout or _NO_TIMEOUT, _NO_TIMEOUT))
    if upper_bound is None or upper_bound == math.inf:
        return solve(G1, G2, time_limit=seconds, **request).distance
    # Deciding the bound first spares the proof of a distance that nobody asked for.
    result = solve(G1, G2, time_limit=seconds, threshold=float(upper_bound), **request)
    if not result.within_threshold:
        return None
    if not result.optimal and result.elapsed < seconds:
        result = solve(G1, G2, time_limit=seconds - result.elapsed, initial_map=result.node_map, **request)
    return result.distance


def _rule(
    match: Match | None, substitute: PairCost | None, delete: Cost | None, insert: Cost | None
) -> dict[str, Any]:
    rule: dict[str, Any] = {"delete": _in_floats(delete), "insert": _in_floats(insert)}
    if substitute:
        return rule | {"substitute": _in_floats(substitute)}
    if match:
        return rule | {"substitute": lambda first, second: 0.0 if match(first, second) else 1.0}
    return rule | {"compare": []}


def _in_floats(cost: Callable[..., Any] | None) -> Callable[..., float] | float:
    """NetworkX takes whatever NumPy can add, such as the boolean of `a["label"] != b["label"]`."""
    return 1.0 if cost is None else lambda *elements: float(cost(*elements))
