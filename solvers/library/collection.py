"""Graphs that are read once, and compared many times."""

import os
import threading
from collections.abc import Iterable, Iterator, Mapping, Sized
from itertools import chain, islice
from operator import itemgetter
from pathlib import Path
from typing import Any, Self, TypedDict, Unpack, overload

from solvers.errors import InputError
from solvers.graphs.formats.builder import Hints
from solvers.graphs.formats.files import Ends, PathName
from solvers.graphs.formats.naming import NamedGraph, with_name
from solvers.graphs.formats.objects import is_foreign
from solvers.graphs.formats.registry import checked_ends
from solvers.graphs.packed import storage
from solvers.graphs.packed.joining import GrowingPack
from solvers.graphs.packed.loading import OnProgress, open_pack, pack_given, read_pack
from solvers.graphs.packed.pack import Pack
from solvers.runtime.cores import usable_cores
from solvers.schema import printable


class Loading(TypedDict, total=False):
    """The first four are as for `read_graphs`. `threads` is the most cores to read files on."""

    format: str | None
    encoding: str | None
    directed: bool
    ends: Ends | None
    threads: int | None
    on_progress: OnProgress | None  # gets the graphs done, and their total or None


class Collection:
    """Goes wherever a list of graphs does, under any costs. Indexing gives a graph as node-link JSON.

    It is made of graphs, or of the files at a path or at several.

    >>> shapes = Collection([{"edges": [[1, 2]]}])
    >>> shapes.add([{"edges": [[1, 2], [2, 3]]}])
    >>> len(shapes), shapes[0]["edges"]
    (2, [{'source': 1, 'target': 2}])
    """

    def __init__(self, graphs: Iterable[Any] | PathName | Pack = (), **loading: Unpack[Loading]) -> None:
        self._graphs = GrowingPack()
        self._lock = threading.Lock()
        self.add(graphs, **loading)

    @classmethod
    def open(cls, path: PathName) -> Self:
        """Maps the file into memory, where all processes that open it share one copy."""
        collection = cls()
        collection._graphs = GrowingPack(open_pack(path))
        return collection

    def add(self, graphs: Iterable[Any] | PathName | Pack, **loading: Unpack[Loading]) -> None:
        """All or none. A batch that is running does not see them, and neither does a file until `save`."""
        part = _pack_of(graphs, **loading)
        with self._lock:
            # A pack that nothing else holds needs no copy.
            if len(self._graphs.pack) or isinstance(graphs, Collection | Pack):
                self._graphs.append(part)
            else:
                self._graphs = GrowingPack(part)

    def save(self, path: PathName) -> None:
        """Ids and attributes are stored as JSON, so tuples and arrays come back as lists."""
        storage.save(self._graphs.pack, Path(path))

    @property
    def warnings(self) -> list[str]:
        """What the readers guessed or left out: each once, after the first graph that has it."""
        pack = self._graphs.pack
        holders: dict[str, tuple[int, int]] = {}
        for style, first, count in sorted(pack.styles, key=itemgetter(1)):
            for warning in (style["notes"] or {}).get("warnings", ()):
                earliest, others = holders.get(warning, (first, -1))
                holders[warning] = earliest, others + count
        return [
            (pack.listings.names[first] or f"graphs[{first}]")
            + f" and {others:,} other{'s' * (others > 1)}" * (others > 0)
            + f": {printable(warning, 500)}"
            for warning, (first, others) in holders.items()
        ]

    def __len__(self) -> int:
        return len(self._graphs.pack)

    @overload
    def __getitem__(self, index: int) -> dict[str, Any]: ...
    @overload
    def __getitem__(self, index: slice) -> list[dict[str, Any]]: ...
    def __getitem__(self, index: int | slice) -> Any:
        pack = self._graphs.pack
        try:
            chosen = range(len(pack))[index]
        except IndexError:
            raise IndexError(f"the collection has {len(pack):,} graphs, and none at {index}") from None
        return pack.node_link(chosen) if isinstance(chosen, int) else list(map(pack.node_link, chosen))

    def __iter__(self) -> Iterator[dict[str, Any]]:
        pack = self._graphs.pack
        return map(pack.node_link, range(len(pack)))

    def __repr__(self) -> str:
        return f"<Collection of {len(self):,} graphs>"


def as_batch_graphs(graphs: Any, field: str) -> Any:
    """A collection's pack as it now stands, or a list. Anything else is left for the check to name."""
    if isinstance(graphs, Collection):
        return graphs._graphs.pack
    _refuse_one_graph(graphs, field)
    if _is_path(graphs):
        raise InputError(field, "should be a list of graphs; for those in a file, give Collection(path)")
    return list(map(with_name, graphs)) if isinstance(graphs, Iterable) else graphs


def _refuse_one_graph(graphs: Any, field: str) -> None:
    if hasattr(graphs, "is_multigraph") or is_foreign(graphs) or isinstance(graphs, Mapping | NamedGraph):
        raise InputError(field, "should be a list of graphs, not one graph")


def _pack_of(
    graphs: Any,
    *,
    format: str | None = None,
    encoding: str | None = None,
    directed: bool = False,
    ends: Ends | None = None,
    threads: int | None = None,
    on_progress: OnProgress | None = None,
) -> Pack:
    if threads is not None and (type(threads) is not int or threads < 1):
        raise InputError("threads", "should be a whole number of at least 1")
    if isinstance(graphs, Collection | Pack):
        return graphs if isinstance(graphs, Pack) else graphs._graphs.pack
    _refuse_one_graph(graphs, "graphs")
    if not isinstance(graphs, Iterable | os.PathLike):
        raise InputError("graphs", "should be a list of graphs, or paths to files")
    rest = iter([graphs] if isinstance(graphs, str | os.PathLike) else graphs)
    first = list(islice(rest, 1))
    hints = Hints(directed, checked_ends(ends, "ends"))
    if not any(map(_is_path, first)):
        if first and (format or encoding or hints != Hints()):
            raise InputError("graphs", "`format`, `encoding`, `directed` and `ends` are only for paths")
        return pack_given(chain(first, rest), len(graphs) if isinstance(graphs, Sized) else 0, on_progress)
    paths = [*first, *rest]
    for at, path in enumerate(paths):
        if not _is_path(path):
            raise InputError(f"graphs[{at}]", "should be a path like the first; add graphs and files apart")
    return read_pack(
        paths, format, encoding, hints, min(threads or usable_cores(), usable_cores()), on_progress
    )


def _is_path(value: Any) -> bool:
    return isinstance(value, str | os.PathLike)
