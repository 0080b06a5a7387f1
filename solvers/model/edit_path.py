"""Turns a node map into its edits and their cost, for every method."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

from solvers.graphs.graph import Graph, Kind
from solvers.graphs.values import same_attributes
from solvers.model.edits import Edit
from solvers.model.tolerance import CostScale, path_cost


class Matching(NamedTuple):
    """Holds the nodes, or the edges, that a map pairs, and the cost of each element's edit."""

    image: list[int]
    costs: list[float]  # of the source's elements, then of inserting the target's
    total: float
    changed: Iterable[int]  # the source's elements that may need an edit
    inserted: list[int]

    @classmethod
    def of(cls, image: list[int], costs: list[float]) -> "Matching":
        """Return the matching in which any of the source's elements may need an edit."""
        taken = set(image)
        inserted = [k for k in range(len(costs) - len(image)) if k not in taken]
        return cls(image, costs, math.fsum(costs), range(len(image)), inserted)


class EditPath:
    """Holds the cheapest edits that go with a map of the graphs' nodes."""

    def __init__(
        self, source: Graph, target: Graph, scale: CostScale, nodes: Matching, edges: Matching
    ) -> None:
        self._source, self._target, self.nodes, self.edges = source, target, nodes, edges
        self.cost = path_cost(scale, nodes.total + edges.total)

    def node_map(self) -> list[list[Any]]:
        """Return the map as `[source id, target id]` pairs, with None for a deletion or an insertion."""
        ids = [*self._target.ids, None]
        kept = [[node, ids[k]] for node, k in zip(self._source.ids, self.nodes.image, strict=True)]
        return kept + [[None, ids[k]] for k in self.nodes.inserted]

    def edits(self) -> list[Edit]:
        """Return the edits in an order that can be applied.

        Edges are deleted before their nodes are, and inserted after them.
        """
        node_deletions, node_rest = self._edits_of("node", self.nodes)
        edge_deletions, edge_rest = self._edits_of("edge", self.edges)
        return edge_deletions + node_deletions + node_rest + edge_rest

    def _edits_of(self, kind: Kind, matching: Matching) -> tuple[list[Edit], list[Edit]]:
        """Return the deletions of nodes or of edges, and then their substitutions and insertions."""
        source, target, costs = self._source, self._target, matching.costs
        old, new = (
            (source.ids.__getitem__, target.ids.__getitem__)
            if kind == "node"
            else (source.edge_id, target.edge_id)
        )
        before, after = source.attributes(kind), target.attributes(kind)
        deletions: list[Edit] = []
        rest: list[Edit] = []
        for i in matching.changed:
            if (k := matching.image[i]) < 0:
                deletions.append(
                    {"op": "delete", "kind": kind, "source": old(i), "target": None, "cost": costs[i]}
                )
            elif costs[i] or not same_attributes(before[i], after[k]):
                rest.append(
                    {"op": "substitute", "kind": kind, "source": old(i), "target": new(k), "cost": costs[i]}
                )
        for k in matching.inserted:
            cost = costs[len(before) + k]
            rest.append({"op": "insert", "kind": kind, "source": None, "target": new(k), "cost": cost})
        return deletions, rest
