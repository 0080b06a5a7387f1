"""Prices a map again, plainly and apart from `solvers`, for multigraphs and the costs of the large pairs."""

import math
from collections import Counter, defaultdict
from itertools import permutations
from typing import Any

from benchmarks.audit import WrongAnswer, at_most, check_bounds, nodes_of
from benchmarks.pairs import NodeLink, Pair

Attributes = dict[str, Any]


def _price(rule: dict[str, Any], old: Attributes | None, new: Attributes | None) -> float:
    if old is None or new is None:
        cost, element = (rule.get("insert", 1), new) if old is None else (rule.get("delete", 1), old)
        return cost["weight"] * element[cost["attribute"]] if isinstance(cost, dict) else cost
    if any(old.get(name) != new.get(name) for name in rule.get("require", ())):
        return math.inf
    cost = rule.get("substitute", 1)
    if isinstance(cost, dict):
        if cost["metric"] != "manhattan":
            raise ValueError(f"only the metric manhattan is priced here, not {cost}")
        return cost.get("weight", 1) * sum(abs(old[name] - new[name]) for name in cost["attributes"])
    return cost * any(old.get(name) != new.get(name) for name in rule.get("compare", old.keys() | new.keys()))


def _edges_by_ends(graph: NodeLink, name: dict[Any, Any]) -> dict[Any, list[Attributes]]:
    edges = defaultdict(list)
    for edge in graph["edges"]:
        ends = name[edge["source"]], name[edge["target"]]
        attributes = {key: value for key, value in edge.items() if key not in ("source", "target", "key")}
        edges[ends if graph.get("directed") else frozenset(ends)].append(attributes)
    return edges


def _cheapest_pairing(rule: dict[str, Any], old: list[Attributes], new: list[Attributes]) -> float:
    def cost(a: Attributes | None, b: Attributes | None) -> float:
        apart = (0 if a is None else _price(rule, a, None)) + (0 if b is None else _price(rule, None, b))
        return apart if a is None or b is None else min(apart, _price(rule, a, b))

    size = max(len(old), len(new))
    rows, columns = (each + [None] * (size - len(each)) for each in (old, new))
    return min(sum(map(cost, rows, order)) for order in (permutations(columns) if old and new else [columns]))


def map_cost(pair: Pair, image: dict[Any, Any]) -> float:
    """The cheapest path that substitutes these source nodes by their images, and deletes the others."""
    costs = {} if pair.costs == "unit" else pair.costs
    node_rule, edge_rule = costs.get("node", {}), costs.get("edge", {})
    sources, targets = nodes_of(pair.source), nodes_of(pair.target)
    old = _edges_by_ends(pair.source, {node: image.get(node, ("deleted", node)) for node in sources})
    new = _edges_by_ends(pair.target, {node: node for node in targets})
    total = sum(_cheapest_pairing(edge_rule, old[ends], new[ends]) for ends in old.keys() | new.keys())
    for node, attributes in sources.items():
        total += _price(node_rule, attributes, targets.pop(image[node]) if node in image else None)
    return total + sum(_price(node_rule, None, attributes) for attributes in targets.values())


def check_result(pair: Pair, result: dict[str, Any]) -> None:
    """Raise WrongAnswer unless the map and the edits both cost the distance, and the bound is sound."""
    image = {a: b for a, b in result["node_map"] if a is not None and b is not None}
    for cost in map_cost(pair, image), math.fsum(edit["cost"] for edit in result["edit_path"]):
        if not (at_most(cost, result["distance"]) and at_most(result["distance"], cost)):
            raise WrongAnswer(pair, f"the path costs {cost}, but the distance is {result['distance']}")
    check_bounds(pair, result["lower_bound"], result["distance"])


def counts_bound(pair: Pair) -> float:
    """Under unit costs, each element past the labels that both graphs have takes an edit; else 0."""
    if pair.costs != "unit":
        return 0.0
    total = 0
    for part, fields in (("nodes", {"id"}), ("edges", {"source", "target", "key"})):
        old, new = (
            Counter(frozenset(item for item in each.items() if item[0] not in fields) for each in graph[part])
            for graph in (pair.source, pair.target)
        )
        total += max(old.total(), new.total()) - (old & new).total()
    return total
