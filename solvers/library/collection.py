"""Provides `Collection`, for graphs that are read once and compared many times."""

import os
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sized
from itertools import chain
from operator import itemgetter
from pathlib import Path
from typing import Any, Self, overload

from solvers.errors import InputError
from solvers.graphs.formats.builder import Hints
from solvers.graphs.formats.files import Ends, NoSuchGraph, PathName
from solvers.graphs.formats.naming import NamedGraph, with_name
from solvers.graphs.formats.objects import is_library_object
from solvers.graphs.formats.reading import read_if_string
from solvers.graphs.formats.registry import file_hints
from solvers.graphs.loading.files import OnProgress, open_pack, pack_given, read_pack
from solvers.graphs.loading.packing import with_appended
from solvers.graphs.packed import storage
from solvers.graphs.packed.joining import GrowingPack
from solvers.graphs.packed.pack import Pack
from solvers.messages import printable
from solvers.runtime.cores import usable_cores
from solvers.runtime.forking import ProcessLock

# A warning may quote text from a file, so it is cut to this many characters.
_MAX_WARNING_LENGTH = 500


class Collection:
    """Holds many graphs in compact form, ready to be compared under any costs.

    A collection goes wherever a list of graphs does. Indexing and iterating give graphs as node-link JSON.

    Args:
        graphs: Graphs in any form that `solve` takes; or one path or several, of graph files, folders, zip
            files, lists of files or saved collections.
        format: The name of the files' format. By default, each file's extension tells.
        encoding: The files' code page, such as "cp1251". By default, it is detected.
        directed: Whether to read graphs as directed, in the formats that do not say.
        ends: The two columns of a table that hold the ends of its edges: their names, or their numbers from
            1. By default, they are detected.
        strict: Whether to refuse a file of many molecules or records if one is not valid. By default it is
            skipped, and `warnings` names its line.
        threads: The most cores to read files on. By default, all.
        on_progress: A function that gets the number of graphs read, and their total or None.

    Example:
        >>> shapes = Collection([{"edges": [[1, 2]]}])
        >>> shapes.add([{"edges": [[1, 2], [2, 3]]}])
        >>> len(shapes), shapes[0]["edges"]
        (2, [{'source': 1, 'target': 2}])
    """

    def __init__(
        self,
        graphs: Iterable[Any] | PathName | Pack = (),
        *,
        format: str | None = None,
        encoding: str | None = None,
        directed: bool = False,
        ends: Ends | None = None,
        strict: bool = False,
        threads: int | None = None,
        on_progress: OnProgress | None = None,
    ) -> None:
        self._held = GrowingPack()
        self._lock = ProcessLock()
        self.add(
            graphs,
            format=format,
            encoding=encoding,
            directed=directed,
            ends=ends,
            strict=strict,
            threads=threads,
            on_progress=on_progress,
        )

    @classmethod
    def open(cls, path: PathName) -> Self:
        """Open the collection that was saved at `path`.

        The file is mapped into memory, so all processes that open it share one copy.
        """
        collection = cls()
        collection._held = GrowingPack(open_pack(path))
        return collection

    def add(
        self,
        graphs: Iterable[Any] | PathName | Pack,
        *,
        format: str | None = None,
        encoding: str | None = None,
        directed: bool = False,
        ends: Ends | None = None,
        strict: bool = False,
        threads: int | None = None,
        on_progress: OnProgress | None = None,
    ) -> None:
        """Append all of the graphs, or none if one is refused.

        A batch that is already running does not see them, and a saved file does not until the next `save`.

        Args:
            graphs, format, encoding, directed, ends, strict, threads, on_progress: As for `Collection`.
        """
        hints = file_hints(directed, ends, strict)
        part = _pack_of(graphs, format, encoding, hints, threads_to_use(threads), on_progress)
        with self._lock:
            if len(self._held.pack) or isinstance(graphs, Collection | Pack):
                self._held = with_appended(self._held, part)
            else:
                # The collection is empty and nothing else holds this pack, so it needs no copy.
                self._held = GrowingPack(part)

    def save(self, path: PathName) -> None:
        """Write the collection to the file at `path`, for `Collection.open` and the commands.

        Ids and attributes are stored as JSON, so tuples and arrays come back as lists.
        """
        storage.save(self._held.pack, Path(path))

    @property
    def warnings(self) -> list[str]:
        """List what the readers guessed or left out. Each warning comes once, with its first graph."""
        pack = self._held.pack
        first_graph: dict[str, int] = {}
        graph_count: Counter[str] = Counter()
        for style, first, count in sorted(pack.styles, key=itemgetter(1)):
            for warning in (style["notes"] or {}).get("warnings", ()):
                first_graph.setdefault(warning, first)
                graph_count[warning] += count
        lines = []
        for warning, first in first_graph.items():
            subject = pack.listings.names[first] or f"graphs[{first}]"
            others = graph_count[warning] - 1
            if others == 1:
                subject += " and 1 other"
            elif others > 1:
                subject += f" and {others:,} others"
            lines.append(f"{subject}: {printable(warning, _MAX_WARNING_LENGTH)}")
        return lines

    def __len__(self) -> int:
        return len(self._held.pack)

    @overload
    def __getitem__(self, index: int) -> dict[str, Any]: ...
    @overload
    def __getitem__(self, index: slice) -> list[dict[str, Any]]: ...
    def __getitem__(self, index: int | slice) -> Any:
        pack = self._held.pack
        try:
            chosen = range(len(pack))[index]
        except IndexError:
            raise IndexError(f"the collection has {len(pack):,} graphs, and none at {index}") from None
        return pack.node_link(chosen) if isinstance(chosen, int) else list(map(pack.node_link, chosen))

    def __iter__(self) -> Iterator[dict[str, Any]]:
        pack = self._held.pack
        return map(pack.node_link, range(len(pack)))

    def __repr__(self) -> str:
        return f"<Collection of {len(self):,} graphs>"


def as_batch_graphs(graphs: Any, field: str) -> Any:
    """Return `graphs` as `check_batch` takes them: a collection's current pack, or a list.

    A value that is not iterable is returned as it is, for `check_batch` to report.
    """
    if isinstance(graphs, Collection):
        return graphs._held.pack
    _refuse_one_graph(graphs, field)
    if _is_path(graphs):
        raise InputError(field, "should be a list of graphs; for those in a file, give Collection(path)")
    if not isinstance(graphs, Iterable):
        return graphs
    return [with_name(read_if_string(graph, f"{field}[{at}]")) for at, graph in enumerate(graphs)]


def threads_to_use(threads: int | None) -> int:
    """Check a caller's `threads`, and return it capped at the number of cores. None means all cores."""
    if threads is None:
        return usable_cores()
    if type(threads) is not int or threads < 1:
        raise InputError("threads", "should be a whole number of at least 1")
    return min(threads, usable_cores())


def _refuse_one_graph(graphs: Any, field: str) -> None:
    if (
        hasattr(graphs, "is_multigraph")
        or is_library_object(graphs)
        or isinstance(graphs, Mapping | NamedGraph)
    ):
        raise InputError(field, "should be a list of graphs, not one graph")


def _pack_of(
    graphs: Any,
    format: str | None,
    encoding: str | None,
    hints: Hints,
    threads: int,
    on_progress: OnProgress | None,
) -> Pack:
    """Return the graphs as a pack. Among graphs that are objects, a path must name just one graph."""
    if isinstance(graphs, Pack):
        return graphs
    if isinstance(graphs, Collection):
        return graphs._held.pack
    _refuse_one_graph(graphs, "graphs")
    if not isinstance(graphs, Iterable | os.PathLike):
        raise InputError("graphs", "should be a list of graphs, or paths to files")
    rest = iter([graphs] if isinstance(graphs, str | os.PathLike) else graphs)
    # Only strings are gathered, so that a generator's graphs are never all in memory.
    paths: list[PathName] = []
    for graph in rest:
        if not _is_path(graph):
            if format or encoding or hints.directed or hints.ends:
                raise InputError("graphs", "`format`, `encoding`, `directed` and `ends` are only for paths")
            expected = len(graphs) if isinstance(graphs, Sized) else 0
            return pack_given(chain(paths, [graph], rest), expected, on_progress)
        paths.append(graph)
    try:
        return read_pack(paths, format, encoding, hints, threads, on_progress)
    except NoSuchGraph as error:
        if _is_path(graphs):
            raise
        raise NoSuchGraph(f"graphs[{paths.index(error.given)}]", str(error)) from None


def _is_path(value: Any) -> bool:
    return isinstance(value, str | os.PathLike)
