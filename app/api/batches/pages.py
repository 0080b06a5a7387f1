"""Renders a stored batch's result as pages of JSON, as CSV and as a NumPy file.

Everything here reads the broker and blocks, so it is called through `renderer`.
"""

import io
from collections.abc import Iterator
from typing import Any, Literal
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from app.api.job_views import render_record
from solvers.batches.answers import rows_holding
from solvers.batches.records import Records
from solvers.batches.results import BaseBatchResult, Neighbors, read_result
from solvers.errors import InputError
from solvers.graphs.packed.pack import Pack
from workers.store.batches import StoredBatch
from workers.store.collections import Damaged
from workers.store.encoding import dumps
from workers.store.errors import Gone
from workers.store.job_types import JobRecord
from workers.store.jobs import Store
from workers.store.local_copies import LocalCopies, NoDiskSpace

TableName = Literal["distances", "lower_bounds", "optimal", "normalized"]

# These keep a page to a few megabytes of JSON. Smaller pages would take a client more requests.
_CELLS_PER_PAGE = 250_000
_NEIGHBORS_PER_PAGE = 50_000
_PAIRS_PER_PAGE = 50_000
_QUERIES_PER_PAGE = 100_000  # A collection may have millions, each with nothing to list.

_NEIGHBOR_DTYPE = np.dtype(
    [
        ("query", "i4"),
        ("index", "i4"),
        ("distance", "f8"),
        ("lower_bound", "f8"),
        ("optimal", "?"),
        ("undecided", "?"),
        ("exact", "?"),
    ]
)
_NORMALIZED_NEIGHBOR_DTYPE = np.dtype([*_NEIGHBOR_DTYPE.descr, ("normalized", "f8")])

# The JSON of each collection's names, kept for as long as the collection is open.
_names_as_json: WeakKeyDictionary[Pack, bytes] = WeakKeyDictionary()


class ResultReader:
    """Reads the result so far of one stored batch."""

    def __init__(self, store: Store, local_copies: LocalCopies, job: JobRecord) -> None:
        self._stored = StoredBatch(store, job.id, read_ahead=True)
        self._plan, self._heading = self._stored.plan, self._stored.heading()
        sources, self._targets = self._stored.collections(local_copies, self._heading)
        denominators = self._stored.denominators(self._heading, sources, self._targets)
        self._heading = self._heading._replace(denominators=denominators)
        if sources:
            self._heading = self._heading._replace(names=sources.names)
        # The count is read before the records, so that it never includes a pair that they lack.
        self._done = self._stored.done()
        self._finished = job.status == "finished"

    def page(self, offset: int = 0, limit: int | None = None) -> bytes:
        """Return the JSON of the page that starts at row `offset` and has at most `limit` rows."""
        plan = self._plan
        if offset >= plan.rows:
            raise InputError("offset", f"the result has only {plan.rows} rows")
        rows = range(offset, plan.rows)[:limit]
        if not plan.is_search:
            rows = rows[: self._rows_per_page]
        records = self._stored.records(rows)
        rows = rows[: len(self._page_from(offset, records))]
        paging = {"offset": offset, "next_offset": rows.stop if rows.stop < plan.rows else None}
        if not self._targets or plan.listed:
            self._load_target_names()
            return dumps(self._result(records, rows).to_json() | paging)
        # A collection holds its names as JSON, so they are neither read nor written one by one.
        page = self._result(records, rows).to_json() | paging
        del page["target_names"]
        if self._targets not in _names_as_json:
            _names_as_json[self._targets] = self._targets.names_as_json()
        unclosed = dumps(page).removesuffix(b"}")
        return b"".join([unclosed, b',"target_names":', _names_as_json[self._targets], b"}"])

    def csv(self) -> Iterator[str]:
        """Return the whole result as CSV, a page at a time."""
        self._load_target_names()
        return (page.to_csv() for page in self._pages(self._stored.records()))

    def npy(self, table: TableName) -> bytes:
        """Return the whole result as a `.npy` file. A search ignores `table`."""
        if table == "normalized" and not self._heading.denominators.normalize:
            raise InputError("table", "the batch has no normalised distances; start it with `normalize`")
        self._load_target_names()
        arrays = [_as_array(page, table) for page in self._pages(self._stored.records())]
        file = io.BytesIO()
        np.save(file, np.concatenate(arrays))
        return file.getvalue()

    def _load_target_names(self) -> None:
        """Add the targets' names to the heading, which is stored without those of a collection."""
        if self._targets:
            self._heading = self._heading._replace(target_names=self._targets.names)

    @property
    def _rows_per_page(self) -> int:
        return _PAIRS_PER_PAGE if self._plan.listed else max(1, _CELLS_PER_PAGE // self._plan.columns)

    def _page_from(self, start: int, records: Records) -> range:
        """Return the rows of the full page that begins at row `start`."""
        if self._plan.is_search:
            return rows_holding(self._plan, records, start, _NEIGHBORS_PER_PAGE)[:_QUERIES_PER_PAGE]
        return range(start, self._plan.rows)[: self._rows_per_page]

    def _pages(self, records: Records) -> Iterator[BaseBatchResult]:
        """Yield the result page by page, from the first row to the last."""
        rows = range(0)
        while rows.stop < self._plan.rows:
            rows = self._page_from(rows.stop, records)
            yield self._result(records, rows)

    def _result(self, records: Records, rows: range) -> BaseBatchResult:
        return read_result(self._plan, self._heading, [records], rows, self._done, self._finished)


def render_batch(store: Store, local_copies: LocalCopies, job: JobRecord) -> bytes:
    """Return the job's JSON, with the first page of its result."""
    try:
        return render_record(job._replace(result=ResultReader(store, local_copies, job).page()))
    except Gone:
        return render_record(job)
    except (Damaged, NoDiskSpace):
        if not job.error:  # A failed batch is still shown, so that its error can be read.
            raise
        return render_record(job)


def render_page(
    store: Store, local_copies: LocalCopies, job: JobRecord, offset: int, limit: int | None
) -> bytes:
    return ResultReader(store, local_copies, job).page(offset, limit)


def render_csv(store: Store, local_copies: LocalCopies, job: JobRecord) -> Iterator[bytes]:
    return (page.encode() for page in ResultReader(store, local_copies, job).csv())


def render_npy(store: Store, local_copies: LocalCopies, job: JobRecord, table: TableName) -> bytes:
    return ResultReader(store, local_copies, job).npy(table)


def _as_array(page: BaseBatchResult, table: TableName) -> NDArray[Any]:
    """Return a search's neighbours as a structured array, or else the table that the user named."""
    if not isinstance(page, Neighbors):
        return getattr(page, table)
    entries = []
    for row, neighbors, undecided, exact in zip(
        page._rows, page.neighbors, page.undecided, page.exact, strict=True
    ):
        for listed, is_undecided in (neighbors, False), (undecided, True):
            for found in listed:
                bounds = found["distance"], found["lower_bound"], found["optimal"]
                score = [found["normalized"]] if page._is_normalized else []
                entries.append((row, found["index"], *bounds, is_undecided, exact, *score))
    return np.array(entries, _NORMALIZED_NEIGHBOR_DTYPE if page._is_normalized else _NEIGHBOR_DTYPE)
