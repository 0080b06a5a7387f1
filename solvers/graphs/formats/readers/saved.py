"""Reads a saved collection as a file of graphs."""

from collections.abc import Iterator
from functools import cached_property
from pathlib import Path

from solvers.graphs.formats.naming import NAMES_IN_ERROR, NamedGraph, no_such_graph, short_names

_MAX_INDEX_DIGITS = 19  # those of a 64-bit integer; `int` refuses very long numbers


class SavedGraphs:
    """Gives the graphs of a saved collection. Only those that are asked for are unpacked."""

    def __init__(self, path: Path) -> None:
        from solvers.graphs.packed.storage import load  # NumPy is slow to import

        self._path, self._pack = path, load(path)

    def __iter__(self) -> Iterator[NamedGraph]:
        return map(self._named, range(len(self._pack)))

    def find(self, wanted: str) -> NamedGraph:
        """Return the graph with this whole name, or else this index, or else this end of a name.

        The index comes before the end of a name, which may be a position in one of the original files.
        """
        index, count = self._by_name.get(wanted), len(self._pack)
        if index is None and wanted.isdecimal() and len(wanted) <= _MAX_INDEX_DIGITS and int(wanted) < count:
            index = int(wanted)
        if index is None:
            index = self._by_short_name.get(wanted)
        if index is None:
            names = [name or str(at) for at, name in enumerate(self._pack.names[:NAMES_IN_ERROR])]
            raise no_such_graph(str(self._path), wanted, count, names)
        return self._named(index)

    @cached_property
    def _by_name(self) -> dict[str | None, int]:
        return dict(zip(reversed(self._pack.names), reversed(range(len(self._pack))), strict=True))

    @cached_property
    def _by_short_name(self) -> dict[str, int]:
        """Map each end of a name to the first graph that has it, by going through the graphs backwards."""
        named = reversed(list(enumerate(self._pack.names)))
        return {short: index for index, name in named for short in short_names(name or "")}

    def _named(self, index: int) -> NamedGraph:
        name = self._pack.listings.names[index] or f"{self._path.name}#{index}"
        return NamedGraph(name, self._pack.node_link(index))
