"""Turns a map of large graphs into its edits, with no Python loop over the elements that stay the same."""

import math

import numpy as np

from solvers.graphs.graph import Kind
from solvers.graphs.values import Attributes, frozen_keys
from solvers.kernels.arrays import Bools, Ints, Longs
from solvers.model.edit_path import EditPath, Matching
from solvers.model.removals import complete
from solvers.model.sparse.costs_on_demand import substitutions
from solvers.model.sparse.folding import SparsePair
from solvers.model.sparse.parallel_edges import group_keys
from solvers.model.sparse.records import LabelRecords, shared_numbers

# Up to this share of the elements are compared in pairs, which takes less time than numbering all of them.
_MAX_SHARE_IN_PAIRS = 0.1


class SparsePaths:
    """Writes the edit paths of one pair's maps."""

    def __init__(self, pair: SparsePair) -> None:
        self._pair = pair
        self._graphs = pair.source.labelled.graph, pair.target.labelled.graph
        self._identities: dict[Kind, Longs] = {}

    def __call__(self, image: Ints) -> EditPath:
        pair, scale = self._pair, self._pair.problem
        if pair.factors_out_removals:
            image = self._completed(image)
            if np.count_nonzero(image >= 0) < min(len(image), len(pair.target.node_label)):
                # This map pays removals that were factored out, which the granularity need not divide.
                scale = scale._replace(gain_granularity=0.0)
        nodes = self._matching("node", image, pair.nodes, pair.source.node_label, pair.target.node_label)
        paired = self._pair_edges(image)
        edges = self._matching("edge", paired, pair.edges, pair.source.edge_label, pair.target.edge_label)
        pair.callback.raise_error()
        return EditPath(*self._graphs, scale, nodes, edges)

    def _completed(self, image: Ints) -> Ints:
        """Match the left-over nodes, except where a function turns out to cost more than removing both."""
        pair, full = self._pair, complete(image, len(self._pair.target.node_label))
        added = np.flatnonzero(full != image)
        labels, others = pair.source.node_label[added], pair.target.node_label[full[added]]
        costs = substitutions(pair.on_demand, pair.nodes.source[labels], pair.nodes.target[others])
        removals = pair.source.labelled.nodes.removal[labels] + pair.target.labelled.nodes.removal[others]
        full[added[costs > removals]] = -1
        return full

    def _matching(
        self, kind: Kind, image: Ints, records: LabelRecords, labels: Longs, others: Longs
    ) -> Matching:
        """Compute the cost of each node's or edge's edit, given the labels of the source and of the target.

        Edges are unpaired, in `image` too, where substituting costs more than deleting and inserting.
        """
        pair, rows, columns = self._pair, records.source[labels], records.target[others]
        old, new = (
            graph.labelled.nodes if kind == "node" else graph.labelled.edges
            for graph in (pair.source, pair.target)
        )
        costs = np.append(old.removal[labels], new.removal[others])
        kept = np.flatnonzero(image >= 0)
        substituted = substitutions(pair.on_demand, rows[kept], columns[image[kept]])
        if kind == "edge":
            pays = substituted <= costs[kept] + costs[len(rows) + image[kept]]
            image[kept[~pays]] = -1
            kept, substituted = kept[pays], substituted[pays]
        partners = len(rows) + image[kept]
        costs[kept], costs[partners] = substituted, 0.0
        is_listed, is_free = np.ones(len(costs), bool), substituted == 0
        is_listed[kept[is_free]] = self._may_differ(kind, kept[is_free], partners[is_free])
        is_listed[partners] = False
        changed, inserted = (
            part.nonzero()[0].tolist() for part in (is_listed[: len(rows)], is_listed[len(rows) :])
        )
        listed_costs = costs.tolist()  # an element that is not listed costs 0
        return Matching(image.tolist(), listed_costs, math.fsum(listed_costs), changed, inserted)

    def _may_differ(self, kind: Kind, elements: Longs, partners: Longs) -> Bools:
        """Mark the pairs whose attributes `EditPath` must compare. `partners` count on from the source's."""
        source, target = (graph.attributes(kind) for graph in self._graphs)
        if len(elements) <= _MAX_SHARE_IN_PAIRS * len(source):
            return np.ones(len(elements), bool)
        if kind not in self._identities:
            self._identities[kind] = _identities(source, target)
        return np.asarray(self._identities[kind][elements] != self._identities[kind][partners])

    def _pair_edges(self, image: Ints) -> Ints:
        """Return for each source edge the target edge that this node map lays it on, or -1."""
        source, target = self._pair.source, self._pair.target
        groups, others = source.groups, target.groups
        paired = np.full(len(source.edge_label), -1, np.int32)
        if not len(others.keys):
            return paired
        a, b = image[groups.ends].T
        keys = group_keys(a, b, len(target.node_label), self._graphs[0].directed)
        found = others.keys.searchsorted(keys).clip(max=len(others.keys) - 1)
        own = np.flatnonzero((np.minimum(a, b) >= 0) & (others.keys[found] == keys))
        other = found[own]
        is_single = (np.diff(groups.first)[own] == 1) & (np.diff(others.first)[other] == 1)
        paired[groups.edges[groups.first[own[is_single]]]] = others.edges[others.first[other[is_single]]]
        choices: dict[tuple[int, int], Ints] = {}  # a group's edges are in the order of their labels
        for s, t in zip(own[~is_single].tolist(), other[~is_single].tolist(), strict=True):
            edges = groups.edges[groups.first[s] : groups.first[s + 1]]
            places = others.edges[others.first[t] : others.first[t + 1]]
            if (types := (groups.types.item(s), others.types.item(t))) not in choices:
                choices[types] = self._pair.pairing.pair(
                    source.edge_label[edges], target.edge_label[places]
                ).partners
            paired[edges] = np.where(choices[types] >= 0, places[choices[types]], -1)
        return paired


def _identities(source: list[Attributes], target: list[Attributes]) -> Longs:
    """Return a number for each element of both graphs, equal only where all their attributes are."""
    if not (any(source) or any(target)):
        return np.zeros(len(source) + len(target), np.int64)
    names = list(set().union(*source, *target))
    try:
        return shared_numbers(frozen_keys(source, names), frozen_keys(target, names))
    except RecursionError:
        return np.arange(len(source) + len(target))
