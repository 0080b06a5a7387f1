"""Asks the solver whether a partial map of the nodes can be completed within a given cost."""

import math
from dataclasses import replace

import numpy as np

from solvers.costs.spec import MAX_COST
from solvers.costs.tables import CostTable
from solvers.graphs.graph import Graph
from solvers.library.solve import solve_checked
from solvers.requests.checking import LabelledGraph, check_request

Image = list[int]  # for each source node its target node, DELETED or OPEN

DELETED, OPEN = -1, -2
# The solver's proofs for real costs hold to a millionth, so it is asked for a little more than is wanted.
_MARGIN = 1e-5
# This keeps the threshold above a cost of 0, and the time limit positive once the time is up.
_TINY = 1e-8


class Completer:
    """Completes partial maps of one pair of graphs.

    Its requests read their costs from tables, so that the user's functions are not called again.
    """

    def __init__(
        self, source: LabelledGraph, target: LabelledGraph, nodes: CostTable, edges: CostTable
    ) -> None:
        self._graphs = {"source": _numbered(source), "target": _numbered(target)}
        self._delete = nodes.delete[source.nodes.of_element]
        self._insert = nodes.insert[target.nodes.of_element]
        self._substitute = nodes.substitute[source.nodes.of_element][:, target.nodes.of_element]
        self._edge_rule = {
            "delete": lambda edge: edges.delete.item(edge["label"]),
            "insert": lambda edge: edges.insert.item(edge["label"]),
            "substitute": lambda old, new: edges.substitute.item(old["label"], new["label"]),
        }

    def find(
        self, image: Image, node: int, choices: list[int], cost: float, seconds: float
    ) -> tuple[bool, Image | None]:
        """Search for a completion of `image` that maps `node` to one of `choices`, within `cost`.

        Return `(True, map)` if one is found, `(False, None)` if there is provably none, and `(True, None)` if
        the search ends undecided.
        """
        substitute, delete = self._substitute.copy(), self._delete.copy()
        substitute[[i for i, k in enumerate(image) if k == DELETED]] = math.inf
        substitute[node, [k for k in range(len(self._insert)) if k not in choices]] = math.inf
        if DELETED not in choices:
            # A deletion cannot be forbidden, so it is made to cost more than the whole map may.
            delete[node] = min(delete[node] + math.ceil(cost) + 1, MAX_COST)
        matrix = np.where(np.isinf(substitute), None, substitute)  # type: ignore[call-overload]
        rule = {
            "delete": {"vector": delete},
            "insert": {"vector": self._insert},
            "substitute": {"matrix": matrix},
        }
        request = {
            "costs": {"node": rule, "edge": self._edge_rule},
            "anchors": [(i, k) for i, k in enumerate(image) if k >= 0],
            "threshold": cost * (1 + _MARGIN) + _TINY,
            "time_limit": max(seconds, _TINY),
        }
        result = solve_checked(check_request(self._graphs | request))
        if result.within_threshold is None:
            return True, None
        if not result.within_threshold:
            return False, None
        matched = {i: k for i, k in result.node_map if k is not None}
        return True, [matched.get(i, DELETED) for i in range(len(image))]


def _numbered(labelled: LabelledGraph) -> Graph:
    """Return the graph with positions as its node ids, and each edge's label as its only attribute."""
    graph = labelled.graph
    nodes = range(len(graph.ids))
    return replace(
        graph,
        ids=list(nodes),
        index={node: node for node in nodes},
        node_attributes=[{}] * len(nodes),
        edge_attributes=[{"label": label} for label in labelled.edges.of_element],
        notes={},
    )
