"""Gives one interface to a batch's graphs or targets, whether they are a list or a kept collection."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any
from weakref import WeakKeyDictionary

from solvers.costs.warnings import ReaderWarning, reader_warnings_of
from solvers.errors import InputError
from solvers.graphs.graph import Graph
from solvers.graphs.limits import Limits
from solvers.graphs.loading.directions import made_directed
from solvers.graphs.loading.packing import Packer, attributes_of, directed_like
from solvers.graphs.node_link import parse_graph
from solvers.graphs.packed.pack import Pack

# Warnings about ids look at the first graph and at the last few. Large ones are too slow to unpack for that.
_LAST_SAMPLES = 10
_MAX_SAMPLE_NODES = 1000
_MAX_KEPT_TO_DIRECT = 10_000  # each batch would unpack them anew, which a service cannot afford for more

# By collection, then by field and index.
_often_read: WeakKeyDictionary[Pack, dict[tuple[str, int], Graph]] = WeakKeyDictionary()


class GraphList:
    """Holds the graphs of one field of a batch, packed. A list from the request is parsed and checked first.

    A kept collection is never unpacked whole, so nothing here may take time for each of its graphs.
    """

    def __init__(self, given: Pack | Sequence[Any], field: str, limits: Limits | None) -> None:
        self.field = field
        self.is_kept = isinstance(given, Pack)
        self._parsed: list[Graph] = []
        if not isinstance(given, Pack):
            self._parsed = [parse_graph(value, f"{field}[{at}]", limits) for at, value in enumerate(given)]
            packer = Packer()
            for graph, value in zip(self._parsed, given, strict=True):
                packer.add(graph, attributes_of(value))
            given = packer.pack()
            if given.directed:
                self._parsed = list(map(made_directed, self._parsed))
        if not len(given):
            raise InputError(field, "the collection is empty")
        self.pack = given

    def direct_like(self, other: "GraphList", limits: Limits | None) -> None:
        """Make the graphs directed if they are all symmetric matrices, and the other list is directed."""
        if limits and self.is_kept and len(self) > _MAX_KEPT_TO_DIRECT:
            return
        if (directed := directed_like(self.pack, other.pack)) is not self.pack:
            self.pack, self._parsed = directed, list(map(made_directed, self._parsed))

    def __len__(self) -> int:
        return len(self.pack)

    def __getitem__(self, index: int) -> Graph:
        return self._parsed[index] if self._parsed else self.pack.graph(index, self._name(index))

    def often_read(self, indices: set[int]) -> list[Graph]:
        """Return these graphs by rising index. Every batch checks the same few, so they are cached."""
        kept = _often_read.setdefault(self.pack, {}) if self.is_kept else {}
        for index in indices:
            if (self.field, index) not in kept:
                kept[self.field, index] = self[index]
        return [kept[self.field, index] for index in sorted(indices)]

    @cached_property
    def samples(self) -> list[Graph]:
        """Return graphs under which the costs resolve as they do under all.

        Of a kept collection, those are the first graph of each style, and the last few.
        """
        if not self.is_kept:
            return self._parsed
        firsts: dict[str, int] = {}
        for style, first, _ in self.pack.styles:
            notes = {name: note for name, note in (style["notes"] or {}).items() if name != "warnings"}
            firsts.setdefault(repr(style | {"notes": notes}), first)
        last = (at for at in range(len(self))[-_LAST_SAMPLES:] if self.pack.sizes[0][at] < _MAX_SAMPLE_NODES)
        return self.often_read({*firsts.values(), *last})

    @property
    def remarks(self) -> list[ReaderWarning]:
        """Return the warnings that the file readers left on these graphs."""
        if not self.is_kept:
            return reader_warnings_of(self._parsed)
        return [
            ReaderWarning(warning, self._name(first), count)
            for style, first, count in self.pack.styles
            for warning in (style["notes"] or {}).get("warnings", ())
        ]

    def _name(self, index: int) -> str:
        return f"{self.field}[{index}]"
