"""Checks of an answer that trust nothing in it. They take simple graphs, directed or not."""

from typing import Any, NamedTuple

from benchmarks.pairs import NodeLink, Pair
from benchmarks.reference_costs import Attributes, Rule, rules_for

# The suites round their distances to five decimals, and a proof holds to about a millionth.
ABSOLUTE_TOLERANCE = 1e-5
RELATIVE_TOLERANCE = 2e-6

Elements = dict[Any, Attributes]


class Layer(NamedTuple):
    """The nodes or the edges of both graphs; `laid` is where a node map puts each of the source's."""

    kind: str
    rule: Rule
    sources: Elements
    targets: Elements
    laid: dict[Any, Any]


class WrongAnswer(Exception):
    """Ends the benchmark: no figure is worth reporting beside a wrong answer."""

    def __init__(self, pair: Pair, fault: str) -> None:
        super().__init__(pair, fault)

    def __str__(self) -> str:
        return f"{self.args[0].name}: {self.args[1]}"


def at_most(value: float, limit: float) -> bool:
    return value <= limit + ABSOLUTE_TOLERANCE + RELATIVE_TOLERANCE * abs(limit)


def _same(a: float, b: float) -> bool:
    return at_most(a, b) and at_most(b, a)


def _edge_key(graph: NodeLink, ends: Any) -> Any:
    return tuple(ends) if graph.get("directed") else frozenset(ends)


def nodes_of(graph: NodeLink) -> Elements:
    return {node["id"]: _without(node, "id") for node in graph["nodes"]}


def edges_of(graph: NodeLink) -> Elements:
    return {
        _edge_key(graph, (edge["source"], edge["target"])): _without(edge, "source", "target")
        for edge in graph["edges"]
    }


def _without(element: Attributes, *fields: str) -> Attributes:
    return {name: value for name, value in element.items() if name not in fields}


def _layers(pair: Pair, image: dict[Any, Any]) -> tuple[Layer, Layer]:
    rules, edges = rules_for(pair.costs), edges_of(pair.source)
    laid = {ends: _edge_key(pair.target, map(image.get, ends)) for ends in edges}
    return (
        Layer("node", rules.node, nodes_of(pair.source), nodes_of(pair.target), image),
        Layer("edge", rules.edge, edges, edges_of(pair.target), laid),
    )


def map_cost(pair: Pair, image: dict[Any, Any]) -> float:
    """The cheapest edit path that substitutes each source node by its image, and deletes the others."""
    total = 0.0
    for kind, rule, sources, targets, laid in _layers(pair, image):
        for key, source in sources.items():
            target = targets.pop(laid.get(key), None)
            cost = rule.cost(source, target)
            if kind == "edge" and target is not None:
                cost = min(cost, rule.cost(source, None) + rule.cost(None, target))
            total += cost
        total += sum(rule.cost(None, target) for target in targets.values())
    return total


def check_result(pair: Pair, result: dict[str, Any]) -> None:
    """Raise WrongAnswer unless the path is whole and rightly priced, and the bounds are sound."""
    image = _checked_image(pair, result["node_map"])
    steps = result["edit_path"]
    for layer in _layers(pair, image):
        _check_steps(pair, [step for step in steps if step["kind"] == layer.kind], layer)
    distance, lower_bound = result["distance"], result["lower_bound"]
    if not _same(total := sum(step["cost"] for step in steps), distance):
        raise WrongAnswer(pair, f"the path costs {total}, but the distance is {distance}")
    if result["optimal"] and not _same(lower_bound, distance):
        raise WrongAnswer(pair, f"{distance} is called optimal, with a lower bound of {lower_bound}")
    check_bounds(pair, lower_bound, distance)


def check_bounds(pair: Pair, lower_bound: float, upper_bound: float) -> None:
    for ceiling in (upper_bound, pair.known):
        if ceiling is not None and not at_most(lower_bound, ceiling):
            raise WrongAnswer(pair, f"the lower bound {lower_bound} exceeds a path of cost {ceiling}")
    if pair.proved and pair.known is not None and not at_most(pair.known - pair.slack, upper_bound):
        raise WrongAnswer(pair, f"{upper_bound} is below the proved distance {pair.known}")


def _checked_image(pair: Pair, node_map: list[list[Any]]) -> dict[Any, Any]:
    for side, graph in enumerate((pair.source, pair.target)):
        listed = [entry[side] for entry in node_map if entry[side] is not None]
        if len(listed) != len(graph["nodes"]) or set(listed) != nodes_of(graph).keys():
            raise WrongAnswer(pair, "the node map does not hold every node once")
    return {source: target for source, target in node_map if source is not None}


def _check_steps(pair: Pair, steps: list[dict[str, Any]], layer: Layer) -> None:
    """Cross off what each step uses; what is left must match at no cost."""
    kind, rule, sources, targets, laid = layer
    for step in steps:
        old, new = (
            _edge_key(pair.source, step[side]) if kind == "edge" and step[side] else step[side]
            for side in ("source", "target")
        )
        if (old is not None and old not in sources) or (new is not None and new not in targets):
            raise WrongAnswer(pair, f"{step} uses an element that is absent or already used")
        op = "insert" if old is None else "delete" if new is None else "substitute"
        follows_map = op == "substitute" or (op == "delete" and kind == "node")
        if step["op"] != op or (follows_map and laid[old] != new):
            raise WrongAnswer(pair, f"{step} disagrees with the node map")
        if not _same(cost := rule.cost(sources.pop(old, None), targets.pop(new, None)), step["cost"]):
            raise WrongAnswer(pair, f"{step} should cost {cost}")
    for key, source in sources.items():
        target = targets.pop(laid[key], None)
        if target is None or not at_most(rule.cost(source, target), 0):
            raise WrongAnswer(pair, f"the path leaves out the source's {key}")
    if targets:
        raise WrongAnswer(pair, f"the path never makes the target's {next(iter(targets))}")
