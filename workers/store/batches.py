"""A batch's fields in its job's hash, all in the job's stored format.

`plan`, `heading`, `total` and any `implied` are written once, as are the two that take format 2: `pairs`, if
they are listed, and `collections`, the version of each that the request names. The rest belong to a part `p`,
and only its holder writes them: `done:p`, `chunks:p`, `marks:p`, then `records:p:n` and `maps:p:n` for each
chunk, and for searches that were interrupted the same two with `n` as `paused`, and `resume:p`. A reader may
ignore `marks:p`, which only spares it work.
"""

from collections.abc import Iterable, Iterator
from dataclasses import asdict
from typing import Any

import numpy as np

from solvers.batches.answers import touching
from solvers.batches.batch import CheckedBatch
from solvers.batches.plan import PartPlan
from solvers.batches.records import Chunk, Cursor, Cursors, Outcome, Paused, Records, unpack
from solvers.batches.results import Heading
from solvers.graphs.packed.pack import Pack
from workers.store.collections import Version
from workers.store.encoding import dumps, loads
from workers.store.errors import Gone
from workers.store.jobs import Fields, Store
from workers.store.local_copies import LocalCopies

LISTS = ("graphs", "targets")

# A chunk is written again as it grows to this size, which keeps a slow batch's fields few.
_CHUNK_BYTES = 4096
# Short reads leave the broker free for others.
_FIELDS_A_READ = 256


def opening_fields(batch: CheckedBatch, plan: PartPlan, versions: dict[str, Version]) -> Fields:
    """`versions` are by the field of the request. The heading lists no names for a collection."""
    sides = batch.sources.graphs, batch.targets.graphs
    names, target_names = ([] if graphs.is_kept else graphs.pack.names for graphs in sides)
    about = {"costs": batch.costs.describe(), "warnings": batch.costs.warnings}
    fields: dict[str, Any] = {
        "plan": dumps({name: value for name, value in asdict(plan).items() if name != "listed" or value}),
        "heading": dumps({"names": names, "target_names": target_names, **about}),
        "total": plan.total,
    }
    if batch.costs.implied:
        fields["implied"] = dumps(batch.costs.implied)
    if batch.pairs is not None:
        fields |= {"format": 2, "pairs": batch.pairs.astype("<i4").tobytes()}
    if versions:
        pinned = {name: list(version) for name, version in versions.items()}
        fields |= {"format": 2, "collections": dumps(pinned).decode()}
    return fields


class StoredBatch:
    def __init__(self, store: Store, job_id: str, *, to_show: bool = False) -> None:
        """`to_show` reads at once what a result needs beside its records, if the batch has one part."""
        self._store, self._id = store, job_id
        ahead = ("heading", "pairs", "done:0", "chunks:0") * to_show
        plan, versions, *values = store.fields(job_id, "plan", "collections", *ahead)
        if plan is None:
            raise Gone
        self._read_ahead = dict(zip(ahead, values, strict=True))
        self.plan = PartPlan(**loads(plan))
        self.versions = {name: Version(*version) for name, version in loads(versions or "{}").items()}

    def fields(self, *names: str) -> list[bytes]:
        values = self._read(names)
        if None in values:
            raise Gone
        return values

    def heading(self) -> Heading:
        """Without the names of a collection's graphs."""
        heading, *pairs = self.fields("heading", *["pairs"] * self.plan.listed)
        listed = np.frombuffer(pairs[0], "<i4").reshape(-1, 2) if pairs else None
        return Heading(**loads(heading), pairs=listed)

    def collections(self, local_copies: LocalCopies, heading: Heading) -> tuple[Pack | None, Pack | None]:
        """The sources and the targets, each if it is a collection."""
        packs = {name: local_copies.pack(version) for name, version in self.versions.items()}
        sources = packs.get("graphs")
        return sources, None if heading.target_names else packs.get("targets", sources)

    def done(self) -> int:
        return sum(int(count or 0) for count in self._read(f"done:{part}" for part in range(self.plan.parts)))

    def records(self, rows: range | None = None) -> Records:
        """All that is known of these rows, or of all."""
        pieces = (unpack(b"".join(group)) for group in self._groups("records", self._all_chunks()))
        kept = [piece if rows is None else touching(self.plan, piece, rows) for piece in pieces]
        return np.concatenate([unpack(b""), *kept])

    def settled(self, parts: Iterable[int]) -> Records:
        """The records of these parts, without those of paused searches."""
        return unpack(b"".join(b"".join(group) for group in self._groups("records", self._chunks(parts))))

    def find(self, row: int, column: int) -> Outcome | None:
        part = self.plan.part_of(row, column)
        chunks = [f"{part}:paused", *self._chunks([part])]
        values = self._read(f"{name}:{chunk}" for chunk in chunks for name in Chunk._fields)
        return Chunk(b"".join(filter(None, values[::2])), b"".join(filter(None, values[1::2]))).find(
            row, column
        )

    def _all_chunks(self) -> list[str]:
        """Paused searches come first, so that a pair's final record outranks them."""
        parts = range(self.plan.parts)
        return [f"{part}:paused" for part in parts] + self._chunks(parts)

    def _chunks(self, parts: Iterable[int]) -> list[str]:
        counts = zip(parts := list(parts), self._read(f"chunks:{part}" for part in parts), strict=True)
        return [f"{part}:{chunk}" for part, count in counts for chunk in range(int(count or 0))]

    def _groups(self, name: str, chunks: list[str]) -> Iterator[Iterable[bytes]]:
        for start in range(0, len(chunks), _FIELDS_A_READ):
            yield filter(
                None, self._read(f"{name}:{chunk}" for chunk in chunks[start : start + _FIELDS_A_READ])
            )

    def _read(self, names: Iterable[str]) -> list[Any]:
        listed = list(names)
        if all(name in self._read_ahead for name in listed):
            return [self._read_ahead[name] for name in listed]
        return self._store.fields(self._id, *listed)


class PartWriter:
    """The fields that bring a part up to date. Writing them twice does no harm."""

    def __init__(self, store: Store, job_id: str, part: int) -> None:
        self._part = part
        chunks, resume, marks, done = store.fields(
            job_id, *(f"{name}:{part}" for name in ("chunks", "resume", "marks", "done"))
        )
        self.marks = {(row, shard): Cursor(*mark) for row, shard, *mark in loads(marks or "[]")}
        self._done = int(done or 0)
        self.has_records = bool(chunks)
        paused = [Paused(Outcome(*outcome), *rest) for outcome, *rest in loads(resume or "[]")]
        self.paused = {(search.outcome.row, search.outcome.column): search for search in paused}
        self._number, self._chunk = int(chunks or 0), Chunk()
        self._unsaved: dict[str, Any] = {}

    def add(self, chunk: Chunk, done: int, marks: Cursors) -> None:
        if chunk.records:
            self._chunk = Chunk.joined(self._chunk, chunk)
            self._unsaved |= self._fields_of(self._chunk, self._number)
            self._unsaved[f"chunks:{self._part}"] = self._number + 1
        # An attempt counts an open query's pairs only once it has taken that up.
        if done > self._done:
            self._done = self._unsaved[f"done:{self._part}"] = done
        if marks != self.marks:
            self.marks = marks
            self._unsaved[f"marks:{self._part}"] = dumps([[*unit, *mark] for unit, mark in marks.items()])

    @property
    def unsaved(self) -> Fields:
        return self._unsaved

    def mark_saved(self) -> None:
        self._unsaved = {}
        if sum(map(len, self._chunk)) >= _CHUNK_BYTES:
            self._number, self._chunk = self._number + 1, Chunk()

    def closing_fields(self) -> Fields:
        paused = self.paused.values()
        resume = dumps([[list(outcome), *rest] for outcome, *rest in paused])
        best_so_far = self._fields_of(Chunk.of(search.outcome for search in paused), "paused")
        return self._unsaved | best_so_far | {f"resume:{self._part}": resume}

    def _fields_of(self, chunk: Chunk, number: int | str) -> dict[str, Any]:
        return {f"{name}:{self._part}:{number}": data for name, data in chunk._asdict().items()}
