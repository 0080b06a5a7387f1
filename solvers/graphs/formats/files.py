"""Graphs from files, folders, zip files and lists of files."""

import os
import re
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack
from itertools import chain, islice
from pathlib import Path
from typing import TypeGuard

from solvers.errors import InputError
from solvers.graphs.formats.builder import Bulk, Hints, NodeLink, with_warnings
from solvers.graphs.formats.common.table_names import edges_stem, nodes_stem
from solvers.graphs.formats.decoding import clean, decode
from solvers.graphs.formats.folders.companions import (
    LISTS,
    TABLES,
    is_clutter,
    is_data_set,
    listed_files,
    parts_of_others,
)
from solvers.graphs.formats.folders.paths import (
    Place,
    beside,
    extension,
    folder_of,
    natural_order,
    read_bytes,
    unreadable,
)
from solvers.graphs.formats.naming import Finder, NamedGraph, title_of
from solvers.graphs.formats.readers import tu_dataset
from solvers.graphs.formats.readers.saved import SavedGraphs
from solvers.graphs.formats.registry import (
    EXTENSIONS,
    WORKBOOKS,
    blaming,
    checked_ends,
    is_workbook,
    only_graph,
    parse_all,
    parse_workbook,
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
    """The one graph in a file, as node-link JSON. A path may be `set.zip/a.gxl`, or `many.sdf#name`.

    `directed` is for the formats that do not say. `ends` are the two columns of a table that hold the ends
    of its edges: their names, or their numbers from 1.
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
    """All graphs in some files, folders, zip files, lists of files and saved collections, in order."""
    with GraphFiles(format, encoding, Hints(directed, checked_ends(ends, "ends"))) as files:
        paths = [paths] if isinstance(paths, str | os.PathLike) else paths
        return [named for path in without_parts(paths) for named in files.read(path)]


def without_parts(paths: Iterable[PathName]) -> list[PathName]:
    """Without the files that are read along with another."""
    paths = list(paths)
    parts = set(parts_of_others([Path(path) for path in paths]))
    return [path for path in paths if Path(path) not in parts]


class GraphFiles(ExitStack):
    """Keeps each zip file open, since listing one takes far longer than reading a member.

    `keeps_graphs` is for many paths like `file#name`, which then take one pass over the file.
    """

    def __init__(
        self, format: str | None, encoding: str | None, hints: Hints, keeps_graphs: bool = False
    ) -> None:
        super().__init__()
        self._keeps_graphs = keeps_graphs
        self._format, self._encoding, self._hints = format, encoding, hints
        self._archives: dict[Path, zipfile.Path] = {}
        self._node_tables: dict[str, dict[str | None, Place]] = {}  # by folder and stem
        self._finders: dict[str, Finder | SavedGraphs] = {}

    def one(self, path: PathName) -> NodeLink:
        advice = ": add # and the name or the position of one to the path"
        return only_graph((named.graph for named in self.read(path)), os.fspath(path), advice)

    def read(self, path: PathName, bulk: Bulk | None = None) -> Iterator[NamedGraph]:
        try:
            place, wanted = self._split(os.fspath(path))
            if wanted is not None:
                yield self._find(place, wanted)
                return
            graphs = iter(SavedGraphs(place)) if _is_saved(place) else self._all(place, bulk)
            if (first := next(graphs, None)) is None:
                raise InputError(os.fspath(path), "holds no graph")
            yield first
            yield from graphs
        except (OSError, zipfile.BadZipFile) as error:
            raise unreadable(os.fspath(path), error) from None

    def _all(self, place: Place, bulk: Bulk | None) -> Iterator[NamedGraph]:
        hints = self._hints._replace(bulk=bulk)
        return self._folder(place, "", hints) if place.is_dir() else self._file(place, place.name, hints)

    def _find(self, place: Place, wanted: str) -> NamedGraph:
        if (key := str(place)) not in self._finders:
            if _is_saved(place):
                self._finders[key] = SavedGraphs(place)
            elif self._keeps_graphs:
                self._finders[key] = Finder(self._all(place, None), key)
            else:
                return Finder(self._all(place, None), key, wanted).find(wanted)
        return self._finders[key].find(wanted)

    def _split(self, path: str) -> tuple[Place, str | None]:
        """The file, and what follows it after a #. Either may hold a # of its own."""
        whole = self._locate(Path(path))
        for mark in re.finditer("#", "" if _exists(whole) else path):
            place = self._locate(Path(path[: mark.start()]))
            if mark.start() and _exists(place):
                return place, path[mark.end() :]
        return whole, None

    def _locate(self, path: Path) -> Place:
        for archive in (path, *path.parents):
            if archive.suffix.lower() == ".zip" and archive.is_file():
                if archive not in self._archives:
                    self._archives[archive] = zipfile.Path(self.enter_context(zipfile.ZipFile(archive)))
                root = self._archives[archive]
                return root if archive == path else root / path.relative_to(archive).as_posix()
        return path

    def _folder(self, folder: Place, prefix: str, hints: Hints) -> Iterator[NamedGraph]:
        """Lists are passed over here: they name the files beside them a second time."""
        children: list[Place] = [child for child in folder.iterdir() if not is_clutter(child)]
        parts = set(map(str, parts_of_others(children)))
        for child in sorted(children, key=natural_order):
            if child.is_dir():
                yield from self._folder(child, f"{prefix}{child.name}/", hints)
            elif str(child) not in parts and self._is_graph_file(child):
                yield from self._file(child, prefix + child.name, hints)

    def _is_graph_file(self, file: Place) -> bool:
        return (
            extension(file) in EXTENSIONS
            or extension(file) in WORKBOOKS
            or bool(self._format and not extension(file))
        )

    def _file(self, file: Place, name: str, hints: Hints) -> Iterator[NamedGraph]:
        if extension(file) in LISTS:
            yield from self._listed(file, hints)
            return
        graphs = (
            self._data_set(file)
            if is_data_set(file)
            else ((graph, None) for graph in self._graphs(file, hints))
        )
        firsts = list(islice(graphs, 2))
        if len(firsts) == 1:
            yield NamedGraph(name, *firsts[0])
            return
        titles = {""}
        for position, (graph, label) in enumerate(chain(firsts, graphs)):
            title = title_of(graph)
            yield NamedGraph(f"{name}#{position if title in titles else title}", graph, label)
            titles.add(title)

    def _graphs(self, file: Place, hints: Hints) -> Iterator[NodeLink]:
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

    def _node_table(self, file: Place) -> Place | None:
        if extension(file) not in TABLES or not (stem := edges_stem(file.name)):
            return None
        folder = folder_of(file)
        if str(folder) not in self._node_tables:
            self._node_tables[str(folder)] = {nodes_stem(other.name): other for other in folder.iterdir()}
        nodes = self._node_tables[str(folder)].get(stem)
        return nodes if nodes and nodes.name != file.name else None

    def _data_set(self, edges: Place) -> Iterator[tuple[NodeLink, str | None]]:
        def companion(suffix: str) -> str | None:
            file = beside(edges, edges.name.removesuffix(tu_dataset.EDGES) + suffix)
            return self._text(file) if file.exists() else None

        with blaming(str(edges)):
            yield from tu_dataset.read(companion)

    def _listed(self, collection: Place, hints: Hints) -> Iterator[NamedGraph]:
        with blaming(str(collection)):
            entries = listed_files(self._text(collection), extension(collection))
        for name, label in entries:
            file = beside(collection, name.replace("\\", "/"))
            if extension(file) in LISTS or not file.exists():
                raise InputError(str(collection), f"lists {name!r}, which is not a graph file beside it")
            yield from (named._replace(label=label) for named in self._file(file, name, hints))

    def _text(self, file: Place) -> str:
        with blaming(str(file)):
            return clean(self._decoded(read_bytes(file), file))

    def _decoded(self, raw: bytes, file: Place) -> str:
        with blaming(str(file)):
            return decode(raw, self._encoding)


def _exists(place: Place) -> bool:
    """The root of a zip file is a folder, yet does not exist."""
    return place.is_dir() or place.exists()


def _is_saved(place: Place) -> TypeGuard[Path]:
    return isinstance(place, Path) and is_saved(place)
