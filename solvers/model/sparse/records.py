"""Writes the records and formulas of `costs_on_demand` from a request's costs."""

import math
from collections import defaultdict
from collections.abc import Hashable, Sequence
from contextlib import suppress
from itertools import chain, count
from typing import NamedTuple

import numpy as np

from solvers.costs.columns import both_vectors
from solvers.costs.labels import Labels
from solvers.costs.metrics import directions
from solvers.costs.resolve import ResolvedRule
from solvers.costs.spec import Matrix, Term
from solvers.costs.tables import OutOfTime, cost_table
from solvers.graphs.values import frozen_keys
from solvers.kernels.arrays import FloatMatrix, Floats, Longs
from solvers.model.sparse import costs_on_demand as field
from solvers.model.sparse.cost_summary import CostSummary, summarise_rule, summarise_table
from solvers.model.sparse.item_features import ON_ITEMS, fits_kernel, item_features
from solvers.requests.catalogue import MAX_DENSE_NODES

_ON_VECTORS = {
    "euclidean": field.EUCLIDEAN,
    "manhattan": field.MANHATTAN,
    "cosine": field.SQUARED,
    "angle": field.ANGLE,
}
# Up to this many calls of a user's function, or values of a metric on items, a full table takes less time
# than computing the pairs that matter one by one. The first covers the nodes of any pair that could be dense.
_MAX_CALLS, _MAX_MEASURES = MAX_DENSE_NODES**2, 1_000_000


class LabelRecords(NamedTuple):
    """Says where the records of the nodes' labels start, or those of the edges' labels.

    After the edges' labels come the types of groups that have several edges.
    """

    source: Longs  # where each one's record starts
    target: Longs
    needs_callback: bool  # whether the cost of two labels takes a callback into Python
    summary: CostSummary
    has_features: bool  # whether a record has numbers from `FEATURES` on


def shared_numbers(first: Sequence[Hashable], second: Sequence[Hashable]) -> Longs:
    """Return a number for each key of both lists, equal where the keys are."""
    numbers: defaultdict[Hashable, int] = defaultdict(count().__next__)
    return np.fromiter(map(numbers.__getitem__, chain(first, second)), np.int64, len(first) + len(second))


class RecordWriter:
    """Collects the `values` and `terms` of a `CostsOnDemand`."""

    def __init__(self) -> None:
        self._blocks: list[Floats] = [np.zeros(1)]  # so that no key in the memo is 0
        self._terms: list[tuple[float, ...]] = []

    def finish(self) -> tuple[Floats, FloatMatrix]:
        return np.concatenate(self._blocks), np.array(self._terms, float)

    def add_labels(
        self, resolved: ResolvedRule, source: Labels, target: Labels, deadline: float
    ) -> LabelRecords:
        """Add a record for each label of both graphs, and the formula of their rule.

        A user's function is called for all pairs of labels only if they are few, and that ends by `deadline`.
        """
        rule, counts = resolved.rule, (len(source.examples), len(target.examples))

        def classes(names: Sequence[str] | None) -> Longs:
            if not names:
                return np.zeros(sum(counts), np.int64)
            return shared_numbers(frozen_keys(source.examples, names), frozen_keys(target.examples, names))

        removal = np.concatenate([source.removal, target.removal])
        number = np.concatenate([np.arange(each) for each in counts])
        required = classes(rule.require)
        columns = [removal, number, np.full(sum(counts), len(self._terms)), required]
        columns.append(classes(rule.mismatch.attributes if rule.mismatch else None))
        table, needs_callback = None, False
        if _fits_table(resolved, counts[0] * counts[1]):
            with suppress(OutOfTime):
                table = cost_table(resolved, source, target, deadline).substitute
        if isinstance(rule.substitute, float):
            self._add_term(field.EQUALITY, columns, classes(resolved.compared), rule.substitute)
        elif table is not None:
            self._terms.append((field.TABLE, self._add_block(table.ravel()), counts[1], 1.0, 0.0))
        elif _is_compiled(resolved, source, target):
            self._add_metrics(resolved, source, target, columns)
        else:
            self._terms.append((field.CALLBACK, 0, 0, 1.0, 0.0))
            needs_callback = True
        self._terms.append((field.END, 0, 0, rule.mismatch.cost if rule.mismatch else 0.0, 0.0))
        if table is None:
            summary = summarise_rule(rule, source, target, allows_all=not required.any())
        else:
            summary = summarise_table(table)
        starts, has_features = self._add_records(columns), len(columns) > field.FEATURES
        return LabelRecords(starts[: counts[0]], starts[counts[0] :], needs_callback, summary, has_features)

    def add_parallel(
        self, edges: LabelRecords, source: Sequence[list[float]], target: Sequence[list[float]]
    ) -> LabelRecords:
        """Return `edges` with a record for each type of parallel edges, given its edges' removal costs."""
        groups = [*source, *target]
        number = [*range(-1, -1 - len(source), -1), *range(-1, -1 - len(target), -1)]
        formula, unchecked = np.full(len(groups), len(self._terms)), np.full(len(groups), -1)
        self._terms += [(field.PAIRING, 0, 0, 1.0, 0.0), (field.END, 0, 0, 0.0, 0.0)]
        removal, size, cheapest = ([measure(group) for group in groups] for measure in (math.fsum, len, min))
        starts = self._add_records([removal, number, formula, unchecked, unchecked, size, cheapest])
        return edges._replace(
            source=np.append(edges.source, starts[: len(source)]),
            target=np.append(edges.target, starts[len(source) :]),
        )

    def _add_metrics(self, resolved: ResolvedRule, source: Labels, target: Labels, columns: list) -> None:
        """Add a term for each metric of the rule."""
        for term, rows, others in zip(resolved.rule.terms, source.features, target.features, strict=True):
            if term.metric == "equality":
                self._add_term(field.EQUALITY, columns, shared_numbers(rows, others), term.weight)
                continue
            if term.metric in ON_ITEMS:
                features = item_features(term, [*rows, *others], self._add_block)
                self._add_term(ON_ITEMS[term.metric], columns, features, term.weight)
                continue
            vectors, weight = both_vectors(rows, others), term.weight
            if term.metric == "cosine":
                vectors, weight = directions(vectors), weight / 2
            self._add_term(_ON_VECTORS[term.metric], columns, vectors, weight, term.full_turn)

    def _add_term(
        self, metric: int, columns: list, features: np.ndarray, weight: float, period: float = 0.0
    ) -> None:
        """Add a term to the formula, and the features that it reads to the records' `columns`."""
        first = len(columns)
        columns.extend(features.T if features.ndim > 1 else [features])
        self._terms.append((metric, first, len(columns), weight, period))

    def _add_records(self, columns: list) -> Longs:
        records = np.array(columns, float).T
        return self._add_block(records.ravel()) + len(columns) * np.arange(len(records))

    def _add_block(self, values: Floats) -> int:
        self._blocks.append(values)
        return sum(map(len, self._blocks[:-1]))


def _is_on_numbers(term: Term) -> bool:
    return term.metric in (*_ON_VECTORS, "equality")


def _is_compiled(resolved: ResolvedRule, source: Labels, target: Labels) -> bool:
    """Return whether kernels can compute the rule's substitutions from the records alone."""
    features = zip(resolved.rule.terms, source.features, target.features, strict=True)
    return not callable(resolved.rule.substitute) and all(
        _is_on_numbers(term) or fits_kernel(term, [*rows, *columns]) for term, rows, columns in features
    )


def _fits_table(resolved: ResolvedRule, cells: int) -> bool:
    """Return whether this many substitutions are best computed at once, into a table."""
    cost = resolved.rule.substitute
    if isinstance(cost, Matrix) or cells <= _MAX_CALLS:
        return True
    return not (callable(cost) or all(map(_is_on_numbers, resolved.rule.terms))) and cells <= _MAX_MEASURES
