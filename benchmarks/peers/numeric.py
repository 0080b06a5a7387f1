"""Turns a pair into arrays, for the peers that take numbers. They all need simple undirected graphs."""

from typing import NamedTuple

import numpy as np

from benchmarks.audit import edges_of, nodes_of
from benchmarks.pairs import NodeLink, Pair
from benchmarks.reference_costs import Attributes, Rule, rules_for


class Labels(NamedTuple):
    """Holds each element's label, and the costs by label: the last column deletes, the last row inserts."""

    source: list[int]
    target: list[int]
    costs: np.ndarray

    def costs_by_element(self) -> np.ndarray:
        return self.costs[np.ix_([*self.source, -1], [*self.target, -1])]


class Numeric(NamedTuple):
    source_ends: np.ndarray
    target_ends: np.ndarray
    nodes: Labels
    edges: Labels


def numeric(pair: Pair, square: bool = False) -> Numeric:
    """Return the pair as arrays. Only costs from source labels to target labels are set, unless `square`."""
    if any(graph.get("directed") or graph.get("multigraph") for graph in (pair.source, pair.target)):
        raise ValueError(f"this peer takes simple undirected graphs, unlike those of {pair.name}")
    nodes, edges = (
        _labels(rule, list(elements(pair.source).values()), list(elements(pair.target).values()), square)
        for rule, elements in zip(rules_for(pair.costs), (nodes_of, edges_of), strict=True)
    )
    return Numeric(edge_ends(pair.source), edge_ends(pair.target), nodes, edges)


def edge_ends(graph: NodeLink) -> np.ndarray:
    index = {node["id"]: position for position, node in enumerate(graph["nodes"])}
    ends = [(index[edge["source"]], index[edge["target"]]) for edge in graph["edges"]]
    return np.array(ends, np.int64).reshape(-1, 2)


def image_of(pair: Pair, positions: list[int | None]) -> dict[object, object]:
    """Return the node map, by ids, that gives each source node the target at its entry of `positions`."""
    return {
        node["id"]: pair.target["nodes"][position]["id"]
        for node, position in zip(pair.source["nodes"], positions, strict=True)
        if position is not None
    }


def _labels(rule: Rule, sources: list[Attributes], targets: list[Attributes], square: bool) -> Labels:
    index: dict[object, int] = {}
    source, target = (
        [index.setdefault(rule.label(element), len(index)) for element in side] for side in (sources, targets)
    )
    labels = list(index)
    rows, columns = (sorted(index.values() if square else set(side)) for side in (source, target))
    costs = np.zeros((len(labels) + 1, len(labels) + 1))
    costs[-1, :-1] = costs[:-1, -1] = [rule.insert_or_delete(label) for label in labels]
    for row in rows:
        costs[row, columns] = [rule.substitute(labels[row], labels[column]) for column in columns]
    return Labels(source, target, costs)


def gains(costs: np.ndarray) -> np.ndarray:
    """Return what each substitution saves over deleting and inserting."""
    return costs[:-1, -1:] + costs[-1:, :-1] - costs[:-1, :-1]
