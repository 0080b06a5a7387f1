"""Pairs groups of parallel edges for the sparse back end, with costs that are computed on demand."""

import math
from typing import NamedTuple

import numpy as np

from solvers.kernels.arrays import Floats, Ints, Longs
from solvers.model.edge_pairing import SECONDS_PER_STEP, pair_groups, pairing_seconds
from solvers.model.sparse.costs_on_demand import FEATURES, REMOVAL, CostsOnDemand, substitutions
from solvers.model.sparse.parallel_edges import EdgeGroups
from solvers.model.sparse.records import LabelRecords

# A table of all pairings is filled ahead of the search if it takes no more calls of Python than this, and no
# more than this share of the time.
_MAX_TABLE_PAIRINGS, _TABLE_SHARE = 4_000, 0.25
# The share of the time that the pairings of one map may take. Past that, groups are paired in blocks.
_MAP_SHARE = 0.1
_MIN_BLOCK = 128  # edges of each graph: a block of this size takes about a millisecond
# The pairings of so many edges are kept, since each better map's path needs most of them again.
_MAX_KEPT_EDGES = 500_000


class PairedGroups(NamedTuple):
    """Holds a pairing of two groups of edges."""

    partners: Ints  # for each source edge, the position of its target edge, or -1
    cost: float  # with the removal of the edges that are left over


class GroupPairing:
    """Pairs the edge groups of one pair of graphs, for a search that has `seconds`.

    The best pairing takes cubic time in the number of distinct labels. Where even one map's pairings would
    take too long, `is_exact` is False and large groups are paired block by block. Such a pairing is a true
    set of edits, so paths stay true. It may cost more than the best, so no bound may rest on it.
    """

    def __init__(
        self,
        on_demand: CostsOnDemand,
        records: LabelRecords,
        source: EdgeGroups,
        target: EdgeGroups,
        seconds: float,
    ) -> None:
        self._on_demand, self._records = on_demand, records
        self._kept: dict[tuple[bytes, bytes], PairedGroups] = {}
        self._kept_edges = 0
        distinct = np.array([len(set(labels)) for labels in source.parallel + target.parallel], float)
        self._block = math.inf
        allowed_steps = _MAP_SHARE * max(seconds, 0.0) / SECONDS_PER_STEP
        if (distinct**3).sum() / 2 > allowed_steps:
            self._block = max(_MIN_BLOCK, math.sqrt(2 * allowed_steps / distinct.sum()))
        self.is_exact = bool(distinct.max(initial=0) <= self._block)
        calls = len(source.parallel) * len(records.target) + len(target.parallel) * len(records.source)
        table_seconds = pairing_seconds(source.parallel, target.parallel)
        is_quick = table_seconds <= max(_TABLE_SHARE * seconds, _MIN_BLOCK**3 * SECONDS_PER_STEP)
        self.fits_table = self.is_exact and calls <= _MAX_TABLE_PAIRINGS and is_quick

    def pair(self, labels: Longs, others: Longs) -> PairedGroups:
        """Pair the source's edges with these labels and the target's with `others`. Both lists are sorted."""
        key = labels.tobytes(), others.tobytes()
        paired = self._kept.get(key) or self._pair_anew(labels, others)
        # A function that is stopped gives infinite costs, so pairings that rest on one are not kept.
        if key not in self._kept and self._kept_edges < _MAX_KEPT_EDGES and not self._records.needs_callback:
            self._kept[key] = paired
            self._kept_edges += len(labels) + len(others)
        return paired

    def _pair_anew(self, labels: Longs, others: Longs) -> PairedGroups:
        rows, columns = self._records.source[labels], self._records.target[others]
        if self.is_exact or max(len(set(labels.tolist())), len(set(others.tolist()))) <= self._block:
            partners = self._best_partners(rows, columns)
        else:
            partners = self._partners_by_blocks(rows, columns)
        paired, is_inserted = partners >= 0, np.ones(len(columns), bool)
        is_inserted[partners[paired]] = False
        removed = self._on_demand.values[np.append(rows[~paired], columns[is_inserted]) + REMOVAL]
        substituted = substitutions(self._on_demand, rows[paired], columns[partners[paired]])
        return PairedGroups(partners, math.fsum([*removed.tolist(), *substituted.tolist()]))

    def _best_partners(self, rows: Longs, columns: Longs) -> Ints:
        """Return the best pairing of edges with these records, where equal records are adjacent."""
        distinct_rows, row_of = _runs(rows)
        distinct_columns, column_of = _runs(columns)
        shape = len(distinct_rows), len(distinct_columns)
        cost = substitutions(
            self._on_demand, distinct_rows.repeat(shape[1]), np.tile(distinct_columns, shape[0])
        )
        values = self._on_demand.values
        gain = np.add.outer(values[distinct_rows + REMOVAL], values[distinct_columns + REMOVAL])
        gain -= cost.reshape(shape)
        partners = np.empty(len(rows), np.int32)
        pair_groups(gain.clip(0), row_of, column_of, partners)
        # A pair that loses was given the gain 0, and may have been taken at that.
        paired = np.flatnonzero(partners >= 0)
        partners[paired[gain[row_of[paired], column_of[partners[paired]]] < 0]] = -1
        return partners

    def _partners_by_blocks(self, rows: Longs, columns: Longs) -> Ints:
        """Return a good pairing of two large groups, from the best pairings of small blocks.

        The first pass sorts the edges of both groups together by their first feature, so that equal and
        near labels share a block. The second deals out the edges that are left in equal shares.
        """
        partners = np.full(len(rows), -1, np.int32)
        order = np.argsort(self._sort_keys(np.append(rows, columns)), kind="stable")
        for block in np.array_split(order, math.ceil(len(order) / (2 * self._block))):
            is_source = block < len(rows)
            self._pair_block(rows, columns, block[is_source], block[~is_source] - len(rows), partners)
        left = order[order < len(rows)]
        left = left[partners[left] < 0]
        free = order[order >= len(rows)] - len(rows)
        free = free[~np.isin(free, partners)]
        count = max(1, math.ceil(max(len(left), len(free)) / self._block))
        for own, others in zip(np.array_split(left, count), np.array_split(free, count), strict=True):
            self._pair_block(rows, columns, own, others, partners)
        return partners

    def _pair_block(self, rows: Longs, columns: Longs, own: Longs, others: Longs, partners: Ints) -> None:
        """Write into `partners` the best pairing of the edges at the positions `own` and `others`."""
        if len(own) and len(others):
            chosen = self._best_partners(rows[own], columns[others])
            partners[own] = np.where(chosen >= 0, others[chosen], -1)

    def _sort_keys(self, records: Longs) -> Floats:
        offset = FEATURES if self._records.has_features else REMOVAL
        return np.asarray(self._on_demand.values[records + offset])


def _runs(records: Longs) -> tuple[Longs, Ints]:
    """Return the first record of each run of equal records, and the number of each record's run."""
    starts_run = np.append(True, records[1:] != records[:-1])
    return records[starts_run], (starts_run.cumsum() - 1).astype(np.int32)
