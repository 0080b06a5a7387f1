"""Makes the loop's tables: once for a batch with few labels, and else for the graphs of each block."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.batches.batch import BatchSide, CheckedBatch
from solvers.batches.filter_verify import tables as limits
from solvers.batches.filter_verify.tables import (
    ElementTable,
    GraphTables,
    SubstitutionTable,
    Tables,
    fill_groups,
)
from solvers.batches.vocabulary import Vocabulary
from solvers.costs.labels import Labels
from solvers.costs.resolved_rule import ResolvedRule
from solvers.costs.tables import CostTable, cost_table
from solvers.kernels.arrays import FloatMatrix, IntMatrix, Ints
from solvers.model.granularity import precision_of

_MAX_ENTRIES = 2**20
_MAX_FUNCTION_CALLS = 2**17  # of a cost function, during which nothing can stop a batch
_ENTRIES_PER_NEEDED = 16  # entries for each that is needed: a table takes longer to start than to fill
# Tables this small are made whole, whoever needs them.
_FEW_ENTRIES = 2**12
_MAX_LABELS = 2**16
# The scale leaves room for the gains of a node with so many edges.
_USUAL_DEGREE = 6


class _UsedLabels(NamedTuple):
    """The labels of some of a side's graphs."""

    vocabulary: Vocabulary
    label: Ints  # by sort, and only for the sorts in those graphs
    labels: Labels
    max_elements: int


class _LabelCounts(NamedTuple):
    """At most how many labels a run of graphs has, with a row for nodes and one for edges."""

    each: NDArray[np.int64]
    so_far: NDArray[np.int64]

    @classmethod
    def of(cls, side: BatchSide, graphs: Ints) -> "_LabelCounts":
        labels = [[len(side.nodes.labels.removal)], [len(side.edges.labels.removal)]]
        sizes = np.array([sizes[graphs] for sizes in side.graphs.pack.sizes], np.int64)
        each = np.minimum(sizes, labels) * (sizes[0] <= limits.MAX_TABULATED_NODES)
        is_new = np.zeros(len(graphs), bool)
        is_new[np.unique(graphs, return_index=True)[1]] = True
        return cls(each, np.minimum((each * is_new).cumsum(axis=1), labels))


class TableBuilder:
    def __init__(self, batch: CheckedBatch) -> None:
        self._batch = batch
        costs, sides = batch.costs, (batch.sources, batch.targets)
        self._calls_functions = callable(costs.node.rule.substitute) or callable(costs.edge.rule.substitute)
        nodes, edges = (
            [len(getattr(side, kind).labels.removal) for side in sides] for kind in ("nodes", "edges")
        )
        # Listed pairs, and large graphs, need few of the entries.
        is_all_needed = batch.pairs is None and all(
            side.is_small(limits.MAX_TABULATED_NODES) for side in sides
        )
        most = _MAX_ENTRIES if is_all_needed and not self._calls_functions else _FEW_ENTRIES
        self.has_one_table = math.prod(nodes) + math.prod(edges) <= most and max(nodes + edges) <= _MAX_LABELS

    def tables(self, rows: Ints, columns: Ints) -> Tables:
        """They hold for these sources and targets, at the least."""
        return self._one_table if self.has_one_table else self._build(rows, columns)

    @cached_property
    def sizes_only(self) -> Tables:
        """Enough for the bound by sizes."""
        return self.tables(np.zeros(0, np.int32), np.zeros(0, np.int32))

    def pairs_per_table(self, rows: Ints, columns: Ints) -> int:
        """How many of these pairs, from the first, one set of tables should serve."""
        if self.has_one_table or len(rows) < 2:
            return len(rows)
        own, others = (
            _LabelCounts.of(self._batch.sources, rows),
            _LabelCounts.of(self._batch.targets, columns),
        )
        entries, needed = (
            (own.so_far * others.so_far).sum(axis=0),
            (own.each * others.each).sum(axis=0).cumsum(),
        )
        if self._calls_functions:
            most = np.minimum(2 * needed, _MAX_FUNCTION_CALLS)
        else:
            most = np.minimum(_ENTRIES_PER_NEEDED * needed + _FEW_ENTRIES, _MAX_ENTRIES)
        too_many = (entries > most) | (others.so_far.sum(axis=0) > _MAX_LABELS)
        return max(1, int(too_many.argmax())) if too_many.any() else len(rows)

    @cached_property
    def _one_table(self) -> Tables:
        return self._build(None, None)

    def _build(self, rows: Ints | None, columns: Ints | None) -> Tables:
        batch = self._batch
        source, target = _used_labels(batch.sources, rows), _used_labels(batch.targets, columns)
        rules: tuple[ResolvedRule, ResolvedRule] = batch.costs.node, batch.costs.edge
        costs = [cost_table(p, a.labels, b.labels) for p, a, b in zip(rules, source, target, strict=True)]
        cost_granularity = _cost_granularity(costs, source + target)
        gains = [np.add.outer(table.delete, table.insert) - table.substitute for table in costs]
        scale = _scale(gains, cost_granularity)
        integer_tables = _integer_gains(gains[0], scale), _integer_gains(gains[1].clip(0), scale)
        substitutions, own, others = [], [], []
        for at, integer_gains in enumerate(integer_tables):
            weight, group = _layers(integer_gains)
            substitutions.append(
                SubstitutionTable(
                    costs[at].substitute.ravel(), integer_gains.ravel(), (gains[at] < 0).ravel(), weight
                )
            )
            own.append(_elements(source[at], group[: len(integer_gains)], integer_gains.shape[1]))
            others.append(_elements(target[at], group[len(integer_gains) :], 1))
        return Tables(
            GraphTables(own[0], own[1], batch.sources.graphs.pack.arrays.ends),
            GraphTables(others[0], others[1], batch.targets.graphs.pack.arrays.ends),
            substitutions[0],
            substitutions[1],
            batch.sources.graphs.pack.directed,
            bool(substitutions[0].loses.any()),
            scale,
            _gain_granularity(*integer_tables),
            cost_granularity,
        )


def _used_labels(side: BatchSide, graphs: Ints | None) -> list[_UsedLabels]:
    """For nodes, and for edges."""
    pack, vocabularies = side.graphs.pack, (side.nodes, side.edges)
    if graphs is None:
        most = (
            min(pack.sizes[0][pack.largest[0]], limits.MAX_TABULATED_NODES),
            min(pack.sizes[1][pack.largest[1]], limits.MAX_TABULATED_EDGES),
        )
        return [
            _UsedLabels(each, each.label, each.labels, int(n))
            for each, n in zip(vocabularies, most, strict=True)
        ]
    graphs = np.unique(graphs)
    graphs = graphs[
        (pack.sizes[0][graphs] <= limits.MAX_TABULATED_NODES)
        & (pack.sizes[1][graphs] <= limits.MAX_TABULATED_EDGES)
    ]
    chosen = []
    for vocabulary, sizes in zip(vocabularies, (sizes[graphs] for sizes in pack.sizes), strict=True):
        elements = np.repeat(vocabulary.start[graphs] - sizes.cumsum() + sizes, sizes) + np.arange(
            sizes.sum()
        )
        attribute_sets, label = vocabulary.sort[elements], np.empty_like(vocabulary.label)
        used, label[attribute_sets] = np.unique(vocabulary.label[attribute_sets], return_inverse=True)
        chosen.append(
            _UsedLabels(vocabulary, label, vocabulary.catalog.only(used), int(sizes.max(initial=0)))
        )
    return chosen


def _elements(chosen: _UsedLabels, group: IntMatrix, stride: int) -> ElementTable:
    start, size, sort, *_ = chosen.vocabulary
    removals = chosen.vocabulary.catalog.removals
    return ElementTable(start, size, sort, chosen.label, chosen.labels.removal, group, *removals, stride)


def _cost_granularity(costs: list[CostTable], sides: list[_UsedLabels]) -> float:
    full_cost = sum(side.max_elements * side.labels.removal.max(initial=0) for side in sides)
    terms = 4 * sum(side.max_elements for side in sides) + 12
    return precision_of(
        [array.ravel() for table in costs[::-1] for array in table], full_cost, terms
    ).gain_granularity


def _scale(gains: list[FloatMatrix], cost_granularity: float) -> float:
    """Where a step can be two units, whole gains are exact, and so are the halves of edges."""
    usual = float(gains[0].max(initial=0) + _USUAL_DEGREE * gains[1].max(initial=0))
    if cost_granularity and 2 * usual <= limits.MAX_GAIN * cost_granularity:
        return 2 / cost_granularity
    return limits.MAX_GAIN / usual if usual > 1e-290 else 1.0


def _integer_gains(gains: FloatMatrix, scale: float) -> NDArray[np.int16]:
    integer_gains = 2 * np.ceil(gains.clip(-limits.MAX_GAIN / scale) * (scale / 2) - limits.CEILING_SLACK)
    return np.where(gains == -math.inf, limits.FORBIDDEN, integer_gains).astype(np.int16)


def _gain_granularity(*integer_tables: NDArray[np.int16]) -> int:
    values = [
        np.flatnonzero(np.bincount(np.abs(integer_gains[integer_gains != limits.FORBIDDEN])))
        for integer_gains in integer_tables
    ]
    return max(1, int(np.gcd.reduce(np.concatenate(values))))


def _layers(integer_gains: NDArray[np.int16]) -> tuple[Ints, IntMatrix]:
    """The weight of each level, and the groups of the source's labels, then of the target's."""
    values = np.flatnonzero(np.bincount(integer_gains[integer_gains > 0]))
    if len(values) > limits.LEVELS:
        values = values[np.linspace(0, len(values) - 1, limits.LEVELS).astype(int)]
    thresholds = np.append(0, values).astype(np.int32)
    group = np.empty((sum(integer_gains.shape), len(values)), np.int32)
    fill_groups(
        integer_gains.ravel(), len(integer_gains), thresholds[:-1], np.empty(len(group), np.int32), group
    )
    return np.diff(thresholds), group
