"""Draws small collections of graphs, with costs whose exact values are known as fractions.

Each graph has a *core* of a few nodes with all the edges, and may have many equal isolated nodes as
*padding*. Padding and parallel edges take a graph past the solver's size limits, while brute force stays
quick.
"""

import itertools
import math
import random
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

LABELS = range(4)
PADDING_LABEL = 3
MAX_COST = 10**12
# The numbers of nodes and of edges at which the solver changes its ways.
_NODE_LIMITS = 12, 40, 64, 160, 256
_EDGE_LIMITS = 400, 512
_UNITS = [Fraction(text) for text in ("1", "1", "1", "0.1", "0.275", "1e-9", "1e-3", "1e3", "1e9", "1/9")]
_WORDS = "a", "ab", "abc", "abcde"  # each starts the next, so their edit distances are differences of lengths
_PERIOD = 360
# The first two are compared by their set positions, and every other pair by its items.
_ARRAYS = [1, 0, 1], [0, 1, 1], [1, 1], [0, 2, 3]


class Graph(NamedTuple):
    """Holds a graph's labels. The padding nodes follow the core's."""

    core: list[int]
    padding: int
    edges: list[tuple[int, int, int]]  # two ends and a label


@dataclass
class Rule:
    """Holds the costs of nodes or of edges by label, both exactly and as a request gives them."""

    delete: list[Fraction]
    insert: list[Fraction]
    substitute: list[list[Fraction | None]]  # None where the match is not allowed
    request: dict[str, Any]
    coordinates: list[Fraction]  # the attribute `x` of each label
    # How far a computed substitution may lie from the exact one, besides its own rounding.
    error: float = 0.0

    def attributes(self, label: int) -> dict[str, Any]:
        return {
            "label": label,
            "x": float(self.coordinates[label]),
            "word": _WORDS[label],
            "odd": label % 2,
            "array": _ARRAYS[label],
        }

    def all_costs(self) -> list[Fraction]:
        return (
            self.delete + self.insert + [cost for row in self.substitute for cost in row if cost is not None]
        )


@dataclass
class Problem:
    """Holds a query, the targets to compare it with, and the costs."""

    query: Graph
    targets: list[Graph]
    directed: bool
    nodes: Rule
    edges: Rule

    @property
    def costs(self) -> dict[str, Any]:
        return {"node": self.nodes.request, "edge": self.edges.request}

    def denominator(self, normalize: str | None, target: Graph) -> Fraction:
        """Return what the distance from the query to `target` is divided by. Only 0 is divided by 0."""
        sizes = []
        for graph, field in (self.query, "delete"), (target, "insert"):
            nodes, edges = getattr(self.nodes, field), getattr(self.edges, field)
            costs = [nodes[label] for label in graph.core] + [nodes[PADDING_LABEL]] * graph.padding
            sizes.append(
                Fraction(len(costs), 2)
                if normalize == "mean_nodes"
                else sum(costs + [edges[label] for _, _, label in graph.edges], Fraction(0))
            )
        denominator = max(sizes) if normalize == "larger" else sizes[0] + sizes[1]
        return denominator if normalize and denominator else Fraction(1)

    def node_link(self, graph: Graph) -> dict[str, Any]:
        """Return the graph as a request gives it."""
        labels = graph.core + [PADDING_LABEL] * graph.padding
        ends = [(a, b) if self.directed else (min(a, b), max(a, b)) for a, b, _ in graph.edges]
        return {
            "directed": self.directed,
            "multigraph": len(set(ends)) < len(ends),
            "nodes": [{"id": at, **self.nodes.attributes(label)} for at, label in enumerate(labels)],
            "edges": [
                {"source": a, "target": b, **self.edges.attributes(label)} for a, b, label in graph.edges
            ],
        }


def draw_problem(rng: random.Random) -> Problem:
    """Draw a query and three targets of mixed sizes, and their costs."""
    if rng.random() < 0.15:
        return _draw_wide_gains(rng)
    directed, multiplicity = rng.random() < 0.3, rng.choice([1, 1, 1, 3, 24, 24])
    near = rng.choice([0, 0, 0, *_NODE_LIMITS])
    graphs = [_draw_graph(rng, directed, multiplicity, near) for _ in range(4)]
    unit = rng.choice(_UNITS)
    nodes, edges = _draw_rule(rng, unit, may_be_huge=True), _draw_rule(rng, unit, may_be_huge=False)
    return Problem(graphs[0], graphs[1:], directed, nodes, edges)


def _draw_wide_gains(rng: random.Random) -> Problem:
    """Draw a problem whose gains span the 16 bits of a batch's integers.

    Fine costs make the scale large, many parallel edges give a high gain, and substituting a node loses.
    """
    graphs = [_draw_graph(rng, False, 24, 0) for _ in range(4)]
    graphs = [graph._replace(edges=[(a, b, 0) for a, b, _ in graph.edges]) for graph in graphs]
    substitution = 2 + Fraction(rng.randrange(1, 2000), 1000)
    return Problem(graphs[0], graphs[1:], False, _unit_rule(substitution), _unit_rule(Fraction(1)))


def _unit_rule(substitution: Fraction) -> Rule:
    """Return the rule that removes any element for 1, and changes a label for `substitution`."""
    ones = [Fraction(1)] * len(LABELS)
    table: list[list[Fraction | None]] = [[substitution * (a != b) for b in LABELS] for a in LABELS]
    return Rule(ones, ones, table, {"substitute": float(substitution), "compare": ["label"]}, ones)


def _draw_graph(rng: random.Random, directed: bool, multiplicity: int, near: int) -> Graph:
    """Draw a graph with up to `multiplicity` parallel edges, padded or not to about `near` nodes."""
    labels = rng.randint(1, 3)
    core = [rng.randrange(labels) for _ in range(rng.choice([1, 2, 3, 4, 4, 4]))]
    pairs = list((itertools.permutations if directed else itertools.combinations)(range(len(core)), 2))
    if rng.random() < 0.2:
        pairs += [(node, node) for node in range(len(core))]
    pairs = [pair for pair in pairs if rng.random() < 0.6]
    labels = rng.randint(1, 3)
    edges = [(a, b, rng.randrange(labels)) for a, b in pairs for _ in range(rng.randint(1, multiplicity))]
    if pairs and multiplicity > 3 and rng.random() < 0.1:
        count = rng.choice(_EDGE_LIMITS) + rng.randint(-1, 1) - len(edges)
        edges += [(*pairs[0], rng.randrange(labels)) for _ in range(count)]
    padding = max(0, near + rng.randint(-1, 2) - len(core)) if near and rng.random() < 0.6 else 0
    return Graph(core, padding, edges)


def _draw_rule(rng: random.Random, unit: Fraction, may_be_huge: bool) -> Rule:
    """Draw a rule whose costs are whole, fine or arbitrary multiples of `unit`."""
    style = rng.choice(["whole", "whole", "whole", "fine", "real"])

    def cost() -> Fraction:
        if style == "real":
            return Fraction(float(unit) * 3 * rng.random())
        fine_part = Fraction(rng.choice([0, 1, 501]), 1000) if style == "fine" else 0
        return unit * (rng.choice([0, 1, 1, 1, 2, 2, 3, 7]) + fine_part)

    coordinates = [Fraction(rng.randrange(2000), 10) for _ in LABELS]
    if rng.random() < 0.5:
        coordinates = [Fraction(rng.randrange(5)) for _ in LABELS]
    rule = Rule([], [], [], {}, coordinates)
    _draw_substitution(rng, rule, cost)
    huge = None
    if may_be_huge and rng.random() < 0.25:
        huge = min(Fraction(MAX_COST), unit * rng.choice([10**7, 10**9, 10**12]))
    for field in ("delete", "insert"):
        if huge or rng.random() < 0.7:
            costs = [huge or cost()] * len(LABELS)
            rule.request[field] = float(costs[0])
        else:
            costs = [cost() for _ in LABELS]
            table = {str(label): float(costs[label]) for label in LABELS}
            rule.request[field] = {"attribute": "label", "table": table}
        setattr(rule, field, costs)
    return rule


def _jaccard(first: list[int], second: list[int]) -> Fraction:
    a, b = set(first), set(second)
    if a | b <= {0, 1} and len(first) == len(second):
        a, b = ({at for at, bit in enumerate(bits) if bit} for bits in (first, second))
    return Fraction(len(a ^ b), len(a | b))


def _draw_substitution(rng: random.Random, rule: Rule, cost: Callable[[], Fraction]) -> None:
    """Fill in the rule's substitutions, in one of the forms that a request can give them."""
    form = rng.choice(["number", "number", "function", "function", "table", "coordinates", "levenshtein"])
    weight, x = cost(), rule.coordinates
    if form == "levenshtein" and x[0] > x[1]:  # with no further draw, so that known seeds keep their problems
        form = "jaccard"
    table: list[list[Fraction | None]]
    if form == "number":
        table = [[weight * (a != b) for b in LABELS] for a in LABELS]
        rule.request = {"substitute": float(weight), "compare": ["label"]}
    elif form == "levenshtein":
        table = [[weight * abs(len(a) - len(b)) for b in _WORDS] for a in _WORDS]
        rule.request = {"substitute": {"metric": form, "attributes": ["word"], "weight": float(weight)}}
    elif form == "jaccard":
        table = [[weight * _jaccard(a, b) for b in _ARRAYS] for a in _ARRAYS]
        rule.request = {"substitute": {"metric": form, "attributes": ["array"], "weight": float(weight)}}
    elif form == "coordinates":
        metric = rng.choice(["manhattan", "euclidean", "angle"])
        weight /= 10
        turn = _PERIOD if metric == "angle" else math.inf
        table = [[weight * min(abs(a - b), turn - abs(a - b)) for b in x] for a in x]
        term = {"metric": metric, "attributes": ["x"], "weight": float(weight)}
        rule.request = {"substitute": term | ({"period": _PERIOD} if metric == "angle" else {})}
        if any(value.denominator > 1 for value in x):
            rule.error = float(weight) * 1e-12
    else:
        table = [[cost() if a != b or rng.random() < 0.2 else Fraction(0) for b in LABELS] for a in LABELS]
        if form == "function" and rng.random() < 0.2:
            table[rng.choice(LABELS)][rng.choice(LABELS)] = None
        floats = [[math.inf if entry is None else float(entry) for entry in row] for row in table]
        listed = {str(a): {str(b): floats[a][b] for b in LABELS} for a in LABELS}
        rule.request = {"substitute": {"metric": "table", "attributes": ["label"], "table": listed}}
        if form == "function":
            rule.request = {"substitute": lambda old, new: floats[old["label"]][new["label"]]}
    restriction, flat_cost = rng.choice(["require", "mismatch", *[None] * 8]), cost()
    if restriction == "require":
        rule.request["require"] = ["odd"]
    elif restriction == "mismatch":
        rule.request["mismatch"] = {"attributes": ["odd"], "cost": float(flat_cost)}
    for a, b in itertools.product(LABELS, LABELS):
        if restriction and a % 2 != b % 2:
            table[a][b] = flat_cost if restriction == "mismatch" else None
    rule.substitute = table
