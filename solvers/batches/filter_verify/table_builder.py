"""Builds the kernels' tables: once for a batch with few labels, and otherwise for each block's graphs.

This module establishes the two invariants that `tables` states: rounding, and the cover by levels.
"""

import math
import time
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
from solvers.costs.tables import CostTable, OutOfTime, cost_table
from solvers.kernels.arrays import FloatMatrix, IntMatrix, Ints
from solvers.model.granularity import precision_of

# The most pairs of labels in one set of tables. Larger tables are built less often, and take more memory.
_MAX_ENTRIES = 2**20
# The same for a cost function in Python. Nothing can stop a batch while it fills a table.
_MAX_FUNCTION_CALLS = 2**17
# A function's table may take this share of its pairs' time limits. The rest is for their full searches.
_FUNCTION_TIME_SHARE = 0.25
_MIN_FUNCTION_SECONDS = 0.05
# A table takes longer to set up than to fill, so it may hold this many entries for each that a pair needs.
_ENTRIES_PER_NEEDED = 16
# A cost function is slow to call, so it gets fewer.
_CALLS_PER_NEEDED = 2
# Tables this small are built in full, however few of their entries are needed.
_FEW_ENTRIES = 2**12
# Each query fills a row of counts for every target label (`counts.new_profile`), so their number is limited.
_MAX_LABELS = 2**16
# The scale leaves room for the gains of a node with so many edges. More would round the gains more coarsely,
# and fewer would send more pairs to the full search as out of range.
_USUAL_DEGREE = 6
# Dividing by a smaller gain could overflow.
_MIN_SCALABLE_GAIN = 1e-290


class _UsedLabels(NamedTuple):
    """Holds the labels that occur in some of a side's graphs, numbered from 0."""

    vocabulary: Vocabulary
    label: Ints  # by attribute set; defined only for the sets in those graphs
    labels: Labels
    max_elements: int  # in any one of those graphs


class _LabelCounts(NamedTuple):
    """Holds upper bounds on the labels in a list of graphs, with a row for nodes and one for edges."""

    each: NDArray[np.int64]  # in each graph
    so_far: NDArray[np.int64]  # in all graphs up to and including it

    @classmethod
    def of(cls, side: BatchSide, graphs: Ints) -> "_LabelCounts":
        labels = [[len(side.nodes.labels.removal)], [len(side.edges.labels.removal)]]
        sizes = np.array([sizes[graphs] for sizes in side.graphs.pack.sizes], np.int64)
        each = np.minimum(sizes, labels) * (sizes[0] <= limits.MAX_TABULATED_NODES)
        is_new = np.zeros(len(graphs), bool)
        is_new[np.unique(graphs, return_index=True)[1]] = True
        return cls(each, np.minimum((each * is_new).cumsum(axis=1), labels))


class TableBuilder:
    """Builds the `Tables` of one batch. If `has_one_table`, a single set serves all of its pairs."""

    def __init__(self, batch: CheckedBatch) -> None:
        self._batch = batch
        costs, sides = batch.costs, (batch.sources, batch.targets)
        self._calls_functions = callable(costs.node.rule.substitute) or callable(costs.edge.rule.substitute)
        nodes = [len(side.nodes.labels.removal) for side in sides]
        edges = [len(side.edges.labels.removal) for side in sides]
        # Listed pairs, and large graphs, need few of the entries.
        is_all_needed = batch.pairs is None and all(
            side.is_small(limits.MAX_TABULATED_NODES) for side in sides
        )
        self._are_all_small = all(
            side.is_small(limits.MAX_TABULATED_NODES)
            and side.graphs.pack.sizes[1][side.graphs.pack.largest[1]] <= limits.MAX_TABULATED_EDGES
            for side in sides
        )
        most = _MAX_ENTRIES if is_all_needed and not self._calls_functions else _FEW_ENTRIES
        self.has_one_table = math.prod(nodes) + math.prod(edges) <= most and max(nodes + edges) <= _MAX_LABELS

    def tables(self, rows: Ints, columns: Ints) -> Tables:
        """Return tables that hold the labels of these sources and targets, and perhaps of others."""
        return self._one_table if self.has_one_table else self._build_in_time(rows, columns, len(columns))

    @cached_property
    def sizes_only(self) -> Tables:
        """Return tables that suffice for the filter by sizes, which reads no labels."""
        return self.tables(np.zeros(0, np.int32), np.zeros(0, np.int32))

    def pairs_per_table(self, rows: Ints, columns: Ints) -> int:
        """Return how many of these pairs, from the first, one set of tables should serve."""
        if self.has_one_table or len(rows) < 2:
            return len(rows)
        own = _LabelCounts.of(self._batch.sources, rows)
        others = _LabelCounts.of(self._batch.targets, columns)
        entries = (own.so_far * others.so_far).sum(axis=0)
        needed = (own.each * others.each).sum(axis=0).cumsum()
        if self._calls_functions:
            most = np.minimum(_CALLS_PER_NEEDED * needed, _MAX_FUNCTION_CALLS)
        else:
            most = np.minimum(_ENTRIES_PER_NEEDED * needed + _FEW_ENTRIES, _MAX_ENTRIES)
        too_many = (entries > most) | (others.so_far.sum(axis=0) > _MAX_LABELS)
        return max(1, int(too_many.argmax())) if too_many.any() else len(rows)

    @cached_property
    def _one_table(self) -> Tables:
        return self._build_in_time(None, None, self._batch.plan.total)

    def _build_in_time(self, rows: Ints | None, columns: Ints | None, pairs: int) -> Tables:
        """Build tables for so many pairs. If a function is too slow, leave all of them to the full search."""
        seconds = max(_FUNCTION_TIME_SHARE * self._batch.request.time_limit * pairs, _MIN_FUNCTION_SECONDS)
        try:
            return self._build(rows, columns, time.monotonic() + seconds)
        except OutOfTime:
            tables = self._build(np.zeros(0, np.int32), np.zeros(0, np.int32), math.inf)
            sources, targets = tables.sources._replace(max_nodes=-1), tables.targets._replace(max_nodes=-1)
            return tables._replace(sources=sources, targets=targets)

    def untabulated(self, tables: Tables, row: int, columns: Ints) -> NDArray[np.bool_] | None:
        """Return for each of a query's targets whether `tables` lack the pair's labels, or None if none."""
        if self._are_all_small and tables.sources.max_nodes >= 0:
            return None
        return ~(_are_tabulated(tables.sources, np.array([row])) & _are_tabulated(tables.targets, columns))

    def _build(self, rows: Ints | None, columns: Ints | None, deadline: float) -> Tables:
        """Build the tables for these sources and targets. None stands for all of them."""
        batch = self._batch
        source, target = _used_labels(batch.sources, rows), _used_labels(batch.targets, columns)
        # Each of these lists has an entry for nodes, and one for edges.
        rules = batch.costs.node, batch.costs.edge
        costs = [
            cost_table(rule, a.labels, b.labels, deadline)
            for rule, a, b in zip(rules, source, target, strict=True)
        ]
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
            sources=GraphTables(
                own[0], own[1], batch.sources.graphs.pack.arrays.ends, limits.MAX_TABULATED_NODES
            ),
            targets=GraphTables(
                others[0], others[1], batch.targets.graphs.pack.arrays.ends, limits.MAX_TABULATED_NODES
            ),
            nodes=substitutions[0],
            edges=substitutions[1],
            directed=batch.sources.graphs.pack.directed,
            some_nodes_lose=bool(substitutions[0].loses.any()),
            scale=scale,
            gain_granularity=_gain_granularity(*integer_tables),
            cost_granularity=cost_granularity,
        )


def _are_tabulated(graphs: GraphTables, chosen: Ints) -> NDArray[np.bool_]:
    """Return `tables.is_tabulated` for each of the chosen graphs."""
    return (graphs.nodes.size[chosen] <= graphs.max_nodes) & (
        graphs.edges.size[chosen] <= limits.MAX_TABULATED_EDGES
    )


def _used_labels(side: BatchSide, graphs: Ints | None) -> list[_UsedLabels]:
    """Return the node labels, and the edge labels, of those of `graphs` that are small enough to tabulate.

    None stands for all labels of the side.
    """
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
        # The indices of these graphs' elements, end to end.
        offsets = vocabulary.start[graphs] - sizes.cumsum() + sizes
        elements = np.repeat(offsets, sizes) + np.arange(sizes.sum())
        attribute_sets, label = vocabulary.attribute_set[elements], np.empty_like(vocabulary.label)
        used, label[attribute_sets] = np.unique(vocabulary.label[attribute_sets], return_inverse=True)
        chosen.append(
            _UsedLabels(vocabulary, label, vocabulary.label_arrays.only(used), int(sizes.max(initial=0)))
        )
    return chosen


def _elements(chosen: _UsedLabels, group: IntMatrix, stride: int) -> ElementTable:
    vocabulary = chosen.vocabulary
    cheapest, typical, most_expensive = vocabulary.label_arrays.removals
    return ElementTable(
        start=vocabulary.start,
        size=vocabulary.size,
        attribute_set=vocabulary.attribute_set,
        label=chosen.label,
        removal=chosen.labels.removal,
        group=group,
        cheapest=cheapest,
        typical=typical,
        most_expensive=most_expensive,
        stride=stride,
    )


def _cost_granularity(costs: list[CostTable], sides: list[_UsedLabels]) -> float:
    """Return a number that divides every cost that the tabulated graphs may pay, or 0 if there is none."""
    full_cost = sum(side.max_elements * side.labels.removal.max(initial=0) for side in sides)
    # A generous count of the terms in a map's gain: four for each element, and a few more.
    terms = 4 * sum(side.max_elements for side in sides) + 12
    flat_costs = [array.ravel() for table in reversed(costs) for array in table]
    # `gain_granularity` is 0 also where floating-point error would hide the costs' granularity.
    return precision_of(flat_costs, full_cost, terms).gain_granularity


def _scale(gains: list[FloatMatrix], cost_granularity: float) -> float:
    """Return the units of integer gain per unit of cost.

    Where the range allows, the granularity is two units. Integer gains are then exact, and so is half of an
    edge's gain. Otherwise the scale is the finest at which a node and its usual edges gain at most
    `MAX_GAIN`.
    """
    usual = float(gains[0].max(initial=0) + _USUAL_DEGREE * gains[1].max(initial=0))
    if cost_granularity and 2 * usual <= limits.MAX_GAIN * cost_granularity:
        return 2 / cost_granularity
    return limits.MAX_GAIN / usual if usual > _MIN_SCALABLE_GAIN else 1.0


def _integer_gains(gains: FloatMatrix, scale: float) -> NDArray[np.int16]:
    """Scale the gains, and round them up to even integers of at least `-MAX_GAIN`, or to `FORBIDDEN`."""
    integer_gains = 2 * np.ceil(gains.clip(-limits.MAX_GAIN / scale) * (scale / 2) - limits.CEILING_SLACK)
    return np.where(gains == -math.inf, limits.FORBIDDEN, integer_gains).astype(np.int16)


def _gain_granularity(*integer_tables: NDArray[np.int16]) -> int:
    """Return the greatest common divisor of all integer gains."""
    values = [
        np.flatnonzero(np.bincount(np.abs(integer_gains[integer_gains != limits.FORBIDDEN])))
        for integer_gains in integer_tables
    ]
    return max(1, int(np.gcd.reduce(np.concatenate(values))))


def _layers(integer_gains: NDArray[np.int16]) -> tuple[Ints, IntMatrix]:
    """Return the weight of each level, and the groups of the source's labels followed by the target's.

    The levels end at the distinct positive gains, or at `LEVELS` of them that include the greatest. A level's
    weight is its height over the one below, so the weights up to a gain's level add up to that gain or more.
    """
    values = np.flatnonzero(np.bincount(integer_gains[integer_gains > 0]))
    if len(values) > limits.LEVELS:
        values = values[np.linspace(0, len(values) - 1, limits.LEVELS).astype(int)]
    thresholds = np.append(0, values).astype(np.int32)
    group = np.empty((sum(integer_gains.shape), len(values)), np.int32)
    fill_groups(
        integer_gains.ravel(), len(integer_gains), thresholds[:-1], np.empty(len(group), np.int32), group
    )
    return np.diff(thresholds), group
