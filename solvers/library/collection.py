"""Graphs that are read once, and compared many times."""

import os
import threading
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, Self, overload

from solvers.errors import InputError
from solvers.graphs.formats.files import NamedGraph, with_names
from solvers.graphs.formats.objects import is_foreign
from solvers.graphs.formats.places import unreadable
from solvers.graphs.packed import storage
from solvers.graphs.packed.joining import GrowingPack
from solvers.graphs.packed.pack import Pack
from solvers.graphs.packed.packing import pack_graphs


class Collection:
    """Goes wherever a list of graphs does, under any costs. Indexing gives a graph as node-link JSON.

    >>> shapes = Collection([{"edges": [[1, 2]]}])
    >>> shapes.add([{"edges": [[1, 2], [2, 3]]}])
    >>> len(shapes), shapes[0]["edges"]
    (2, [{'source': 1, 'target': 2}])
    """

    def __init__(self, graphs: Iterable[Any] = ()) -> None:
        self._held = GrowingPack()
        self._lock = threading.Lock()
        self.add(graphs)

    @classmethod
    def open(cls, path: str | os.PathLike[str]) -> Self:
        """Maps the file into memory, where all processes that open it share one copy."""
        collection = cls()
        try:
            collection._held = GrowingPack(storage.load(Path(path)))
        except OSError as error:
            raise unreadable(os.fspath(path), error) from None
        return collection

    def add(self, graphs: Iterable[Any]) -> None:
        """All or none. A batch that is running does not see them, and neither does a file until `save`."""
        given = as_batch_takes(graphs, "graphs")
        if not isinstance(given, list | Pack):
            raise InputError("graphs", "should be a list of graphs")
        part = given if isinstance(given, Pack) else pack_graphs(given)
        with self._lock:
            self._held.append(part)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Ids and attributes are stored as JSON, so tuples and arrays come back as lists."""
        storage.save(self._held.pack, Path(path))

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


def as_batch_takes(graphs: Any, field: str) -> Any:
    """A collection's pack as it now stands, or a list. Anything else is left for the check to name."""
    if isinstance(graphs, Collection):
        return graphs._held.pack
    if hasattr(graphs, "is_multigraph") or is_foreign(graphs) or isinstance(graphs, Mapping | NamedGraph):
        raise InputError(field, "should be a list of graphs, not one graph")
    return with_names(graphs) if isinstance(graphs, Iterable) else graphs
