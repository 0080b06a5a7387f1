"""What a set of costs sees in a pack: its distinct labels. The work is by sort, and is kept for next time."""

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.batches.graph_list import GraphList
from solvers.costs.label_arrays import LabelArrays
from solvers.costs.labels import Labels, read_labels
from solvers.costs.resolved_rule import ResolvedRule
from solvers.errors import InputError
from solvers.graphs.graph import Graph
from solvers.graphs.values import frozen_keys

_CACHED_VOCABULARIES = 8


class Vocabulary(NamedTuple):
    """Of the nodes, or of the edges. An element's label is `label[sort[element]]`."""

    start: NDArray[np.int64]  # by graph, as is the next
    size: NDArray[np.int32]
    sort: NDArray[np.int32]
    label: NDArray[np.int32]
    labels: Labels
    catalog: LabelArrays  # the same labels

    def first_holders(self) -> list[int]:
        """The graphs in which some label first occurs."""
        return _first_holders(self.start, self.label[self.sort])


class _CachedLabels(NamedTuple):
    label: NDArray[np.int32]
    labels: Labels
    numbers: dict[Hashable, int]
    catalog: LabelArrays


def read_vocabulary(graphs: GraphList, resolved: ResolvedRule, is_source: bool) -> Vocabulary:
    """Every value that the costs read is checked here. After an append, only new sorts are read."""
    pack, is_node = graphs.pack, resolved.kind == "node"
    listing, count = pack.sorts(resolved.kind)
    arrays = pack.arrays
    start, sort = (arrays.node_start, arrays.node_sort) if is_node else (arrays.edge_start, arrays.edge_sort)
    if resolved.reads_ids:
        sort, count = np.arange(len(sort), dtype=np.int32), len(sort)
    key = _key(resolved, is_source) if graphs.is_kept else None
    read = listing.derived.get(key)
    if read is None or len(read.label) > count:
        none = Labels([], [], np.zeros(0), [[] for _ in resolved.rule.terms], [])
        read = _CachedLabels(np.zeros(0, np.int32), none, {}, LabelArrays(none, resolved))
    if (known := len(read.label)) < count:
        unread = Graph("", False, False)
        if resolved.reads_ids:
            for index in range(int(start.searchsorted(known)), len(graphs)):
                unread.ids += (graph := graphs[index]).ids
                unread.node_attributes += graph.node_attributes
        else:
            unread.node_attributes = unread.edge_attributes = listing.values(known, count)
            unread.ids, unread.ends = [0] * (count - known), [(0, 0)] * (count - known)
        try:
            read = _extended(read, read_labels(unread, resolved, is_source), resolved)
        except (InputError, RecursionError):
            _raise_naming_the_graph(graphs, _first_holders(start, sort), resolved, is_source)
            raise
        if key:
            listing.derived = dict([*listing.derived.items(), (key, read)][-_CACHED_VOCABULARIES:])
    return Vocabulary(start, pack.sizes[not is_node], sort, read.label, read.labels, read.catalog)


def _key(resolved: ResolvedRule, is_source: bool) -> str | None:
    """Nothing is kept for a function, which may answer otherwise next time."""
    side = is_source or resolved.rule.insert == resolved.rule.delete
    return None if resolved.rule.has_function else repr((resolved, side))


def _extended(read: _CachedLabels, more: Labels, resolved: ResolvedRule) -> _CachedLabels:
    numbers, old = read.numbers.copy(), read.labels
    keys = frozen_keys(more.examples, resolved.read)
    renumbered = np.array([numbers.setdefault(key, len(numbers)) for key in keys], np.int32)
    new = np.flatnonzero(renumbered >= len(old.examples)).tolist()

    def joined(known: Sequence[Any], added: Sequence[Any]) -> list[Any]:
        return [*known, *(added[at] for at in new)]

    features = list(map(joined, old.features, more.features))
    labels = Labels(
        [], joined(old.examples, more.examples), np.append(old.removal, more.removal[new]), features, []
    )
    return _CachedLabels(
        np.append(read.label, renumbered[more.of_element]), labels, numbers, LabelArrays(labels, resolved)
    )


def _first_holders(start: NDArray[np.int64], numbers: NDArray[np.int32]) -> list[int]:
    firsts = np.unique(numbers, return_index=True)[1]
    holders: list[int] = np.unique(start.searchsorted(firsts, "right") - 1).tolist()
    return holders


def _raise_naming_the_graph(
    graphs: GraphList, suspects: list[int], resolved: ResolvedRule, is_source: bool
) -> None:
    for graph in map(graphs.__getitem__, suspects):
        try:
            read_labels(graph, resolved, is_source)
        except RecursionError:
            raise InputError(graph.name, "an attribute is nested too deeply") from None
