"""Computes exact distances by brute force in whole numbers. It shares no code with the solver."""

import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cache, cached_property

import networkx as nx

from benchmarks.differential.problems import PADDING_LABEL, Graph, Problem, Rule

Image = tuple[int | None, ...]  # for each source node its target node, or None
Group = tuple[tuple[int, int], ...]  # parallel edges, as pairs of a label and a count


class WholeRule:
    """Holds a rule's costs times a common denominator. A match that is not allowed costs infinity."""

    def __init__(self, rule: Rule, denominator: int) -> None:
        self.delete = [int(cost * denominator) for cost in rule.delete]
        self.insert = [int(cost * denominator) for cost in rule.insert]
        self.substitute = [
            [math.inf if cost is None else int(cost * denominator) for cost in row] for row in rule.substitute
        ]


class BruteForce:
    """Knows the exact cost of every map of one pair of graphs."""

    def __init__(self, problem: Problem, source: Graph, target: Graph) -> None:
        self._source, self._target, self._directed = source, target, problem.directed
        costs = problem.nodes.all_costs() + problem.edges.all_costs()
        self._denominator = math.lcm(*(cost.denominator for cost in costs))
        self._nodes = WholeRule(problem.nodes, self._denominator)
        self._edges = WholeRule(problem.edges, self._denominator)
        self._source_groups, self._target_groups = self._groups(source), self._groups(target)
        self._pairing_cost = cache(self._best_pairing)

    @cached_property
    def distance(self) -> Fraction:
        """Return the least cost of any map. Padding nodes are all alike, so only their numbers are tried."""
        source, target, best = self._source, self._target, math.inf
        columns = range(len(target.core) + min(target.padding, len(source.core)))
        for image in self._partial_maps(len(source.core), list(columns), len(target.core)):
            cost = self._edges_cost(image) + sum(map(self._node_cost, source.core, image))
            free = [target.core[k] for k in range(len(target.core)) if k not in image]
            free_padding = target.padding - sum(k is not None and k >= len(target.core) for k in image)
            best = min(best, cost + self._padding_cost(free, free_padding))
        return Fraction(best, self._denominator)

    def cost_of(self, image: Image) -> Fraction | float:
        """Return the cost of a map of all nodes, padding included; infinite if a match is not allowed."""
        labels = self._source.core + [PADDING_LABEL] * self._source.padding
        taken, columns = set(image), range(len(self._target.core) + self._target.padding)
        cost = self._edges_cost(image) + sum(map(self._node_cost, labels, image))
        cost += sum(self._nodes.insert[self._target_label(k)] for k in columns if k not in taken)
        return cost if cost == math.inf else Fraction(cost, self._denominator)

    def all_maps(self) -> Iterator[Image]:
        """Yield every map of two graphs that have no padding."""
        columns = len(self._target.core)
        return self._partial_maps(len(self._source.core), list(range(columns)), columns)

    def _partial_maps(self, rows: int, columns: list[int], first_padding: int) -> Iterator[Image]:
        """Yield the maps of `rows` nodes, taking only the first free one of the columns that are padding."""
        if not rows:
            yield ()
            return
        choices = [k for k in columns if k < first_padding] + [k for k in columns if k >= first_padding][:1]
        for choice in (None, *choices):
            for rest in self._partial_maps(rows - 1, [k for k in columns if k != choice], first_padding):
                yield (choice, *rest)

    def _target_label(self, k: int) -> int:
        return self._target.core[k] if k < len(self._target.core) else PADDING_LABEL

    def _node_cost(self, label: int, k: int | None) -> float:
        return (
            self._nodes.delete[label] if k is None else self._nodes.substitute[label][self._target_label(k)]
        )

    def _padding_cost(self, free: list[int], free_padding: int) -> float:
        """Return the least cost of the source's padding and of the target's nodes that are still free."""
        nodes, padding, best = self._nodes, self._source.padding, math.inf
        delete, insert = nodes.delete[PADDING_LABEL], nodes.insert[PADDING_LABEL]
        saving = max(0, delete + insert - nodes.substitute[PADDING_LABEL][PADDING_LABEL])
        for are_matched in itertools.product([False, True], repeat=len(free)):
            left = padding - sum(are_matched)
            if left >= 0:
                cost = left * delete + free_padding * insert - min(left, free_padding) * saving
                for label, is_matched in zip(free, are_matched, strict=True):
                    cost += nodes.substitute[PADDING_LABEL][label] if is_matched else nodes.insert[label]
                best = min(best, cost)
        return best

    def _ends(self, a: int, b: int) -> tuple[int, int]:
        return (a, b) if self._directed or a <= b else (b, a)

    def _groups(self, graph: Graph) -> dict[tuple[int, int], Group]:
        counts: dict[tuple[int, int], Counter[int]] = {}
        for a, b, label in graph.edges:
            counts.setdefault(self._ends(a, b), Counter())[label] += 1
        return {ends: tuple(sorted(each.items())) for ends, each in counts.items()}

    def _edges_cost(self, image: Sequence[int | None]) -> int:
        unused, total = dict(self._target_groups), 0
        for (i, j), group in self._source_groups.items():
            k, l = image[i], image[j]
            other = () if k is None or l is None else unused.pop(self._ends(k, l), ())
            total += self._pairing_cost(group, other)
        return total + sum(self._pairing_cost((), other) for other in unused.values())

    def _best_pairing(self, group: Group, other: Group) -> int:
        """Return the least cost of turning one group of edges into another, as a minimum-cost flow."""
        edges = self._edges
        if not (group and other):
            deleted = sum(edges.delete[label] * count for label, count in group)
            return deleted + sum(edges.insert[label] * count for label, count in other)
        flow = nx.DiGraph()
        flow.add_node("inserted", demand=-sum(count for _, count in other))
        flow.add_node("deleted", demand=sum(count for _, count in group))
        flow.add_edge("inserted", "deleted", weight=0)
        for b, count in other:
            flow.add_node(("new", b), demand=count)
            flow.add_edge("inserted", ("new", b), weight=edges.insert[b])
        for a, count in group:
            flow.add_node(("old", a), demand=-count)
            flow.add_edge(("old", a), "deleted", weight=edges.delete[a])
            for b, _ in other:
                if edges.substitute[a][b] < math.inf:
                    flow.add_edge(("old", a), ("new", b), weight=edges.substitute[a][b])
        return int(nx.network_simplex(flow)[0])


def named_distance(problem: Problem, source: Graph, target: Graph) -> int:
    """Return the distance under the preset `named`. A node's id is its position."""
    places: defaultdict[tuple[int, ...], list[Counter[int]]] = defaultdict(lambda: [Counter(), Counter()])
    for side, graph in enumerate((source, target)):
        for node, label in enumerate(graph.core + [PADDING_LABEL] * graph.padding):
            places[node,][side][label] += 1
        for a, b, label in graph.edges:
            places[(a, b) if problem.directed else (min(a, b), max(a, b))][side][label] += 1
    return sum(max(old.total(), new.total()) - (old & new).total() for old, new in places.values())
