"""Computes the distance from its definition, sharing no code with the solver.

It takes requests in full node-link form whose costs are numbers, vectors and matrices.
"""

import json
import math
from functools import cache


def key(node_id):
    return json.dumps(node_id)


def attributes(element, graph):
    reserved = {"source", "target"} if "source" in element else {"id"}
    if "source" in element and graph.get("multigraph"):
        reserved.add("key")
    return {name: value for name, value in element.items() if name not in reserved}


def equal(first, second):
    return first == second and isinstance(first, bool) == isinstance(second, bool)


class ElementCosts:
    """Gives the costs of one kind of element, by position."""

    def __init__(self, request, kind):
        self.kind, costs = kind, request.get("costs", "unit")
        self.rule = {} if costs == "unit" else costs.get(kind, {})
        self.ids = [[node["id"] for node in request[side]["nodes"]] for side in ("source", "target")]
        self.old, self.new = (
            [attributes(element, graph) for element in graph[f"{kind}s"]]
            for graph in (request["source"], request["target"])
        )

    def _removal(self, name, at):
        cost = self.rule.get(name, 1)
        return cost["vector"][at] if isinstance(cost, dict) else cost

    def delete(self, i):
        return self._removal("delete", i)

    def insert(self, k):
        return self._removal("insert", k)

    def differ(self, i, k, names):
        old, new = self.old[i], self.new[k]
        if self.kind == "node":
            old, new = old | {"id": self.ids[0][i]}, new | {"id": self.ids[1][k]}
        return any(not equal(old.get(name, ...), new.get(name, ...)) for name in names)

    def substitute(self, i, k):
        cost = self.rule.get("substitute", 1)
        if self.differ(i, k, self.rule.get("require", [])):
            return math.inf
        if isinstance(cost, dict):
            return math.inf if cost["matrix"][i][k] is None else cost["matrix"][i][k]
        return cost * self.differ(i, k, self.rule.get("compare", [*self.old[i], *self.new[k]]))


def partial_maps(rows, columns):
    """Yield every partial one-to-one map, as a tuple with None for a row left out."""
    if not rows:
        yield ()
        return
    for column in (None, *columns):
        for rest in partial_maps(rows - 1, [other for other in columns if other != column]):
            yield (column, *rest)


def edition_cost(costs, rows, columns, image):
    kept = sum(
        costs.delete(i) if k is None else costs.substitute(i, k) for i, k in zip(rows, image, strict=True)
    )
    return kept + sum(costs.insert(k) for k in columns if k not in image)


class BruteForce:
    """Evaluates any map of a request, and finds the distance by trying them all."""

    def __init__(self, request):
        self.request = request
        self.nodes, self.edges = ElementCosts(request, "node"), ElementCosts(request, "edge")
        self.directed = request["source"].get("directed", False)
        self.positions, self.parallel_edges = [], []
        for graph in (request["source"], request["target"]):
            position = {key(node["id"]): at for at, node in enumerate(graph["nodes"])}
            parallel_edges = {}
            for at, edge in enumerate(graph["edges"]):
                ends = self.ends(position[key(edge["source"])], position[key(edge["target"])])
                parallel_edges[ends] = (*parallel_edges.get(ends, ()), at)
            self.positions.append(position)
            self.parallel_edges.append(parallel_edges)
        self.parallel_cost = cache(self._parallel_cost)

    def ends(self, a, b):
        return (a, b) if self.directed or a <= b else (b, a)

    def _parallel_cost(self, rows, columns):
        return min(
            edition_cost(self.edges, rows, columns, image) for image in partial_maps(len(rows), columns)
        )

    def pairs(self, field):
        source, target = self.positions
        return [(source[key(a)], target[key(b)]) for a, b in self.request.get(field) or []]

    def cost(self, image):
        total = edition_cost(self.nodes, range(len(image)), range(len(self.nodes.new)), image)
        unused = dict(self.parallel_edges[1])
        for (i, j), edges in self.parallel_edges[0].items():
            matched = image[i] is not None and image[j] is not None
            total += self.parallel_cost(
                edges, unused.pop(self.ends(image[i], image[j]), ()) if matched else ()
            )
        return total + sum(self.parallel_cost((), edges) for edges in unused.values())

    def distance(self):
        anchors, forbidden = self.pairs("anchors"), self.pairs("forbidden")
        return min(
            self.cost(image)
            for image in partial_maps(len(self.nodes.old), range(len(self.nodes.new)))
            if all(image[i] == k for i, k in anchors) and not any(image[i] == k for i, k in forbidden)
        )


def brute_force(request):
    """Return the true distance. Up to five nodes a side it takes milliseconds."""
    return BruteForce(request).distance()
