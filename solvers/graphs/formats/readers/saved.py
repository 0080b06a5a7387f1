"""A saved collection as a file of graphs. Only those that are asked for are unpacked."""

from collections.abc import Iterator
from functools import cached_property
from pathlib import Path

from solvers.graphs.formats.naming import NamedGraph, no_such_graph, short_names


class SavedGraphs:
    def __init__(self, path: Path) -> None:
        from solvers.graphs.packed.storage import load  # NumPy is slow to import

        self._path, self._pack = path, load(path)

    def __iter__(self) -> Iterator[NamedGraph]:
        return map(self._named, range(len(self._pack)))

    def find(self, wanted: str) -> NamedGraph:
        """The index comes before a short name, which may be a position in one of the files that went in."""
        index, count = self._by_name.get(wanted), len(self._pack)
        if index is None and wanted.isdecimal() and len(wanted) < 20 and int(wanted) < count:
            index = int(wanted)
        if index is None:
            index = self._by_short_name.get(wanted)
        if index is None:
            names = [name or str(at) for at, name in enumerate(self._pack.names[:5])]
            raise no_such_graph(str(self._path), wanted, count, names)
        return self._named(index)

    @cached_property
    def _by_name(self) -> dict[str | None, int]:
        return dict(zip(reversed(self._pack.names), reversed(range(len(self._pack))), strict=True))

    @cached_property
    def _by_short_name(self) -> dict[str, int]:
        """The first graph with a name is written last, and so wins."""
        named = reversed(list(enumerate(self._pack.names)))
        return {short: index for index, name in named for short in short_names(name or "")}

    def _named(self, index: int) -> NamedGraph:
        name = self._pack.listings.names[index] or f"{self._path.name}#{index}"
        return NamedGraph(name, self._pack.node_link(index))
