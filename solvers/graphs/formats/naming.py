"""The names of a collection's graphs, and finding one by its name."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from solvers.errors import InputError
from solvers.graphs.formats.builder import NodeLink


class NamedGraph(NamedTuple):
    """A graph of a collection. `label` is its class, where its data set gives one."""

    name: str
    graph: NodeLink
    label: str | None = None


def with_name(given: Any) -> Any:
    """The graph as a batch takes it: one from `read_graphs` carries its name, and others are untouched."""
    if not isinstance(given, NamedGraph):
        return given
    return given.graph | {"graph": _attributes(given.graph) | {"name": given.name}}


def title_of(graph: NodeLink) -> str:
    return str(_attributes(graph).get("name") or "")


def short_names(name: str) -> list[str]:
    """What follows each #, as both a file's name and a title may hold one."""
    parts = name.split("#")
    return ["#".join(parts[at:]) for at in range(1, len(parts))]


def no_such_graph(path: str, wanted: str, count: int, first_names: Sequence[str]) -> InputError:
    return InputError(
        path, f"has no graph named {wanted!r}; its {count:,} start with {', '.join(first_names)}"
    )


class GraphFinder:
    """Reads a file's graphs once, as far as it must. It holds them all, unless `only` one is to be found."""

    def __init__(self, graphs: Iterator[NamedGraph], path: str, only: str | None = None) -> None:
        self._unread, self._path, self._only = graphs, path, only
        self._by_name: dict[str, NamedGraph] = {}
        self._by_position: dict[str, NamedGraph] = {}
        self._names: list[str] = []
        self._error: InputError | None = None

    def find(self, wanted: str) -> NamedGraph:
        """By the name after its #, or else by its position."""
        while wanted not in self._by_name and (named := self._next()):
            position = str(len(self._names))
            self._names.append(named.name.partition("#")[2] or position)
            if self._only in (None, position):
                self._by_position[position] = named
            for name in short_names(named.name) or [title_of(named.graph)]:
                if self._only in (None, name):
                    self._by_name.setdefault(name, named)
        if found := self._by_name.get(wanted) or self._by_position.get(wanted):
            return found
        raise no_such_graph(self._path, wanted, len(self._names), self._names[:5])

    def _next(self) -> NamedGraph | None:
        """A generator raises its error once, and then seems to have ended."""
        if not self._error:
            try:
                return next(self._unread, None)
            except InputError as error:
                self._error = error
        raise self._error.with_traceback(None)


def _attributes(graph: NodeLink) -> dict[str, Any]:
    attributes = graph.get("graph")
    return attributes if isinstance(attributes, dict) else {}
