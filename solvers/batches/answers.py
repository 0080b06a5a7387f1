"""Reads the rows of a batch's answer from its records. Of two records of one pair, the later holds."""

from itertools import pairwise
from typing import TypedDict

import numpy as np
from numpy.typing import NDArray

from solvers.batches.plan import PartPlan
from solvers.batches.ranking import Ranking
from solvers.batches.records import RULED_OUT, Records, proofs

Table = NDArray[np.float64]

# So many records stay in the processor's cache, where a copy aligns their fields for nothing.
_RECORDS_PER_PASS = 2**13


class Neighbor(TypedDict):
    index: int
    distance: float
    lower_bound: float
    optimal: bool


def touching(plan: PartPlan, records: Records, rows: range) -> Records:
    """The records that these rows are read from."""
    wanted = _among(records["row"], rows)
    if plan.mirrored:
        wanted |= _among(records["column"], rows)
    return records[wanted | (records["column"] < 0)]


def matrix_rows(plan: PartPlan, pieces: list[Records], rows: range) -> tuple[Table, Table, NDArray[np.bool_]]:
    """Distances, lower bounds and which are optimal, with NaN for a pair that was not reached."""
    distances, signed = np.full((2, len(rows), plan.columns), np.nan)
    if plan.skips_diagonal:
        distances[range(len(rows)), rows] = signed[range(len(rows)), rows] = 0.0
    for piece in (
        each[at : at + _RECORDS_PER_PASS] for each in pieces for at in range(0, len(each), _RECORDS_PER_PASS)
    ):
        for own, other in (("row", "column"), ("column", "row"))[: 1 + plan.mirrored]:
            entries = piece if len(rows) == plan.rows else piece[_among(piece[own], rows)]
            # NumPy assigns in order, so the later record holds.
            pair_ids = (entries[own] - np.int64(rows.start)) * plan.columns + entries[other]
            distances.reshape(-1)[pair_ids] = entries["distance"].copy()
            signed.reshape(-1)[pair_ids] = entries["lower_bound"].copy()
    lower_bounds, optimal = proofs(distances, signed)
    return distances, lower_bounds, optimal


def neighbor_rows(
    plan: PartPlan, records: Records, rows: range
) -> tuple[list[list[Neighbor]], list[list[Neighbor]], list[bool]]:
    """For each row: its neighbours, the targets that may yet be among them, and whether it is proved."""
    entries = _entries(plan, records, rows)
    entries = entries[entries["distance"] < RULED_OUT]
    entries = entries[np.lexsort((entries["column"], entries["distance"], entries["row"]))]
    starts = entries["row"].searchsorted(range(rows.start, rows.stop + 1))
    lists = [_rank(plan, entries[start:end]) for start, end in pairwise(starts)]
    exact = [
        searched and not undecided and all(neighbor["optimal"] for neighbor in listed)
        for searched, (listed, undecided) in zip(_searched(plan, records)[rows].tolist(), lists, strict=True)
    ]
    return [listed for listed, _ in lists], [undecided for _, undecided in lists], exact


def rows_holding(plan: PartPlan, records: Records, start: int, entries: int) -> range:
    """The rows of a search from `start` that hold about so many entries, and at least one row."""
    found = records[records["distance"] < RULED_OUT]
    counts = np.bincount(found["row"], minlength=plan.rows)
    if plan.mirrored:
        counts += np.bincount(found["column"], minlength=plan.rows)
    return range(start, start + max(1, int(counts[start:].cumsum().searchsorted(entries, "right"))))


def _among(indices: NDArray[np.int32], rows: range) -> NDArray[np.bool_]:
    return (indices >= rows.start) & (indices < rows.stop)


def _entries(plan: PartPlan, records: Records, rows: range) -> Records:
    """One record for each pair that is known in these rows, mirrored pairs included."""
    entries = records[_among(records["row"], rows) & (records["column"] >= 0)]
    if plan.mirrored:
        reverse = records[_among(records["column"], rows)]
        reverse["row"], reverse["column"] = reverse["column"], reverse["row"].copy()
        entries = np.concatenate([entries, reverse])
    pair_ids = entries["row"].astype(np.int64) * plan.columns + entries["column"]
    return entries[::-1][np.unique(pair_ids[::-1], return_index=True)[1]]


def _rank(plan: PartPlan, nearest_first: Records) -> tuple[list[Neighbor], list[Neighbor]]:
    ranking = Ranking(plan)
    found: list[Neighbor] = []
    fields = (
        nearest_first["column"],
        nearest_first["distance"],
        *proofs(nearest_first["distance"], nearest_first["lower_bound"]),
    )
    for index, distance, lower_bound, optimal in zip(*(field.tolist() for field in fields), strict=True):
        ranking.add(distance, index)
        found.append({"index": index, "distance": distance, "lower_bound": lower_bound, "optimal": optimal})
    listed, rest = found[: len(ranking.best)], found[len(ranking.best) :]

    def is_settled(other: Neighbor) -> bool:
        # The tolerance may order two optimal distances, but only true bounds decide a threshold.
        is_outranked = other["optimal"] and len(listed) == plan.k
        return is_outranked or ranking.rules_out(other["lower_bound"], other["index"])

    return listed, [other for other in rest if not is_settled(other)]


def _searched(plan: PartPlan, records: Records) -> NDArray[np.bool_]:
    """Whether each row has had all of its targets solved or ruled out."""
    if not plan.total:
        return np.ones(plan.rows, bool)
    closed = np.bincount(records["row"][records["column"] < 0], minlength=plan.rows) == plan.shards
    return np.logical_and.accumulate(closed) if plan.mirrored else closed
