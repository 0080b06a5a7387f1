"""Many graphs as flat arrays of stars, over one list of distinct labels.

A node's star is the sorted list of its edge ends. An end is `ROLES * label + role`, and only ends of one
role can be substituted. A loop gives its node two ends, so every edge has exactly two.
"""

from collections.abc import Hashable, Iterable, Sequence, Sized
from itertools import accumulate, chain, pairwise
from typing import NamedTuple

import numpy as np

from solvers.costs.labels import Labels
from solvers.costs.resolve import Pricing, ResolvedCosts
from solvers.graphs.graph import Graph
from solvers.graphs.values import frozen_keys
from solvers.kernels.arrays import Floats, Ints
from solvers.requests.checking import LabelledGraph

ROLES = 3
_OUT, _IN, LOOP = range(ROLES)


class Stars(NamedTuple):
    node_start: Ints  # by graph
    node_label: Ints
    node_star: Ints
    end_start: Ints  # by distinct star
    ends: Ints


class Links(NamedTuple):
    """Each node's own ends."""

    node_label: Ints
    end_start: Ints  # by node
    ends: Ints
    far_node: Ints  # by end, counted within its graph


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
        by_graph = [
            _ends_by_node(each.graph, labels) for each, labels in zip(graphs, edge_labels, strict=True)
        ]
        self.top_degree = [max(map(len, nodes), default=0) for nodes in by_graph]
        by_node = list(chain.from_iterable(by_graph))
        distinct: dict[tuple[int, ...], int] = {}
        node_star = [
            distinct.setdefault(tuple(sorted(end for end, _ in own)), len(distinct)) for own in by_node
        ]
        node_label, linked = _flat(node_labels), _flat(chain.from_iterable(by_node))
        self.stars = Stars(
            _starts(by_graph), node_label, _flat([node_star]), _starts(distinct), _flat(distinct)
        )
        self.links = Links(node_label, _starts(by_node), linked[::2].copy(), linked[1::2].copy())


def in_search_order(links: Links) -> Links:
    """One graph, renumbered so that each node, from the last down, has the most edges to those above it."""
    start, far_node = links.end_start.tolist(), links.far_node.tolist()
    own = [range(*span) for span in pairwise(start)]
    rank = {node: [0, len(ends)] for node, ends in enumerate(own)}
    order: list[int] = []
    while rank:
        order.insert(0, max(rank, key=rank.__getitem__))
        del rank[order[0]]
        for at in own[order[0]]:
            if far_node[at] in rank:
                rank[far_node[at]][0] += 1
    spans = [own[node] for node in order]
    places, numbers = _flat(spans), np.argsort(order).astype(np.int32)
    return Links(links.node_label[order], _starts(spans), links.ends[places], numbers[links.far_node[places]])


def _starts(groups: Iterable[Sized]) -> Ints:
    return np.fromiter(accumulate(map(len, groups), initial=0), np.int32)


def _flat(groups: Iterable[Iterable[int]]) -> Ints:
    return np.fromiter(chain.from_iterable(groups), np.int32)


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


def _ends_by_node(graph: Graph, labels: list[int]) -> list[list[tuple[int, int]]]:
    """Each end with the node at its edge's other end."""
    ends: list[list[tuple[int, int]]] = [[] for _ in graph.ids]
    far_role = _IN if graph.directed else _OUT
    for (a, b), label in zip(graph.ends, labels, strict=True):
        ends[a].append((ROLES * label + (LOOP if a == b else _OUT), b))
        ends[b].append((ROLES * label + (LOOP if a == b else far_role), a))
    return ends
