"""Writes the records and formulas of `costs_on_demand` from a request's costs."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from solvers.costs.labels import Labels
from solvers.costs.metrics import directions
from solvers.costs.resolve import ResolvedRule
from solvers.costs.spec import Matrix
from solvers.costs.tables import substitution_table
from solvers.graphs.values import frozen_keys
from solvers.kernels.arrays import FloatMatrix, Floats, Longs
from solvers.model.sparse import costs_on_demand as field

_ON_VECTORS = {
    "euclidean": field.EUCLIDEAN,
    "manhattan": field.MANHATTAN,
    "cosine": field.SQUARED,
    "angle": field.ANGLE,
}
# Up to this many calls of a user's function, or values of a metric, a full table takes less time than
# calling back for the pairs that matter.
_MAX_CALLS, _MAX_MEASURES = 25_000, 1_000_000


class LabelRecords(NamedTuple):
    """Says where the records of the nodes' labels start, or those of the edges' labels.

    After the edges' labels come the types of groups that have several edges.
    """

    source: Longs  # where each one's record starts
    target: Longs
    needs_callback: bool  # whether the cost of two labels takes a callback into Python
    # Every cost is a sum of these, or None where that is not known.
    cost_values: Floats | None


def shared_numbers(first: Sequence[Hashable], second: Sequence[Hashable]) -> Longs:
    """Return a number for each key of both lists, equal where the keys are."""
    numbers: dict[Hashable, int] = {}
    return np.array([numbers.setdefault(key, len(numbers)) for key in (*first, *second)], np.int64)


class RecordWriter:
    """Collects the `values` and `terms` of a `CostsOnDemand`."""

    def __init__(self) -> None:
        self._blocks: list[Floats] = [np.zeros(1)]  # so that no key in the memo is 0
        self._terms: list[tuple[float, ...]] = []

    def finish(self) -> tuple[Floats, FloatMatrix]:
        return np.concatenate(self._blocks), np.array(self._terms, float)

    def add_labels(self, resolved: ResolvedRule, source: Labels, target: Labels) -> LabelRecords:
        """Add a record for each label of both graphs, and the formula of their rule."""
        rule, counts = resolved.rule, (len(source.examples), len(target.examples))

        def classes(names: Sequence[str] | None) -> Longs:
            if not names:
                return np.zeros(sum(counts), np.int64)
            return shared_numbers(frozen_keys(source.examples, names), frozen_keys(target.examples, names))

        removal = np.concatenate([source.removal, target.removal])
        number = np.concatenate([np.arange(count) for count in counts])
        columns = [removal, number, np.full(sum(counts), len(self._terms)), classes(rule.require)]
        columns.append(classes(rule.mismatch.attributes if rule.mismatch else None))
        mismatch = rule.mismatch.cost if rule.mismatch else 0.0
        cost_values: list[Floats] | None = [removal, np.array([mismatch])]
        needs_callback = False
        if isinstance(rule.substitute, float):
            self._add_term(field.EQUALITY, columns, classes(resolved.compared), rule.substitute)
            cost_values = [removal, np.array([mismatch, rule.substitute])]
        elif not min(counts):
            pass
        elif _fits_table(resolved, counts[0] * counts[1]):
            table = substitution_table(resolved, source, target).ravel()
            self._terms.append((field.TABLE, self._add_block(table), counts[1], 1.0, 0.0))
            cost_values = [removal, np.array([mismatch]), table[np.isfinite(table)]]
        elif rule.terms and all(term.metric in (*_ON_VECTORS, "equality") for term in rule.terms):
            cost_values = self._add_metrics(resolved, source, target, columns, cost_values or [])
        else:
            self._terms.append((field.CALLBACK, 0, 0, 1.0, 0.0))
            cost_values, needs_callback = None, True
        self._terms.append((field.END, 0, 0, mismatch, 0.0))
        starts = self._add_records(columns)
        known = None if cost_values is None else np.concatenate(cost_values)
        return LabelRecords(starts[: counts[0]], starts[counts[0] :], needs_callback, known)

    def add_parallel(
        self, edges: LabelRecords, source: Sequence[float], target: Sequence[float]
    ) -> LabelRecords:
        """Return `edges` with a record for each type of parallel edges, given the cost of removing each."""
        count = len(source) + len(target)
        number = [*range(-1, -1 - len(source), -1), *range(-1, -1 - len(target), -1)]
        formula, unchecked = np.full(count, len(self._terms)), np.full(count, -1)
        self._terms += [(field.CALLBACK, 0, 0, 1.0, 0.0), (field.END, 0, 0, 0.0, 0.0)]
        starts = self._add_records([[*source, *target], number, formula, unchecked, unchecked])
        return edges._replace(
            source=np.append(edges.source, starts[: len(source)]),
            target=np.append(edges.target, starts[len(source) :]),
        )

    def _add_metrics(
        self, resolved: ResolvedRule, source: Labels, target: Labels, columns: list, cost_values: list[Floats]
    ) -> list[Floats] | None:
        """Add a term for each metric of the rule.

        Returns costs of which every cost is a sum, or None if the metrics give real numbers.
        """
        has_step = True
        for term, rows, others in zip(resolved.rule.terms, source.features, target.features, strict=True):
            if term.metric == "equality":
                self._add_term(field.EQUALITY, columns, shared_numbers(rows, others), term.weight)
            else:
                vectors, weight = np.array([*rows, *others], float), term.weight
                has_step &= term.metric == "manhattan" and bool((vectors == vectors.round()).all())
                if term.metric == "cosine":
                    vectors, weight = directions(vectors), weight / 2
                self._add_term(_ON_VECTORS[term.metric], columns, vectors, weight, term.full_turn)
            cost_values.append(np.array([term.weight]))
        return cost_values if has_step else None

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


def _fits_table(resolved: ResolvedRule, cells: int) -> bool:
    """Return whether this many substitutions are best computed at once, into a table."""
    cost = resolved.rule.substitute
    if isinstance(cost, Matrix) or cells <= _MAX_CALLS:
        return True
    is_compiled = all(term.metric in (*_ON_VECTORS, "equality") for term in resolved.rule.terms)
    return not is_compiled and cells <= _MAX_MEASURES
