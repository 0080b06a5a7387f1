"""Finds the distinct labels that a cost rule sees in a pack.

Each attribute set is read once, however many elements have it, and a kept collection caches the result.
"""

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

# A collection caches its labels under so many rules. More would take memory for costs that are seldom used.
_CACHED_VOCABULARIES = 8


class Vocabulary(NamedTuple):
    """Holds the labels of a pack's nodes, or of its edges, and which element has which."""

    start: NDArray[np.int64]  # by graph, as is the next
    size: NDArray[np.int32]
    attribute_set: NDArray[np.int32]  # by element: the number of its attribute set
    label: NDArray[np.int32]  # by attribute set
    labels: Labels
    label_arrays: LabelArrays  # the same labels, as arrays from which to select some

    def first_holders(self) -> list[int]:
        """Return the graphs in which some label first occurs."""
        return _first_holders(self.start, self.label[self.attribute_set])


class _CachedLabels(NamedTuple):
    """Holds the labels of the attribute sets that were read so far."""

    label: NDArray[np.int32]
    labels: Labels
    numbers: dict[Hashable, int]  # of each label, by its values
    label_arrays: LabelArrays


def read_vocabulary(graphs: GraphList, resolved: ResolvedRule, is_source: bool) -> Vocabulary:
    """Return the labels of the graphs' nodes or edges under a rule, and check every value that it reads.

    After an append to a kept collection, only the new attribute sets are read.
    """
    pack, is_node = graphs.pack, resolved.kind == "node"
    listing, count = pack.attribute_sets(resolved.kind)
    arrays = pack.arrays
    start, attribute_set = (
        (arrays.node_start, arrays.node_attribute_set)
        if is_node
        else (arrays.edge_start, arrays.edge_attribute_set)
    )
    if resolved.reads_ids:  # then every node counts as an attribute set of its own
        attribute_set, count = np.arange(len(attribute_set), dtype=np.int32), len(attribute_set)
    key = _key(resolved, is_source) if graphs.is_kept else None
    read = listing.derived.get(key)
    if read is None or len(read.label) > count:
        none = Labels([], [], np.zeros(0), [[] for _ in resolved.rule.terms], [])
        read = _CachedLabels(np.zeros(0, np.int32), none, {}, LabelArrays(none, resolved))
    if (known := len(read.label)) < count:
        # `read_labels` takes a graph, so this one has an element for each attribute set that is new.
        unread = Graph("", False, False)
        if resolved.reads_ids:
            for index in range(int(start.searchsorted(known)), len(graphs)):
                graph = graphs[index]
                unread.ids += graph.ids
                unread.node_attributes += graph.node_attributes
        else:
            unread.node_attributes = unread.edge_attributes = listing.values(known, count)
            unread.ids, unread.ends = [0] * (count - known), [(0, 0)] * (count - known)
        try:
            read = _extended(read, read_labels(unread, resolved, is_source), resolved)
        except (InputError, RecursionError):
            _raise_naming_the_graph(graphs, _first_holders(start, attribute_set), resolved, is_source)
            raise
        if key:
            listing.derived = dict([*listing.derived.items(), (key, read)][-_CACHED_VOCABULARIES:])
    sizes = pack.sizes[0] if is_node else pack.sizes[1]
    return Vocabulary(start, sizes, attribute_set, read.label, read.labels, read.label_arrays)


def _key(resolved: ResolvedRule, is_source: bool) -> str | None:
    """Return the key for caching these labels, or None for a function, whose answers may change."""
    side = is_source or resolved.rule.insert == resolved.rule.delete
    return None if resolved.rule.has_function else repr((resolved, side))


def _extended(read: _CachedLabels, more: Labels, resolved: ResolvedRule) -> _CachedLabels:
    """Return the cached labels with those of further attribute sets. Known labels keep their numbers."""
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
    """Return the graphs in which some value of `numbers`, which are by element, first occurs."""
    firsts = np.unique(numbers, return_index=True)[1]
    holders: list[int] = np.unique(start.searchsorted(firsts, "right") - 1).tolist()
    return holders


def _raise_naming_the_graph(
    graphs: GraphList, suspects: list[int], resolved: ResolvedRule, is_source: bool
) -> None:
    """Read each suspect's labels alone, so that the error names the graph that has the fault."""
    for index in suspects:
        graph = graphs[index]
        try:
            read_labels(graph, resolved, is_source)
        except RecursionError:
            raise InputError(graph.name, "an attribute is nested too deeply") from None
