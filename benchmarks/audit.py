"""Checks an answer without trusting anything in it, and without the solver's code.

It takes graphs in full node-link form: directed or not, with loops and parallel edges.
"""

from collections import Counter, defaultdict
from collections.abc import Callable
from itertools import permutations
from typing import Any, NamedTuple

from benchmarks.pairs import NodeLink, Pair
from benchmarks.reference_costs import Attributes, Rule, rules_for

# The suites round their distances to five decimals, and a proof holds to about a millionth.
ABSOLUTE_TOLERANCE = 1e-5
RELATIVE_TOLERANCE = 2e-6

# An element's name is its place and its key. A node's place is its id, and an edge's place is its two ends.
# The key tells parallel edges apart, and is otherwise 0.
Name = tuple[Any, Any]
Elements = dict[Name, Attributes]
EditCost = Callable[[Attributes | None, Attributes | None], float]


class _MappedElements(NamedTuple):
    """Holds the nodes, or the edges, of both graphs under a node map."""

    kind: str
    rule: Rule
    sources: Elements
    targets: Elements
    image: dict[Any, Any]  # by place in the source: where the map puts it in the target


class WrongAnswer(Exception):
    """Ends the benchmark: no figure is worth reporting beside a wrong answer."""

    def __init__(self, pair: Pair, fault: str) -> None:
        super().__init__(pair, fault)

    def __str__(self) -> str:
        return f"{self.args[0].name}: {self.args[1]}"


def at_most(value: float, limit: float) -> bool:
    """Return whether `value <= limit`, within the tolerances."""
    return value <= limit + ABSOLUTE_TOLERANCE + RELATIVE_TOLERANCE * abs(limit)


def nodes_of(graph: NodeLink) -> Elements:
    """Return each node's attributes by its name, in the graph's order."""
    return {(node["id"], 0): _without(node, "id") for node in graph["nodes"]}


def edges_of(graph: NodeLink) -> Elements:
    """Return each edge's attributes by its name, in the graph's order. Keys default to 0, 1, and so on."""
    edges: Elements = {}
    seen: Counter[Any] = Counter()
    for edge in graph["edges"]:
        place = _edge_place(graph, (edge["source"], edge["target"]))
        attributes = _without(edge, "source", "target")
        key = attributes.pop("key", seen[place]) if graph.get("multigraph") else 0
        seen[place] += 1
        edges[place, key] = attributes
    return edges


def map_cost(pair: Pair, image: dict[Any, Any]) -> float:
    """Return the cost of the cheapest path that substitutes nodes by their images, and deletes the rest."""
    nodes, edges = _mapped_elements(pair, image)

    def edge_cost(source: Attributes | None, target: Attributes | None) -> float:
        cost = edges.rule.cost(source, target)
        if source is None or target is None:
            return cost
        return min(cost, edges.rule.cost(source, None) + edges.rule.cost(None, target))

    total = 0.0
    for elements, cost in ((nodes, nodes.rule.cost), (edges, edge_cost)):
        targets = _by_place(elements.targets)
        for place, sources in _by_place(elements.sources).items():
            total += _cheapest_pairing(cost, sources, targets.pop(elements.image.get(place), []))
        total += sum(cost(None, target) for unmatched in targets.values() for target in unmatched)
    return total


def check_result(pair: Pair, result: dict[str, Any]) -> None:
    """Raise `WrongAnswer` unless the path is complete and rightly costed, and the bounds are sound."""
    image = _checked_image(pair, result["node_map"])
    steps = result["edit_path"]
    for elements in _mapped_elements(pair, image):
        _check_steps(pair, [step for step in steps if step["kind"] == elements.kind], elements)
    distance, lower_bound = result["distance"], result["lower_bound"]
    if not _same(total := sum(step["cost"] for step in steps), distance):
        raise WrongAnswer(pair, f"the path costs {total}, but the distance is {distance}")
    if not _same(cheapest := map_cost(pair, image), distance):
        raise WrongAnswer(pair, f"the node map has a path of cost {cheapest}, but the distance is {distance}")
    if result["optimal"] and not _same(lower_bound, distance):
        raise WrongAnswer(pair, f"{distance} is called optimal, with a lower bound of {lower_bound}")
    check_bounds(pair, lower_bound, distance)


def check_bounds(pair: Pair, lower_bound: float, upper_bound: float) -> None:
    """Raise `WrongAnswer` if the bounds contradict each other, or the pair's known distance."""
    for cost in (upper_bound, pair.known):
        if cost is not None and not at_most(lower_bound, cost):
            raise WrongAnswer(pair, f"the lower bound {lower_bound} exceeds a path of cost {cost}")
    if pair.proved and pair.known is not None and not at_most(pair.known - pair.slack, upper_bound):
        raise WrongAnswer(pair, f"{upper_bound} is below the proved distance {pair.known}")


def _same(a: float, b: float) -> bool:
    return at_most(a, b) and at_most(b, a)


def _edge_place(graph: NodeLink, ends: Any) -> Any:
    return tuple(ends) if graph.get("directed") else frozenset(ends)


def _without(element: Attributes, *fields: str) -> Attributes:
    return {name: value for name, value in element.items() if name not in fields}


def _by_place(elements: Elements) -> dict[Any, list[Attributes]]:
    grouped = defaultdict(list)
    for (place, _), attributes in elements.items():
        grouped[place].append(attributes)
    return grouped


def _mapped_elements(pair: Pair, image: dict[Any, Any]) -> tuple[_MappedElements, _MappedElements]:
    rules, edges = rules_for(pair.costs), edges_of(pair.source)
    edge_image = {ends: _edge_place(pair.target, map(image.get, ends)) for ends, _ in edges}
    return (
        _MappedElements("node", rules.node, nodes_of(pair.source), nodes_of(pair.target), image),
        _MappedElements("edge", rules.edge, edges, edges_of(pair.target), edge_image),
    )


def _cheapest_pairing(cost: EditCost, sources: list[Attributes], targets: list[Attributes]) -> float:
    """Return the least cost of pairing the elements at one place. It tries every order, as they are few."""
    size = max(len(sources), len(targets))
    rows, columns = ([*elements, *[None] * (size - len(elements))] for elements in (sources, targets))
    orders = permutations(columns) if sources and targets else [columns]
    return min(sum(map(cost, rows, order)) for order in orders)


def _checked_image(pair: Pair, node_map: list[list[Any]]) -> dict[Any, Any]:
    for side, graph in enumerate((pair.source, pair.target)):
        listed = [entry[side] for entry in node_map if entry[side] is not None]
        if len(listed) != len(graph["nodes"]) or set(listed) != {node["id"] for node in graph["nodes"]}:
            raise WrongAnswer(pair, "the node map does not hold every node once")
    return {source: target for source, target in node_map if source is not None}


def _name_in_step(graph: NodeLink, kind: str, written: Any) -> Name | None:
    """Return the name of the element that a step writes as an id, as two ends, or as two ends and a key."""
    if written is None:
        return None
    if kind == "node":
        return written, 0
    return _edge_place(graph, written[:2]), written[2] if graph.get("multigraph") else 0


def _check_steps(pair: Pair, steps: list[dict[str, Any]], elements: _MappedElements) -> None:
    """Check each step and cross off what it uses. What is left must match at no cost."""
    kind, rule, sources, targets, image = elements
    for step in steps:
        old = _name_in_step(pair.source, kind, step["source"])
        new = _name_in_step(pair.target, kind, step["target"])
        if (old is not None and old not in sources) or (new is not None and new not in targets):
            raise WrongAnswer(pair, f"{step} uses an element that is absent or already used")
        op = "insert" if old is None else "delete" if new is None else "substitute"
        # An edge may be deleted although the map puts it on another.
        follows_map = op == "substitute" or (op == "delete" and kind == "node")
        new_place = None if new is None else new[0]
        if step["op"] != op or (follows_map and image[old[0]] != new_place):
            raise WrongAnswer(pair, f"{step} disagrees with the node map")
        if not _same(cost := rule.cost(sources.pop(old, None), targets.pop(new, None)), step["cost"]):
            raise WrongAnswer(pair, f"{step} should cost {cost}")

    unused = _by_place(targets)
    for place, kept in _by_place(sources).items():
        matches = unused.pop(image[place], [])
        if len(matches) > len(kept):
            raise WrongAnswer(pair, f"the path never makes the target's {image[place]}")
        if len(matches) < len(kept) or not at_most(_cheapest_pairing(rule.cost, kept, matches), 0):
            raise WrongAnswer(pair, f"the path leaves out the source's {place}")
    if unused:
        raise WrongAnswer(pair, f"the path never makes the target's {next(iter(unused))}")
