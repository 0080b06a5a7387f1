"""Reads graphs from files, folders, zip files and lists of files."""

import os
import re
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack
from itertools import chain, islice
from pathlib import Path
from typing import TypeGuard

from solvers.errors import InputError
from solvers.graphs.formats.builder import BulkReader, Hints, NodeLink, with_warnings
from solvers.graphs.formats.common.table_names import edges_stem, nodes_stem
from solvers.graphs.formats.decoding import clean, decode
from solvers.graphs.formats.folders.companions import (
    LIST_EXTENSIONS,
    TABLE_EXTENSIONS,
    companion_files,
    is_ignored,
    is_tu_dataset,
    listed_files,
)
from solvers.graphs.formats.folders.paths import (
    AnyPath,
    beside,
    extension,
    folder_of,
    natural_order,
    read_bytes,
    unreadable,
)
from solvers.graphs.formats.naming import GraphFinder, NamedGraph, title_of
from solvers.graphs.formats.readers import tu_dataset
from solvers.graphs.formats.readers.saved import SavedGraphs
from solvers.graphs.formats.registry import (
    EXTENSIONS,
    WORKBOOKS,
    checked_ends,
    is_workbook,
    only_graph,
    parse_all,
    parse_workbook,
    reporting_errors_at,
)
from solvers.graphs.packed.signature import is_saved
from solvers.runtime.garbage import without_collecting

PathName = str | os.PathLike[str]
Ends = Sequence[str | int]


def read_graph(
    path: PathName,
    *,
    format: str | None = None,
    encoding: str | None = None,
    directed: bool = False,
    ends: Ends | None = None,
) -> NodeLink:
    """Return the one graph in a file, as node-link JSON.

    Whatever the reader guesses or leaves out is noted in the graph, and appears in a result's `warnings`.
    `docs/formats.md` describes each format.

    Args:
        path: The file. It may be compressed (`a.gxl.gz`), lie in a zip file (`set.zip/a.gxl`), or be followed
            by `#` and the name or position of one of its graphs (`many.sdf#aspirin`, `many.sdf#0`).
        format: A format's name or extension, such as "graphml", or "auto" to tell it from the text. By
            default the file's extension decides, or the text if the extension is unknown.
        encoding: The text's encoding, such as "cp1251". A byte-order mark overrules it. By default it is
            what the file declares, else UTF-8, else Windows-1252.
        directed: Whether the edges are directed, in formats that do not say, such as tables and adjacency
            lists.
        ends: The two columns of a table that hold each edge's source and target: their names, or their
            numbers from 1. By default they are found from the header and the cells.

    Raises:
        InputError: If the file cannot be read, is malformed or too large, or does not hold exactly one graph.

    Example:
        >>> graph = read_graph("examples/graphs/acetone.graphml")
        >>> len(graph["nodes"]), len(graph["edges"])
        (4, 3)
    """
    with GraphFiles(format, encoding, Hints(directed, checked_ends(ends, "ends"))) as files:
        return files.one(path)


@without_collecting
def read_graphs(
    paths: PathName | Iterable[PathName],
    *,
    format: str | None = None,
    encoding: str | None = None,
    directed: bool = False,
    ends: Ends | None = None,
) -> list[NamedGraph]:
    """Return all graphs in some files, in order.

    Each is a named tuple of its `name`, its `graph` as node-link JSON, and its `label`, which is its class if
    its data set gives one and else None. `distance_matrix`, `nearest_neighbors` and `Collection` take the
    list as it is, and keep the names.

    Args:
        paths: One path or several. Each is a path that `read_graph` takes, a file of many graphs, a folder, a
            zip file, a list of files (`.cxl`, `.ds`), a TUDataset or a saved collection. Folders are read
            with their subfolders, and `2.gxl` comes before `10.gxl`.
        format: The format of every file: a name or an extension, or "auto" to tell it from the text. With
            it, a folder's files that have no extension are read too. By default each file's extension
            decides.
        encoding: The encoding of every file, such as "cp1251". A byte-order mark overrules it. By default it
            is what each file declares, else UTF-8, else Windows-1252.
        directed: Whether the edges are directed, in formats that do not say, such as tables and adjacency
            lists.
        ends: The two columns of each table that hold an edge's source and target: their names, or their
            numbers from 1. By default they are found from the header and the cells.

    Raises:
        InputError: If a path holds no graph, or a file cannot be read or is malformed or too large.

    Example:
        >>> [named.name for named in read_graphs("examples/graphs/acetone.graphml")]
        ['acetone.graphml']
    """
    with GraphFiles(format, encoding, Hints(directed, checked_ends(ends, "ends"))) as files:
        paths = [paths] if isinstance(paths, str | os.PathLike) else paths
        return [named for path in without_companions(paths) for named in files.read(path)]


def without_companions(paths: Iterable[PathName]) -> list[PathName]:
    """Return the paths without the files that are read along with another, such as a table of nodes."""
    paths = list(paths)
    parts = set(companion_files([Path(path) for path in paths]))
    return [path for path in paths if Path(path) not in parts]


class GraphFiles(ExitStack):
    """Reads the graphs at paths, all with the same format, encoding and hints.

    It keeps each zip file open until it is closed, since listing one takes far longer than reading a member.
    With `keeps_graphs` it also keeps a file's graphs, so that many paths like `file#name` take one pass.
    """

    def __init__(
        self, format: str | None, encoding: str | None, hints: Hints, keeps_graphs: bool = False
    ) -> None:
        super().__init__()
        self._keeps_graphs = keeps_graphs
        self._format, self._encoding, self._hints = format, encoding, hints
        self._archives: dict[Path, zipfile.Path] = {}
        self._node_tables: dict[str, dict[str | None, AnyPath]] = {}  # by folder and stem
        self._finders: dict[str, GraphFinder | SavedGraphs] = {}

    def one(self, path: PathName) -> NodeLink:
        """Return the graph at the path, or raise `InputError` unless there is exactly one."""
        advice = ": add # and the name or the position of one to the path"
        return only_graph((named.graph for named in self.read(path)), os.fspath(path), advice)

    def read(self, path: PathName, bulk: BulkReader | None = None) -> Iterator[NamedGraph]:
        """Yield each graph at the path, or raise `InputError` if there is none."""
        try:
            location, wanted = self._split(os.fspath(path))
            if wanted is not None:
                yield self._find(location, wanted)
                return
            graphs = iter(SavedGraphs(location)) if _is_saved(location) else self._all(location, bulk)
            if (first := next(graphs, None)) is None:
                raise InputError(os.fspath(path), "holds no graph")
            yield first
            yield from graphs
        except (OSError, zipfile.BadZipFile) as error:
            raise unreadable(os.fspath(path), error) from None

    def _all(self, location: AnyPath, bulk: BulkReader | None) -> Iterator[NamedGraph]:
        hints = self._hints._replace(bulk=bulk)
        return (
            self._folder(location, "", hints)
            if location.is_dir()
            else self._file(location, location.name, hints)
        )

    def _find(self, location: AnyPath, wanted: str) -> NamedGraph:
        """Return the graph with the name or position `wanted` in a file or folder."""
        if (key := str(location)) not in self._finders:
            if _is_saved(location):
                self._finders[key] = SavedGraphs(location)
            elif self._keeps_graphs:
                self._finders[key] = GraphFinder(self._all(location, None), key)
            else:
                return GraphFinder(self._all(location, None), key, wanted).find(wanted)
        return self._finders[key].find(wanted)

    def _split(self, path: str) -> tuple[AnyPath, str | None]:
        """Split a path into the file and what follows it after a #, if anything. Either part may hold a #."""
        whole = self._locate(Path(path))
        if _exists(whole):
            return whole, None
        for mark in re.finditer("#", path):
            location = self._locate(Path(path[: mark.start()]))
            if mark.start() and _exists(location):
                return location, path[mark.end() :]
        return whole, None

    def _locate(self, path: Path) -> AnyPath:
        """Return the path as one into a zip file, if it leads through one."""
        for archive in (path, *path.parents):
            if archive.suffix.lower() == ".zip" and archive.is_file():
                if archive not in self._archives:
                    self._archives[archive] = zipfile.Path(self.enter_context(zipfile.ZipFile(archive)))
                root = self._archives[archive]
                return root if archive == path else root / path.relative_to(archive).as_posix()
        return path

    def _folder(self, folder: AnyPath, prefix: str, hints: Hints) -> Iterator[NamedGraph]:
        """Yield the graphs in a folder and its subfolders, with `prefix` before their names.

        Lists of files are skipped, since they name the files beside them a second time.
        """
        children: list[AnyPath] = [child for child in folder.iterdir() if not is_ignored(child)]
        parts = set(map(str, companion_files(children)))
        for child in sorted(children, key=natural_order):
            if child.is_dir():
                yield from self._folder(child, f"{prefix}{child.name}/", hints)
            elif str(child) not in parts and self._is_graph_file(child):
                yield from self._file(child, prefix + child.name, hints)

    def _is_graph_file(self, file: AnyPath) -> bool:
        return (
            extension(file) in EXTENSIONS
            or extension(file) in WORKBOOKS
            or bool(self._format and not extension(file))
        )

    def _file(self, file: AnyPath, name: str, hints: Hints) -> Iterator[NamedGraph]:
        """Yield a file's graphs.

        A single one is called `name`, and several `name#title` or `name#position`.
        """
        if extension(file) in LIST_EXTENSIONS:
            yield from self._listed(file, hints)
            return
        graphs: Iterator[tuple[NodeLink, str | None]]
        if is_tu_dataset(file):
            graphs = self._tu_dataset(file)
        else:
            graphs = ((graph, None) for graph in self._graphs(file, hints))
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

    def _graphs(self, file: AnyPath, hints: Hints) -> Iterator[NodeLink]:
        """Parse a workbook, or a text together with its table of nodes, if it has one."""
        raw = read_bytes(file)
        if is_workbook(raw):
            return parse_workbook(raw, str(file), hints)
        format, text = self._format or EXTENSIONS.get(extension(file), "auto"), self._decoded(raw, file)
        nodes = self._node_table(file)
        graphs = parse_all(
            format, text, str(file), hints._replace(node_table=self._text(nodes) if nodes else None)
        )
        warnings = ["The table of nodes beside it was read too."] if nodes else []
        if file.name.endswith(tu_dataset.EDGES) and re.match(r"\d+, \d+\s", text):
            warnings.append(
                f"It was read as one graph. A TUDataset needs its {tu_dataset.INDICATOR} beside it."
            )
        return (with_warnings(graph, warnings) for graph in graphs)

    def _node_table(self, file: AnyPath) -> AnyPath | None:
        """Return the table of nodes that lies beside this table of edges, if there is one."""
        if extension(file) not in TABLE_EXTENSIONS or not (stem := edges_stem(file.name)):
            return None
        folder = folder_of(file)
        if str(folder) not in self._node_tables:
            self._node_tables[str(folder)] = {nodes_stem(other.name): other for other in folder.iterdir()}
        nodes = self._node_tables[str(folder)].get(stem)
        return nodes if nodes and nodes.name != file.name else None

    def _tu_dataset(self, edges: AnyPath) -> Iterator[tuple[NodeLink, str | None]]:
        """Yield each graph of a TUDataset with its class, given the file of its edges."""

        def companion(suffix: str) -> str | None:
            file = beside(edges, edges.name.removesuffix(tu_dataset.EDGES) + suffix)
            return self._text(file) if file.exists() else None

        with reporting_errors_at(str(edges)):
            yield from tu_dataset.read(companion)

    def _listed(self, collection: AnyPath, hints: Hints) -> Iterator[NamedGraph]:
        """Yield the graphs of the files that a list names, with the classes that it gives them."""
        with reporting_errors_at(str(collection)):
            entries = listed_files(self._text(collection), extension(collection))
        for name, label in entries:
            file = beside(collection, name.replace("\\", "/"))
            if extension(file) in LIST_EXTENSIONS or not file.exists():
                raise InputError(str(collection), f"lists {name!r}, which is not a graph file beside it")
            yield from (named._replace(label=label) for named in self._file(file, name, hints))

    def _text(self, file: AnyPath) -> str:
        with reporting_errors_at(str(file)):
            return clean(self._decoded(read_bytes(file), file))

    def _decoded(self, raw: bytes, file: AnyPath) -> str:
        with reporting_errors_at(str(file)):
            return decode(raw, self._encoding)


def _exists(location: AnyPath) -> bool:
    """Return whether the file or folder exists. `zipfile.Path.exists` denies it of a zip file's root."""
    return location.is_dir() or location.exists()


def _is_saved(location: AnyPath) -> TypeGuard[Path]:
    return isinstance(location, Path) and is_saved(location)
