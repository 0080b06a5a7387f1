"""Applies the rules of `model.removals` and `model.granularity` to costs that are computed on demand.

What those rules need to know comes from a `CostSummary` where it can, and else from a sample of the costs:

- A sample without a granularity shows that the costs have none, so the tolerance applies.
- A sample with one shows nothing. Then the granularity is `UNKNOWN_GRANULARITY`, and no tolerance applies
  until every cost has been computed.
"""

import math
from functools import cached_property

import numpy as np

from solvers.kernels.arrays import Floats, Longs
from solvers.model.granularity import UNKNOWN_GRANULARITY, Precision, precision_of
from solvers.model.removals import PairSize, SearchedRemovals, factor_out, factor_out_by_guess, removals_dwarf
from solvers.model.sparse.callbacks import MemoisedCallback
from solvers.model.sparse.cost_summary import CostSummary
from solvers.model.sparse.costs_on_demand import MISMATCHED, REQUIRED, CostsOnDemand, substitutions
from solvers.model.sparse.records import LabelRecords

# Real-valued costs show that they have no granularity within a few samples.
_SAMPLES = 32
# A cost above that of removing everything shows nothing, and on a wide map most are. So each sample also
# takes the cheapest of a few, or if those are too dear, of many.
_TRIES_FOR_CHEAP_COST = 8, 256
# A sample of a slow function is cut short once its calls, but for the slowest, have taken this long.
_SAMPLE_SECONDS = 0.005
# This many costs of a metric are computed and scanned in about a tenth of a second.
_MAX_LISTED_COSTS = 4_000_000


class SampledCosts:
    """Holds the summary of the nodes' or of the edges' substitution costs, and a sample of them."""

    def __init__(self, on_demand: CostsOnDemand, records: LabelRecords, callback: MemoisedCallback) -> None:
        self.summary, self.needs_callback = records.summary, records.needs_callback
        self._on_demand, self._rows, self._columns = on_demand, records.source, records.target
        self._callback = callback

    @cached_property
    def sample(self) -> Floats:
        """Return the costs of some pairs of labels for which the metrics or the function decide the cost."""
        if self.summary.is_complete and self.summary.divisors is not None:
            return self.summary.divisors
        rng = np.random.default_rng(0)
        row_keys, column_keys = self._class_keys(self._rows), self._class_keys(self._columns)
        by_key = np.argsort(column_keys, kind="stable")
        first, end = (column_keys[by_key].searchsorted(row_keys, side) for side in ("left", "right"))
        candidates = np.flatnonzero(first < end)
        if not len(candidates):
            return np.zeros(0)
        # Few rows are each drawn several times, so that a match that a function forbids is likely to show.
        rows = np.resize(rng.choice(candidates, min(len(candidates), _SAMPLES), replace=False), (_SAMPLES, 1))

        def partners(tries: int) -> Longs:
            offsets = rng.random((_SAMPLES, tries)) * (end - first)[rows]
            return np.asarray(self._columns[by_key[first[rows] + offsets.astype(np.int64)]])

        if self.needs_callback:
            return self._costs_in_time(self._rows[rows], partners(1))
        removal = self._on_demand.values[self._rows].sum() + self._on_demand.values[self._columns].sum()
        for tries in _TRIES_FOR_CHEAP_COST:
            drawn = substitutions(self._on_demand, self._rows[rows].repeat(tries), partners(tries).ravel())
            cheapest = np.where(drawn > 0, drawn, math.inf).reshape(_SAMPLES, tries).min(axis=1)
            if cheapest.max() <= removal:
                break
        return np.append(drawn[::tries], cheapest[cheapest < math.inf])

    def _costs_in_time(self, records: Longs, others: Longs) -> Floats:
        """Compute the costs of one row of records after another, until the sample's time is over."""
        costs, max_seconds = [], self._callback.seconds + _SAMPLE_SECONDS
        for row, other in zip(records, others, strict=True):
            costs.append(substitutions(self._on_demand, row, other))
            if self._callback.seconds > max_seconds:
                break
        return np.concatenate(costs)

    def without_callback(self) -> CostSummary:
        """Return the summary of these costs if every answer of the callback counts as 0."""
        mismatch = self.summary.mismatch
        return CostSummary(np.array([mismatch]), mismatch) if self.needs_callback else self.summary

    def all_costs(self) -> Floats:
        """Compute the cost of every pair of labels."""
        rows, columns = self._rows, self._columns
        return substitutions(self._on_demand, rows.repeat(len(columns)), np.tile(columns, len(rows)))

    @property
    def label_pairs(self) -> int:
        return len(self._rows) * len(self._columns)

    def _class_keys(self, records: Longs) -> Floats:
        """Return a number for each record, equal where `require` and `mismatch` see no difference."""
        values = self._on_demand.values
        return np.asarray(values[records + REQUIRED] * len(values) + values[records + MISMATCHED])


def sparse_removals(
    nodes: SampledCosts, delete: Floats, insert: Floats, max_edge_cost: float, size: PairSize
) -> SearchedRemovals | None:
    """Return `removals.factor_out` for these costs of nodes, guessing a function's greatest cost."""
    if not removals_dwarf(delete, insert, max_edge_cost, size):
        return None
    max_cost = nodes.summary.max_cost
    if max_cost is not None:
        return factor_out(delete, insert, max_cost, max_edge_cost, size)
    return factor_out_by_guess(delete, insert, max(float(nodes.sample.max(initial=0)), max_edge_cost), size)


class SparsePrecision:
    """Works out the precision of a sparse problem, from as much of its costs as is known.

    `removals` are all costs of deleting and inserting, and the other arguments are those of `precision_of`.
    """

    def __init__(
        self,
        edges: SampledCosts,
        nodes: SampledCosts,
        removals: list[Floats],
        full_cost: float,
        terms: int,
        max_edge_cost: float,
    ) -> None:
        self._costs, self._removals = (edges, nodes), removals
        self._full_cost, self._terms, self._max_edge_cost = full_cost, terms, max_edge_cost

    def at_start(self) -> Precision:
        """Return the precision that holds before any cost is computed."""
        proved = self._from_summaries([each.summary for each in self._costs])
        is_exact = not any(each.summary.error for each in self._costs)
        if proved and proved.cost_granularity and is_exact:
            return proved
        sampled = self._of([each.sample for each in self._costs])
        if not sampled.cost_granularity:
            return sampled
        if proved and proved.cost_granularity:
            return proved
        return Precision(UNKNOWN_GRANULARITY, 0.0, sampled.rounding_error)

    def without_callbacks(self) -> Precision:
        """Return the precision of the problem in which every cost from a callback counts as 0."""
        proved = self._from_summaries([each.without_callback() for each in self._costs])
        if proved and proved.gain_granularity:
            return proved
        return Precision(UNKNOWN_GRANULARITY, 0.0, self._of([]).rounding_error)

    def once_computed(self, callback_costs: Floats | None) -> Precision | None:
        """Return the precision given the costs that callbacks returned, which must be all that a map can use.

        Returns None if those were not all kept, or if a metric has too many costs to list.
        """
        costs = []
        for each in self._costs:
            if each.summary.is_complete:
                costs.append(each.sample)
            elif each.needs_callback and callback_costs is not None:
                costs.append(np.append(callback_costs, each.summary.mismatch))
            elif not each.needs_callback and each.label_pairs <= _MAX_LISTED_COSTS:
                costs.append(each.all_costs())
            elif each.summary.divisors is not None and not each.summary.error:
                costs.append(each.summary.divisors)
            else:
                return None
        return self._of(costs)

    def _from_summaries(self, summaries: list[CostSummary]) -> Precision | None:
        """Return the precision that follows from these summaries, or None if one has no divisors."""
        divisors = [each.divisors for each in summaries if each.divisors is not None]
        if len(divisors) < len(summaries):
            return None
        return self._of(divisors, math.fsum(each.error for each in summaries))

    def _of(self, substitutions: list[Floats], cost_error: float = 0.0) -> Precision:
        costs = self._removals + substitutions
        return precision_of(costs, self._full_cost, self._terms, self._max_edge_cost, cost_error)
