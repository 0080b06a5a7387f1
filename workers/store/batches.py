"""Reads and writes a batch's fields in its job's hash. They are part of the job's stored format.

These are written once: `plan`, `heading`, `total`, and any `implied` and `directed`. So are the two that need
format 2:
`pairs`, if the request lists them, and `collections`, the version of each collection that it names.
Under `normalize`, which needs format 3, the heading has the sizes of the graphs that are in no collection.
Maps with node numbers of 32 bits need format 3 too.

The rest belong to a part `p`, and only the holder of its lease writes them:

- `done:p`: the number of pairs that are settled;
- `chunks:p`: the number of chunks, each of which is `records:p:n` and `maps:p:n`;
- `marks:p`: the cursors of the open queries, which only save work and which a reader may ignore;
- `records:p:paused`, `maps:p:paused` and `resume:p`: the searches that were interrupted.
"""

from collections.abc import Iterable, Iterator
from dataclasses import asdict
from typing import Any

import numpy as np

from solvers.batches.answers import records_for_rows
from solvers.batches.batch import CheckedBatch
from solvers.batches.denominators import Denominators, graph_sizes, removal_rules
from solvers.batches.graph_list import GraphList
from solvers.batches.plan import PartPlan
from solvers.batches.records import Cursor, Cursors, Outcome, PackedRecords, Paused, Records, unpack
from solvers.batches.results import Heading
from solvers.costs.spec import Costs
from solvers.graphs.packed.pack import Pack
from solvers.schema import validate
from workers.store.collections import Version
from workers.store.encoding import dumps, loads
from workers.store.errors import Gone
from workers.store.estimates import has_wide_maps
from workers.store.formats import format_field
from workers.store.job_types import Fields
from workers.store.jobs import Store
from workers.store.local_copies import LocalCopies

# The fields of a batch's request that hold graphs.
GRAPH_FIELDS = ("graphs", "targets")

# A chunk is written again until it has grown to this size, which keeps a slow batch's fields few.
_CHUNK_BYTES = 4096
# The broker has one thread, and short reads leave it free for others.
_FIELDS_PER_READ = 256
# All that the result of a batch of one part needs beside its records.
_READ_AHEAD_FIELDS = ("heading", "pairs", "done:0", "chunks:0")


def initial_fields(batch: CheckedBatch, plan: PartPlan, versions: dict[str, Version]) -> Fields:
    """Return the fields that are written once. `versions` are keyed by the field of the request."""
    stored_plan = asdict(plan)
    if not plan.listed:
        del stored_plan["listed"]  # Format 1 does not have it.
    # A collection's names are not copied into the heading.
    sources, targets = batch.sources.graphs, batch.targets.graphs
    heading: dict[str, Any] = {
        "names": [] if sources.is_kept else sources.pack.names,
        "target_names": [] if targets.is_kept else targets.pack.names,
        "costs": batch.costs.describe(),
        "warnings": batch.costs.warnings,
    }
    normalize, source_sizes, target_sizes = batch.denominators
    if normalize:
        heading["denominators"] = [
            normalize,
            [] if sources.is_kept else source_sizes.tolist(),
            [] if targets.is_kept else target_sizes.tolist(),
        ]
    fields: dict[str, Any] = {"plan": dumps(stored_plan), "heading": dumps(heading), "total": plan.total}
    if batch.sources.graphs.pack.directed:
        fields["directed"] = 1
    if batch.costs.implied:
        fields["implied"] = dumps(batch.costs.implied)
    if batch.pairs is not None:
        fields |= {"format": 2, "pairs": batch.pairs.astype("<i4").tobytes()}
    if versions:
        pinned = {name: list(version) for name, version in versions.items()}
        fields |= {"format": 2, "collections": dumps(pinned).decode()}
    if has_wide_maps(batch):
        fields["format"] = 3
    return {**fields, **format_field(batch.request)}


class StoredBatch:
    """Reads a batch from its job's hash. It raises `Gone` if a field that every batch has is missing."""

    def __init__(self, store: Store, job_id: str, *, read_ahead: bool = False) -> None:
        """Read the plan. With `read_ahead`, also read what a small batch's result needs, in one trip."""
        self._store = store
        self._job_id = job_id
        ahead = _READ_AHEAD_FIELDS if read_ahead else ()
        plan, versions, *values = store.fields(job_id, "plan", "collections", *ahead)
        if plan is None:
            raise Gone
        self._read_ahead = dict(zip(ahead, values, strict=True))
        self.plan = PartPlan(**loads(plan))
        self.versions = {name: Version(*version) for name, version in loads(versions or "{}").items()}

    def fields(self, *names: str) -> list[bytes]:
        """Return the named fields, all of which must exist."""
        values = self._read(names)
        if None in values:
            raise Gone
        return values

    def heading(self) -> Heading:
        """Return the heading, which has no names and no sizes for the graphs of a collection."""
        stored = self.fields("heading", "pairs") if self.plan.listed else self.fields("heading")
        heading = loads(stored[0])
        if self.plan.listed:
            heading["pairs"] = np.frombuffer(stored[1], "<i4").reshape(-1, 2)
        if "denominators" in heading:
            normalize, *sizes = heading["denominators"]
            heading["denominators"] = Denominators(normalize, *(np.array(each, float) for each in sizes))
        return Heading(**heading)

    def denominators(self, heading: Heading, sources: Pack | None, targets: Pack | None) -> Denominators:
        """Return the heading's denominators, completed with the sizes of the graphs in these collections."""
        normalize, source_sizes, target_sizes = heading.denominators
        if normalize and (sources or targets):
            (implied,) = self._read(["implied"])
            rules = removal_rules(validate(Costs, heading.costs), loads(implied or "{}"))
            if sources:
                source_sizes = graph_sizes(normalize, GraphList(sources, "graphs", None), rules, True)
            if targets:
                target_sizes = graph_sizes(normalize, GraphList(targets, "targets", None), rules, False)
        return Denominators(normalize, source_sizes, target_sizes)

    def collections(self, local_copies: LocalCopies, heading: Heading) -> tuple[Pack | None, Pack | None]:
        """Return the packs of the sources and of the targets, each None unless it is a collection."""
        packs = {name: local_copies.pack(version) for name, version in self.versions.items()}
        sources = packs.get("graphs")
        if heading.target_names:
            return sources, None
        return sources, packs.get("targets", sources)

    def done(self) -> int:
        """Return the number of pairs that are settled, in all parts."""
        counts = self._read(f"done:{part}" for part in range(self.plan.parts))
        return sum(int(count or 0) for count in counts)

    def records(self, rows: range | None = None) -> Records:
        """Return the records that bear on these rows, or all. Those of paused searches are included."""
        parts = range(self.plan.parts)
        # Paused searches come first, so that a pair's final record overrides them.
        chunks = [f"{part}:paused" for part in parts] + self._chunk_names(parts)
        pieces = [unpack(b"")]
        for data in self._read_records(chunks):
            records = unpack(data)
            pieces.append(records if rows is None else records_for_rows(self.plan, records, rows))
        return np.concatenate(pieces)

    def settled(self, parts: Iterable[int]) -> Records:
        """Return the records of these parts, without those of paused searches."""
        return unpack(b"".join(self._read_records(self._chunk_names(parts))))

    def find(self, row: int, column: int) -> Outcome | None:
        """Return the latest outcome of one pair, with its node map, or None if it has no record."""
        part = self.plan.part_of(row, column)
        chunks = [f"{part}:paused", *self._chunk_names([part])]
        # One read, so that the records and the maps agree while a worker writes.
        values = self._read(f"{name}:{chunk}" for name in ("records", "maps") for chunk in chunks)
        records, maps = values[: len(chunks)], values[len(chunks) :]
        return PackedRecords(_join(records), _join(maps)).find(row, column)

    def _chunk_names(self, parts: Iterable[int]) -> list[str]:
        """Return `p:n` for each chunk of these parts."""
        parts = list(parts)
        counts = self._read(f"chunks:{part}" for part in parts)
        return [
            f"{part}:{number}"
            for part, count in zip(parts, counts, strict=True)
            for number in range(int(count or 0))
        ]

    def _read_records(self, chunks: list[str]) -> Iterator[bytes]:
        """Yield the packed records of these chunks, one read at a time."""
        for start in range(0, len(chunks), _FIELDS_PER_READ):
            yield _join(self._read(f"records:{chunk}" for chunk in chunks[start : start + _FIELDS_PER_READ]))

    def _read(self, names: Iterable[str]) -> list[Any]:
        names = list(names)
        if all(name in self._read_ahead for name in names):
            return [self._read_ahead[name] for name in names]
        return self._store.fields(self._job_id, *names)


class PartWriter:
    """Collects the fields that bring a stored part up to date. Writing them twice does no harm.

    It starts from what earlier attempts at the part have stored.
    """

    def __init__(self, store: Store, job_id: str, part: int) -> None:
        self._part = part
        chunks, resume, cursors, done = store.fields(
            job_id, f"chunks:{part}", f"resume:{part}", f"marks:{part}", f"done:{part}"
        )
        self.cursors = {(row, shard): Cursor(*cursor) for row, shard, *cursor in loads(cursors or "[]")}
        self.has_records = bool(chunks)
        paused = [Paused(Outcome(*outcome), *rest) for outcome, *rest in loads(resume or "[]")]
        self.paused = {(search.outcome.row, search.outcome.column): search for search in paused}
        self._done = int(done or 0)
        self._chunk_number = int(chunks or 0)
        self._chunk = PackedRecords()
        self._unsaved: dict[str, Any] = {}

    def add(self, chunk: PackedRecords, done: int, cursors: Cursors) -> None:
        """Add new records, with the part's count of settled pairs and its cursors as they now stand."""
        if chunk.records:
            self._chunk = PackedRecords.joined(self._chunk, chunk)
            self._unsaved |= self._fields_of(self._chunk, self._chunk_number)
            self._unsaved[f"chunks:{self._part}"] = self._chunk_number + 1
        # A new attempt counts an open query's pairs only once it has resumed that query, so `done` may lag.
        if done > self._done:
            self._done = done
            self._unsaved[f"done:{self._part}"] = done
        if cursors != self.cursors:
            self.cursors = cursors
            rows = [[row, shard, *cursor] for (row, shard), cursor in cursors.items()]
            self._unsaved[f"marks:{self._part}"] = dumps(rows)

    @property
    def unsaved(self) -> Fields:
        return self._unsaved

    def mark_saved(self) -> None:
        """Note that the store has taken `unsaved`, and start a new chunk if this one is large enough."""
        self._unsaved = {}
        if len(self._chunk.records) + len(self._chunk.maps) >= _CHUNK_BYTES:
            self._chunk_number += 1
            self._chunk = PackedRecords()

    def final_fields(self) -> Fields:
        """Return the fields to write as the attempt ends: the unsaved ones, and the paused searches."""
        paused = self.paused.values()
        resume = dumps([[list(outcome), *rest] for outcome, *rest in paused])
        best_so_far = self._fields_of(PackedRecords.of(search.outcome for search in paused), "paused")
        return self._unsaved | best_so_far | {f"resume:{self._part}": resume}

    def _fields_of(self, chunk: PackedRecords, number: int | str) -> dict[str, Any]:
        return {f"records:{self._part}:{number}": chunk.records, f"maps:{self._part}:{number}": chunk.maps}


def _join(values: Iterable[bytes | None]) -> bytes:
    """Concatenate the fields that exist."""
    return b"".join(value for value in values if value)
