"""Defines a pair of graphs to solve, and the shuffle that keeps file order from giving its answer away."""

import random
from dataclasses import dataclass
from typing import Any

NodeLink = dict[str, Any]
Costs = str | dict[str, Any]


@dataclass(frozen=True)
class Pair:
    """Holds two graphs and their costs.

    `known` is the cost of some edit path. If `proved`, it is at most `slack` above the distance.
    """

    name: str
    source: NodeLink
    target: NodeLink
    costs: Costs = "unit"
    known: float | None = None
    proved: bool = False
    slack: float = 0.0

    def request(self, **fields: Any) -> dict[str, Any]:
        """Return the body of `POST /ged`, which is also the keywords of `solve`."""
        return {"source": self.source, "target": self.target, "costs": self.costs, **fields}


def shuffled(graph: NodeLink, seed: int | str) -> NodeLink:
    """Return the graph with new ids 0 to n-1, in a new order, and its undirected edges turned at random."""
    rng = random.Random(seed)
    nodes = rng.sample(graph["nodes"], len(graph["nodes"]))
    new_id = dict(zip((node["id"] for node in nodes), rng.sample(range(len(nodes)), len(nodes)), strict=True))
    directed = graph.get("directed", False)
    edges = []
    for edge in rng.sample(graph["edges"], len(graph["edges"])):
        ends = [new_id[edge["source"]], new_id[edge["target"]]]
        if not directed:
            rng.shuffle(ends)
        edges.append({**edge, "source": ends[0], "target": ends[1]})
    return {
        "directed": directed,
        "multigraph": graph.get("multigraph", False),
        "nodes": [{**node, "id": new_id[node["id"]]} for node in nodes],
        "edges": edges,
    }
