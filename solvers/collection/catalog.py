"""Many graphs as flat arrays of stars, over one list of distinct labels.

A node's star is the sorted list of its edge ends. An end is `ROLES * label + role`, and only ends of one
role can be substituted. A loop gives its node two ends, so every edge has exactly two.
"""

from collections.abc import Hashable, Sequence
from itertools import accumulate, chain
from typing import NamedTuple

import numpy as np

from solvers.costs.labels import Labels
from solvers.costs.resolve import Pricing, ResolvedCosts
from solvers.graph import Graph
from solvers.kernels.arrays import Floats, Ints
from solvers.task import LabelledGraph
from solvers.values import frozen_keys

ROLES = 3
_OUT, _IN, _LOOP = range(ROLES)


class Stars(NamedTuple):
    node_start: Ints  # by graph
    node_label: Ints
    node_star: Ints
    end_start: Ints  # by distinct star
    ends: Ints


class Elements(NamedTuple):
    """The nodes, or the edges, of all the graphs. Removing is deleting in a source, inserting in a target."""

    labels: Labels
    size: Floats  # by graph, as are the rest
    cheapest_removal: Floats
    total_removal: Floats


class Catalog:
    def __init__(self, graphs: Sequence[LabelledGraph], costs: ResolvedCosts) -> None:
        self.nodes, node_labels = _merge([labelled.nodes for labelled in graphs], costs.node)
        self.edges, edge_labels = _merge([labelled.edges for labelled in graphs], costs.edge)
        distinct: dict[tuple[int, ...], int] = {}
        node_star = [
            distinct.setdefault(tuple(sorted(ends)), len(distinct))
            for labelled, labels in zip(graphs, edge_labels, strict=True)
            for ends in _ends_by_node(labelled.graph, labels)
        ]
        self.stars = Stars(
            np.fromiter(accumulate(map(len, node_labels), initial=0), np.int32),
            np.fromiter(chain.from_iterable(node_labels), np.int32),
            np.array(node_star, np.int32),
            np.fromiter(accumulate(map(len, distinct), initial=0), np.int32),
            np.fromiter(chain.from_iterable(distinct), np.int32),
        )


def _merge(sides: list[Labels], pricing: Pricing) -> tuple[Elements, list[list[int]]]:
    """The distinct labels of all sides, and the number among them of each side's elements."""
    numbers: dict[Hashable, int] = {}
    firsts: list[tuple[Labels, int]] = []
    renumbered, sizes = [], []
    for side in sides:
        own = [numbers.setdefault(key, len(numbers)) for key in frozen_keys(side.examples, pricing.read)]
        firsts += [(side, label) for label, number in enumerate(own) if number >= len(firsts)]
        renumbered.append([own[label] for label in side.of_element])
        removal = side.removal.tolist()
        sizes.append(
            (len(side.of_element), min(removal, default=0), sum(removal[at] for at in side.of_element))
        )
    labels = Labels(
        [],
        [side.examples[label] for side, label in firsts],
        np.array([side.removal[label] for side, label in firsts], float),
        [[side.features[term][label] for side, label in firsts] for term in range(len(pricing.rule.terms))],
        [],
    )
    return Elements(labels, *np.array(sizes, float).T), renumbered


def _ends_by_node(graph: Graph, labels: list[int]) -> list[list[int]]:
    ends: list[list[int]] = [[] for _ in graph.ids]
    far_role = _IN if graph.directed else _OUT
    for (a, b), label in zip(graph.ends, labels, strict=True):
        ends[a].append(ROLES * label + (_LOOP if a == b else _OUT))
        ends[b].append(ROLES * label + (_LOOP if a == b else far_role))
    return ends
