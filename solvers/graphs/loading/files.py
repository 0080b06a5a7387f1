"""Reads files into a pack.

The result equals the pack of what `read_graphs` returns, but that list is never held in memory.
"""

import os
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from solvers.errors import InputError
from solvers.graphs.formats.builder import Hints, NodeLink, Record, RecordReader, Skipped
from solvers.graphs.formats.files import GraphFiles, PathName, without_companions
from solvers.graphs.formats.folders.paths import unreadable
from solvers.graphs.formats.naming import NamedGraph, with_name
from solvers.graphs.formats.reading import read_if_string
from solvers.graphs.graph import Graph
from solvers.graphs.loading.directions import Directions, direction_example
from solvers.graphs.loading.packing import Packer, attributes_of, pack_graphs, with_appended
from solvers.graphs.node_link import parse_graph
from solvers.graphs.notes import KEY
from solvers.graphs.packed.flat import FlatGraph
from solvers.graphs.packed.joining import GrowingPack
from solvers.graphs.packed.listing import Listing
from solvers.graphs.packed.pack import Pack
from solvers.graphs.packed.signature import is_saved
from solvers.graphs.packed.storage import from_bytes, load, to_bytes
from solvers.runtime.garbage import without_collecting
from solvers.runtime.process_pool import ProcessPool

OnProgress = Callable[[int, int | None], None]

# Larger chunks have less overhead. Smaller ones are spread more evenly over children, and take less memory.
_MAX_CHUNK_RECORDS = 500
_CHUNK_CHARACTERS = 2_000_000
# Child processes are started only for this much work in all. One takes about a third of it to start.
_MIN_SECONDS_FOR_CHILDREN = 1.5
_SECONDS_BETWEEN_REPORTS = 0.1  # often enough for a progress bar to look smooth
_REPORTS_SKIPPED_AT_START = 5  # so that a quick load shows no progress bar
# A graph that is already packed passes through the readers as a placeholder: its name, and its chunk's pack
# under this key, which no JSON can have. The readers then name it, and add the warnings of its file.
_PACKED_CHUNK = object()


@without_collecting
def read_pack(
    paths: Iterable[PathName],
    format: str | None,
    encoding: str | None,
    hints: Hints,
    cores: int,
    on_progress: OnProgress | None = None,
) -> Pack:
    """Read all graphs at the paths into one pack. Large files are parsed by up to `cores` child processes."""
    paths, progress = without_companions(paths), _ProgressCounter(on_progress)
    if len(paths) == 1 and is_saved(Path(paths[0])):
        pack = open_pack(paths[0])
    else:
        assembler = _PackAssembler(progress)
        with closing(_ChunkPacker(cores, progress)) as chunks, GraphFiles(format, encoding, hints) as files:
            for path in paths:
                if is_saved(Path(path)):
                    assembler.add_pack(open_pack(path), os.fspath(path))
                else:
                    for named in files.read(path, chunks.read):
                        assembler.add(named)
        pack = assembler.pack()
    if on_progress:
        on_progress(len(pack), len(pack))
    return pack


def pack_given(graphs: Iterable[Any], expected: int, on_progress: OnProgress | None) -> Pack:
    """Pack graphs that are given as objects, of which `expected` are foreseen.

    They are taken one at a time, so that a generator's graphs are never all in memory.
    """
    progress = _ProgressCounter(on_progress)
    progress.expected = expected
    given = (with_name(read_if_string(graph, f"graphs[{at}]")) for at, graph in enumerate(graphs))
    pack = pack_graphs(given, inspect=lambda *_: progress.advance(1))
    if on_progress:
        on_progress(len(pack), len(pack))
    return pack


def open_pack(path: PathName) -> Pack:
    """Open a saved collection, or raise `InputError` if it cannot be read."""
    try:
        return load(Path(path))
    except OSError as error:
        raise unreadable(os.fspath(path), error) from None


def parse_named(graph: NodeLink, name: str) -> Graph:
    """Parse a graph from the file `name`. An error's field is that name, and then the place in the graph."""
    try:
        return parse_graph(graph, name)
    except InputError as error:
        place = error.field.removeprefix(name).lstrip(".")
        raise type(error)(f"{name}, {place}" if place else name, error.reason) from None


class _ProgressCounter:
    """Counts the graphs that are packed, and reports the count at intervals, with the total if known."""

    def __init__(self, on_progress: OnProgress | None) -> None:
        self.done = self.expected = 0
        self._report = on_progress
        self._due = time.monotonic() + _REPORTS_SKIPPED_AT_START * _SECONDS_BETWEEN_REPORTS

    def advance(self, graphs: int) -> None:
        self.done += graphs
        if self._report and (now := time.monotonic()) >= self._due:
            self._due = now + _SECONDS_BETWEEN_REPORTS
            self._report(self.done, self.expected if self.expected > self.done else None)


class _ChunkPacker:
    """Packs a file's records in chunks: in this process, or in children once there is enough to do."""

    def __init__(self, cores: int, progress: _ProgressCounter) -> None:
        self._children = ProcessPool(cores) if cores > 1 else None
        self._progress = progress
        self._chunks_here, self._seconds_here = 0, 0.0

    def read(self, reader: RecordReader, records: Sequence[Record]) -> Iterator[NodeLink | Skipped]:
        """Pack the records, and yield a placeholder for each graph. This is a `BulkReader`."""
        self._progress.expected = self._progress.done + len(records)
        characters = sum(len(text) for _, text, _ in records)
        length = min(_MAX_CHUNK_RECORDS, 1 + _CHUNK_CHARACTERS * len(records) // max(characters, 1))
        chunks = [records[at : at + length] for at in range(0, len(records), length)]
        for pack, skipped in self._packs(reader, chunks):
            yield from skipped
            for name in pack.names:
                yield {"graph": {"name": name}, _PACKED_CHUNK: pack}  # type: ignore[dict-item]

    def close(self) -> None:
        if self._children:
            self._children.close()

    def _packs(
        self, reader: RecordReader, chunks: list[Sequence[Record]]
    ) -> Iterator[tuple[Pack, list[Skipped]]]:
        """Yield the pack of each chunk and its skipped records, in order."""
        for at, chunk in enumerate(chunks):
            if self._children and self._is_worth_children(len(chunks) - at):
                rest = chunks[at:]
                answers = self._children.map(partial(_pack_as_bytes, reader), rest)
                for chunk, answer in zip(rest, answers, strict=True):
                    # A chunk that no child packed is packed here, which also raises its error, if any.
                    yield (from_bytes(answer[0], ""), answer[1]) if answer else _pack(reader, chunk)
                return
            started = time.monotonic()
            packed = _pack(reader, chunk)
            self._seconds_here += time.monotonic() - started
            self._chunks_here += 1
            yield packed

    def _is_worth_children(self, chunks_left: int) -> bool:
        """Return whether there is enough work in all to repay starting child processes.

        That is the time spent here plus that expected for the chunks left. Earlier files count too, since
        many of middling size add up.
        """
        ahead = chunks_left * self._seconds_here / max(self._chunks_here, 1)
        return chunks_left > 1 and self._seconds_here + ahead >= _MIN_SECONDS_FOR_CHILDREN


def _pack(reader: RecordReader, chunk: Sequence[Record]) -> tuple[Pack, list[Skipped]]:
    packer, skipped = Packer(), []
    for graph in reader(chunk):
        if isinstance(graph, Skipped):
            skipped.append(graph)
        elif isinstance(graph, FlatGraph):
            packer.add_flat(graph)
        else:
            packer.add(parse_graph(graph, ""), attributes_of(graph))
    return packer.pack(), skipped


@without_collecting
def _pack_as_bytes(reader: RecordReader, chunk: Sequence[Record]) -> tuple[bytes, list[Skipped]]:
    pack, skipped = _pack(reader, chunk)
    return to_bytes(pack), skipped


class _PackAssembler:
    """Joins single graphs, packed chunks and saved packs into one pack, in the order in which they come."""

    def __init__(self, progress: _ProgressCounter) -> None:
        self._progress = progress
        self._whole = GrowingPack()
        self._pending = Packer()  # the graphs that follow `_whole`
        self._placeholders: list[NamedGraph] = []
        self._directions = Directions()

    def add(self, named: NamedGraph) -> None:
        """Add a graph or a placeholder. A chunk is appended when the last of its placeholders has come."""
        chunk: Pack | None = named.graph.get(_PACKED_CHUNK)  # type: ignore[call-overload]
        if chunk is None:
            graph = parse_named(named.graph, named.name)
            self._check_direction(graph)
            self._pending.add(graph, attributes_of(with_name(named)))
            self._progress.advance(1)
            return
        self._placeholders.append(named)
        if len(self._placeholders) == len(chunk):
            self.add_pack(_as_named(chunk, self._placeholders), self._placeholders[0].name)
            self._placeholders = []

    def add_pack(self, pack: Pack, name: str) -> None:
        if len(pack):
            self._check_direction(direction_example(pack, name))
            self._append_pending()
            self._whole = with_appended(self._whole, pack)
            self._progress.advance(len(pack))

    def pack(self) -> Pack:
        if not len(self._whole.pack):
            return self._pending.pack()
        self._append_pending()
        return self._whole.pack

    def _append_pending(self) -> None:
        if len(self._pending):
            self._whole = with_appended(self._whole, self._pending.pack())
            self._pending = Packer()

    def _check_direction(self, graph: Graph) -> None:
        try:
            self._directions.check(graph)
        except InputError as error:
            raise InputError(graph.name, error.reason) from None


def _as_named(chunk: Pack, graphs: list[NamedGraph]) -> Pack:
    """Return the chunk with the names that the readers gave its graphs, and the warnings that they added."""
    styles, numbers = chunk.listings.styles, chunk.arrays.style.tolist()
    for at, named in enumerate(graphs):
        if added := named.graph["graph"].get(KEY):
            style = styles[numbers[at]]
            notes = style["notes"] or {}
            notes = notes | {"warnings": notes.get("warnings", []) + added["warnings"]}
            (numbers[at],) = styles.numbers_of([style | {"notes": notes}])
    listings = chunk.listings._replace(names=Listing(named.name for named in graphs))
    arrays = chunk.arrays._replace(style=np.array(numbers, np.int32))
    return replace(chunk, arrays=arrays, listings=listings, lengths=listings.lengths())
