"""Makes the loop's tables: once for a batch with few labels, and else for the graphs of each block."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.batches.batch import CheckedBatch, Side
from solvers.batches.filter_verify import tables as limits
from solvers.batches.filter_verify.tables import Elements, Graphs, Prices, Tables, fill_groups
from solvers.batches.vocabulary import Vocabulary
from solvers.costs.labels import Labels
from solvers.costs.resolved_rule import ResolvedRule
from solvers.costs.tables import CostTable, cost_table
from solvers.kernels.arrays import FloatMatrix, IntMatrix, Ints
from solvers.model.granularity import precision_of

_MAX_ENTRIES = 2**20
_MAX_CALLS = 2**17  # of a cost function, during which nothing can stop a batch
_WASTE = 16  # entries for each that is needed: a table takes longer to start than to fill
# Tables this small are made whole, whoever needs them.
_FEW_ENTRIES = 2**12
_MAX_LABELS = 2**16
# The scale leaves room for the gains of a node with so many edges.
_USUAL_DEGREE = 6


class _Chosen(NamedTuple):
    """The labels of some of a side's graphs."""

    vocabulary: Vocabulary
    label: Ints  # by sort, and only for the sorts in those graphs
    labels: Labels
    most_in_a_graph: int


class _Demand(NamedTuple):
    """At most how many labels a run of graphs has, with a row for nodes and one for edges."""

    each: NDArray[np.int64]
    so_far: NDArray[np.int64]

    @classmethod
    def of(cls, side: Side, graphs: Ints) -> "_Demand":
        labels = [[len(side.nodes.labels.removal)], [len(side.edges.labels.removal)]]
        sizes = np.array([sizes[graphs] for sizes in side.graphs.pack.sizes], np.int64)
        each = np.minimum(sizes, labels) * (sizes[0] <= limits.MAX_NODES)
        is_new = np.zeros(len(graphs), bool)
        is_new[np.unique(graphs, return_index=True)[1]] = True
        return cls(each, np.minimum((each * is_new).cumsum(axis=1), labels))


class Pricer:
    def __init__(self, batch: CheckedBatch) -> None:
        self._batch = batch
        costs, sides = batch.costs, (batch.sources, batch.targets)
        self._calls_functions = callable(costs.node.rule.substitute) or callable(costs.edge.rule.substitute)
        nodes, edges = (
            [len(getattr(side, kind).labels.removal) for side in sides] for kind in ("nodes", "edges")
        )
        # Listed pairs, and large graphs, need few of the entries.
        is_all_needed = batch.pairs is None and all(side.is_small(limits.MAX_NODES) for side in sides)
        most = _MAX_ENTRIES if is_all_needed and not self._calls_functions else _FEW_ENTRIES
        self.is_whole = math.prod(nodes) + math.prod(edges) <= most and max(nodes + edges) <= _MAX_LABELS

    def tables(self, rows: Ints, columns: Ints) -> Tables:
        """They hold for these sources and targets, at the least."""
        return self._whole if self.is_whole else self._made(rows, columns)

    @cached_property
    def sizes_only(self) -> Tables:
        """Enough for the bound by sizes."""
        return self.tables(np.zeros(0, np.int32), np.zeros(0, np.int32))

    def fitting(self, rows: Ints, columns: Ints) -> int:
        """How many of these pairs, from the first, one set of tables should serve."""
        if self.is_whole or len(rows) < 2:
            return len(rows)
        own, others = _Demand.of(self._batch.sources, rows), _Demand.of(self._batch.targets, columns)
        entries, needed = (
            (own.so_far * others.so_far).sum(axis=0),
            (own.each * others.each).sum(axis=0).cumsum(),
        )
        if self._calls_functions:
            most = np.minimum(2 * needed, _MAX_CALLS)
        else:
            most = np.minimum(_WASTE * needed + _FEW_ENTRIES, _MAX_ENTRIES)
        too_many = (entries > most) | (others.so_far.sum(axis=0) > _MAX_LABELS)
        return max(1, int(too_many.argmax())) if too_many.any() else len(rows)

    @cached_property
    def _whole(self) -> Tables:
        return self._made(None, None)

    def _made(self, rows: Ints | None, columns: Ints | None) -> Tables:
        batch = self._batch
        source, target = _chosen(batch.sources, rows), _chosen(batch.targets, columns)
        pricings: tuple[ResolvedRule, ResolvedRule] = batch.costs.node, batch.costs.edge
        costs = [cost_table(p, a.labels, b.labels) for p, a, b in zip(pricings, source, target, strict=True)]
        step = _step(costs, source + target)
        gains = [np.add.outer(table.delete, table.insert) - table.substitute for table in costs]
        scale = _scale(gains, step)
        wholes = _whole_gains(gains[0], scale), _whole_gains(gains[1].clip(0), scale)
        prices, own, others = [], [], []
        for at, whole in enumerate(wholes):
            weight, group = _layers(whole)
            prices.append(
                Prices(costs[at].substitute.ravel(), whole.ravel(), (gains[at] < 0).ravel(), weight)
            )
            own.append(_elements(source[at], group[: len(whole)], whole.shape[1]))
            others.append(_elements(target[at], group[len(whole) :], 1))
        return Tables(
            Graphs(own[0], own[1], batch.sources.graphs.pack.arrays.ends),
            Graphs(others[0], others[1], batch.targets.graphs.pack.arrays.ends),
            prices[0],
            prices[1],
            batch.sources.graphs.pack.directed,
            bool(prices[0].loses.any()),
            scale,
            _quantum(*wholes),
            step,
        )


def _chosen(side: Side, graphs: Ints | None) -> list[_Chosen]:
    """For nodes, and for edges."""
    pack, vocabularies = side.graphs.pack, (side.nodes, side.edges)
    if graphs is None:
        most = (
            min(pack.sizes[0][pack.largest[0]], limits.MAX_NODES),
            min(pack.sizes[1][pack.largest[1]], limits.MAX_EDGES),
        )
        return [
            _Chosen(each, each.label, each.labels, int(n)) for each, n in zip(vocabularies, most, strict=True)
        ]
    graphs = np.unique(graphs)
    graphs = graphs[(pack.sizes[0][graphs] <= limits.MAX_NODES) & (pack.sizes[1][graphs] <= limits.MAX_EDGES)]
    chosen = []
    for vocabulary, sizes in zip(vocabularies, (sizes[graphs] for sizes in pack.sizes), strict=True):
        elements = np.repeat(vocabulary.start[graphs] - sizes.cumsum() + sizes, sizes) + np.arange(
            sizes.sum()
        )
        sorts, label = vocabulary.sort[elements], np.empty_like(vocabulary.label)
        used, label[sorts] = np.unique(vocabulary.label[sorts], return_inverse=True)
        chosen.append(_Chosen(vocabulary, label, vocabulary.catalog.only(used), int(sizes.max(initial=0))))
    return chosen


def _elements(chosen: _Chosen, group: IntMatrix, stride: int) -> Elements:
    start, size, sort, *_ = chosen.vocabulary
    removals = chosen.vocabulary.catalog.removals
    return Elements(start, size, sort, chosen.label, chosen.labels.removal, group, *removals, stride)


def _step(costs: list[CostTable], sides: list[_Chosen]) -> float:
    full_cost = sum(side.most_in_a_graph * side.labels.removal.max(initial=0) for side in sides)
    terms = 4 * sum(side.most_in_a_graph for side in sides) + 12
    return precision_of(
        [array.ravel() for table in costs[::-1] for array in table], full_cost, terms
    ).gain_granularity


def _scale(gains: list[FloatMatrix], step: float) -> float:
    """Where a step can be two units, whole gains are exact, and so are the halves of edges."""
    usual = float(gains[0].max(initial=0) + _USUAL_DEGREE * gains[1].max(initial=0))
    if step and 2 * usual <= limits.MAX_GAIN * step:
        return 2 / step
    return limits.MAX_GAIN / usual if usual > 1e-290 else 1.0


def _whole_gains(gains: FloatMatrix, scale: float) -> NDArray[np.int16]:
    whole = 2 * np.ceil(gains.clip(-limits.MAX_GAIN / scale) * (scale / 2) - limits.FORGIVEN)
    return np.where(gains == -math.inf, limits.FORBIDDEN, whole).astype(np.int16)


def _quantum(*wholes: NDArray[np.int16]) -> int:
    values = [np.flatnonzero(np.bincount(np.abs(whole[whole != limits.FORBIDDEN]))) for whole in wholes]
    return max(1, int(np.gcd.reduce(np.concatenate(values))))


def _layers(whole: NDArray[np.int16]) -> tuple[Ints, IntMatrix]:
    """The weight of each level, and the groups of the source's labels, then of the target's."""
    values = np.flatnonzero(np.bincount(whole[whole > 0]))
    if len(values) > limits.LEVELS:
        values = values[np.linspace(0, len(values) - 1, limits.LEVELS).astype(int)]
    steps = np.append(0, values).astype(np.int32)
    group = np.empty((sum(whole.shape), len(values)), np.int32)
    fill_groups(whole.ravel(), len(whole), steps[:-1], np.empty(len(group), np.int32), group)
    return np.diff(steps), group
