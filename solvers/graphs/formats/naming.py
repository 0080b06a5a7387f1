"""Names the graphs of a collection, and finds one by its name."""

from collections.abc import Iterator, Sequence
from itertools import chain, islice
from typing import Any, NamedTuple

from solvers.errors import InputError
from solvers.graphs.formats.builder import NodeLink

NAMES_IN_ERROR = 5  # enough to show what a file's names look like


class NamedGraph(NamedTuple):
    """Holds a graph that was read, with its name. `label` is its class, where its data set gives one."""

    name: str
    graph: NodeLink
    label: str | None = None


def with_name(given: Any) -> Any:
    """Return a `NamedGraph` as node-link JSON that carries its name, and any other value as it is."""
    if not isinstance(given, NamedGraph):
        return given
    return given.graph | {"graph": _attributes(given.graph) | {"name": given.name}}


def title_of(graph: NodeLink) -> str:
    """Return the name that the graph has within its file, or "" if it has none."""
    return str(_attributes(graph).get("name") or "")


def named_graphs(name: str, graphs: Iterator[tuple[NodeLink, str | None]]) -> Iterator[NamedGraph]:
    """Name the graphs of the file `name`, each given with its class.

    A single one is called `name`, and several `name#title` or `name#position`.
    """
    firsts = list(islice(graphs, 2))
    if len(firsts) == 1:
        graph, label = firsts[0]
        yield NamedGraph(name, graph, label)
        return
    # A graph whose title is empty or already taken is named by its position.
    titles = {""}
    for position, (graph, label) in enumerate(chain(firsts, graphs)):
        title = title_of(graph)
        yield NamedGraph(f"{name}#{position if title in titles else title}", graph, label)
        titles.add(title)


def short_names(name: str) -> list[str]:
    """Return what follows each # in the name. Both a file's name and a title may hold one."""
    parts = name.split("#")
    return ["#".join(parts[at:]) for at in range(1, len(parts))]


def no_such_graph(path: str, wanted: str, count: int, first_names: Sequence[str]) -> InputError:
    """Return the error for a name that none of a file's `count` graphs has."""
    return InputError(
        path, f"has no graph named {wanted!r}; its {count:,} start with {', '.join(first_names)}"
    )


class GraphFinder:
    """Finds graphs by name in one pass over a file, and reads only as far as it must.

    It keeps all graphs that it has read, unless `only` names the single one that will be asked for.
    """

    def __init__(self, graphs: Iterator[NamedGraph], path: str, only: str | None = None) -> None:
        self._unread, self._path, self._only = graphs, path, only
        self._by_name: dict[str, NamedGraph] = {}
        self._by_position: dict[str, NamedGraph] = {}
        self._names: list[str] = []
        self._error: InputError | None = None

    def find(self, wanted: str) -> NamedGraph:
        """Return the graph that has this name after a #, or else this position."""
        while wanted not in self._by_name:
            named = self._next()
            if named is None:
                break
            position = str(len(self._names))
            self._names.append(named.name.partition("#")[2] or position)
            if self._only in (None, position):
                self._by_position[position] = named
            for name in short_names(named.name) or [title_of(named.graph)]:
                if self._only in (None, name):
                    self._by_name.setdefault(name, named)
        if found := self._by_name.get(wanted) or self._by_position.get(wanted):
            return found
        raise no_such_graph(self._path, wanted, len(self._names), self._names[:NAMES_IN_ERROR])

    def _next(self) -> NamedGraph | None:
        """Read the next graph, or return None at the end.

        An error is kept and raised on each later call, since a generator raises it once and then seems to
        have ended.
        """
        if not self._error:
            try:
                return next(self._unread, None)
            except InputError as error:
                self._error = error
        raise self._error.with_traceback(None)


def _attributes(graph: NodeLink) -> dict[str, Any]:
    attributes = graph.get("graph")
    return attributes if isinstance(attributes, dict) else {}
