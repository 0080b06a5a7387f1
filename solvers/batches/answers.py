"""Reads the rows of a batch's answer from its records. Of two records of one pair, the later holds."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from solvers.batches.denominators import UNNORMALIZED, Denominators
from solvers.batches.neighbor import Neighbor
from solvers.batches.plan import PartPlan
from solvers.batches.ranking import Ranking
from solvers.batches.records import RULED_OUT, Records, proofs

Table = NDArray[np.float64]

# So many records fit the processor's cache, where copying a field to align it costs next to nothing.
_RECORDS_PER_PASS = 2**13


def records_for_rows(plan: PartPlan, records: Records, rows: range) -> Records:
    """Return the records that these rows are read from, with every closing record."""
    wanted = _among(records["row"], rows)
    if plan.mirrored:
        wanted |= _among(records["column"], rows)
    return records[wanted | (records["column"] < 0)]


def matrix_rows(plan: PartPlan, pieces: list[Records], rows: range) -> tuple[Table, Table, NDArray[np.bool_]]:
    """Return these rows' distances, lower bounds and flags of optimality. NaN marks a pair not reached."""
    distances, signed = np.full((2, len(rows), plan.columns), np.nan)
    if plan.skips_diagonal:
        distances[range(len(rows)), rows] = signed[range(len(rows)), rows] = 0.0
    directions = [("row", "column"), ("column", "row")] if plan.mirrored else [("row", "column")]
    for piece in pieces:
        for start in range(0, len(piece), _RECORDS_PER_PASS):
            records = piece[start : start + _RECORDS_PER_PASS]
            for own, other in directions:
                entries = records if len(rows) == plan.rows else records[_among(records[own], rows)]
                # NumPy assigns in order, so the later record holds.
                pair_ids = (entries[own] - np.int64(rows.start)) * plan.columns + entries[other]
                distances.reshape(-1)[pair_ids] = entries["distance"].copy()
                signed.reshape(-1)[pair_ids] = entries["lower_bound"].copy()
    lower_bounds, optimal = proofs(distances, signed)
    return distances, lower_bounds, optimal


def neighbor_rows(
    plan: PartPlan, records: Records, rows: range, denominators: Denominators = UNNORMALIZED
) -> tuple[list[list[Neighbor]], list[list[Neighbor]], list[bool]]:
    """Return, for each row, its neighbours, its undecided targets, and whether its list is proved."""
    entries = _entries(plan, records, rows)
    entries = entries[entries["distance"] < RULED_OUT]
    scores = denominators.scores(entries["distance"], entries["row"], entries["column"])
    entries = entries[np.lexsort((entries["column"], scores, entries["row"]))]
    starts = entries["row"].searchsorted(range(rows.start, rows.stop + 1))
    lists = [_rank(plan, entries[start:end], denominators) for start, end in pairwise(starts)]
    exact = [
        searched and not undecided and all(neighbor["optimal"] for neighbor in listed)
        for searched, (listed, undecided) in zip(_searched(plan, records)[rows].tolist(), lists, strict=True)
    ]
    return [listed for listed, _ in lists], [undecided for _, undecided in lists], exact


def rows_holding(plan: PartPlan, records: Records, start: int, entries: int) -> range:
    """Return the rows of a search, from `start`, that hold at most so many entries, and at least one row."""
    found = records[records["distance"] < RULED_OUT]
    counts = np.bincount(found["row"], minlength=plan.rows)
    if plan.mirrored:
        counts += np.bincount(found["column"], minlength=plan.rows)
    return range(start, start + max(1, int(counts[start:].cumsum().searchsorted(entries, "right"))))


def _among(indices: NDArray[np.int32], rows: range) -> NDArray[np.bool_]:
    return (indices >= rows.start) & (indices < rows.stop)


def _entries(plan: PartPlan, records: Records, rows: range) -> Records:
    """Return the latest record of each pair that is known in these rows, mirrored pairs included."""
    entries = records[_among(records["row"], rows) & (records["column"] >= 0)]
    if plan.mirrored:
        reverse = records[_among(records["column"], rows)]
        reverse["row"], reverse["column"] = reverse["column"], reverse["row"].copy()
        entries = np.concatenate([entries, reverse])
    pair_ids = entries["row"].astype(np.int64) * plan.columns + entries["column"]
    # `unique` finds each pair's first record, so the order is reversed to find its last.
    _, latest = np.unique(pair_ids[::-1], return_index=True)
    return entries[::-1][latest]


def _rank(
    plan: PartPlan, nearest_first: Records, denominators: Denominators
) -> tuple[list[Neighbor], list[Neighbor]]:
    """Split one query's records into its neighbours, and the other targets that are not ruled out."""
    ranking = Ranking(plan)
    found: list[Neighbor] = []
    rows, columns, distances = nearest_first["row"], nearest_first["column"], nearest_first["distance"]
    bounds, are_optimal = proofs(distances, nearest_first["lower_bound"])
    fields = columns, distances, bounds, are_optimal, denominators.scores(distances, rows, columns)
    for index, distance, bound, optimal, score in zip(*(field.tolist() for field in fields), strict=True):
        ranking.add(score, index)
        found.append({"index": index, "distance": distance, "lower_bound": bound, "optimal": optimal})
        if denominators.normalize:
            found[-1]["normalized"] = score
    count = len(ranking.best)
    least_scores = denominators.scores(bounds[count:], rows[count:], columns[count:]).tolist()

    def is_settled(other: Neighbor, least_score: float) -> bool:
        # The tolerance may order two optimal distances, but only true bounds decide a threshold.
        is_outranked = other["optimal"] and count == plan.k
        return is_outranked or ranking.rules_out(least_score, other["index"])

    rest = zip(found[count:], least_scores, strict=True)
    return found[:count], [other for other, least_score in rest if not is_settled(other, least_score)]


def _searched(plan: PartPlan, records: Records) -> NDArray[np.bool_]:
    """Return whether each row has had all of its targets solved or ruled out."""
    if not plan.total:
        return np.ones(plan.rows, bool)
    closed = np.bincount(records["row"][records["column"] < 0], minlength=plan.rows) == plan.shards
    # A mirrored row gets its pairs with earlier graphs from their rows, so those must be complete too.
    return np.logical_and.accumulate(closed) if plan.mirrored else closed
