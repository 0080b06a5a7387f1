"""Graphs from files, folders, zip files and CXL lists."""

import gzip
import os
import posixpath
import re
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple

from solvers.errors import InputError, LimitError
from solvers.graphs.formats import gxl
from solvers.graphs.formats.builder import NodeLink
from solvers.graphs.formats.decoding import clean, decode
from solvers.graphs.formats.registry import EXTENSIONS, blaming, only_graph, parse_all

MAX_FILE_BYTES = 2**30
_NOT_A_GRAPH = re.compile(r"\.|__MACOSX$|(readme|licen[cs]e|copying|notice)\b", re.IGNORECASE)

PathName = str | os.PathLike[str]
Place = Path | zipfile.Path


class NamedGraph(NamedTuple):
    """A graph of a collection. `label` is its class, where a CXL list gives one."""

    name: str
    graph: NodeLink
    label: str | None = None


def with_names(graphs: Iterable[Any]) -> list[Any]:
    """The graphs as a batch takes them: those from `read_graphs` carry their names, others are untouched."""
    return [
        given.graph | {"graph": {"name": given.name}} if isinstance(given, NamedGraph) else given
        for given in graphs
    ]


def read_graph(
    path: PathName, *, format: str | None = None, encoding: str | None = None, directed: bool = False
) -> NodeLink:
    """The one graph in a file, as node-link JSON. A path may lead into a zip file: `set.zip/a.gxl`.

    `directed` is for edge lists; the other formats say so themselves.
    """
    with _Reader(format, encoding, directed) as reader:
        return only_graph((named.graph for named in reader.read(path)), os.fspath(path))


def read_graphs(
    paths: PathName | Iterable[PathName],
    *,
    format: str | None = None,
    encoding: str | None = None,
    directed: bool = False,
) -> list[NamedGraph]:
    """All graphs in some files, folders, zip files and CXL lists, in order."""
    paths = [paths] if isinstance(paths, str | os.PathLike) else paths
    with _Reader(format, encoding, directed) as reader:
        return [named for path in paths for named in reader.read(path)]


class _Reader(ExitStack):
    """Keeps each zip file open, since listing one takes far longer than reading a member."""

    def __init__(self, format: str | None, encoding: str | None, directed: bool) -> None:
        super().__init__()
        self._format = format
        self._encoding = encoding
        self._directed = directed
        self._archives: dict[Path, zipfile.Path] = {}

    def read(self, path: PathName) -> Iterator[NamedGraph]:
        try:
            place = self._locate(Path(path))
            graphs = self._folder(place, "") if place.is_dir() else self._file(place, place.name)
            first = next(graphs, None)
            if first is None:
                raise InputError(os.fspath(path), "holds no graph")
            yield first
            yield from graphs
        except (OSError, zipfile.BadZipFile) as error:
            raise InputError(os.fspath(path), _cause(error)) from None

    def _locate(self, path: Path) -> Place:
        for archive in (path, *path.parents):
            if archive.suffix.lower() == ".zip" and archive.is_file():
                if archive not in self._archives:
                    self._archives[archive] = zipfile.Path(self.enter_context(zipfile.ZipFile(archive)))
                root = self._archives[archive]
                return root if archive == path else root / path.relative_to(archive).as_posix()
        return path

    def _folder(self, folder: Place, prefix: str) -> Iterator[NamedGraph]:
        """CXL lists are passed over here: they name the files beside them a second time."""
        children: list[Place] = list(folder.iterdir())
        for child in sorted(children, key=_natural_order):
            if _NOT_A_GRAPH.match(child.name):
                continue
            if child.is_dir():
                yield from self._folder(child, f"{prefix}{child.name}/")
            elif _extension(child) in EXTENSIONS or (self._format and not _extension(child)):
                yield from self._file(child, prefix + child.name)

    def _file(self, file: Place, name: str) -> Iterator[NamedGraph]:
        if _extension(file) == ".cxl":
            yield from self._listed(file)
            return
        format = self._format or EXTENSIONS.get(_extension(file), "auto")
        graphs = list(parse_all(format, self._text(file), str(file), self._directed))
        for position, graph in enumerate(graphs):
            yield NamedGraph(name if len(graphs) == 1 else f"{name}#{_title(graph) or position}", graph)

    def _listed(self, collection: Place) -> Iterator[NamedGraph]:
        with blaming(str(collection)):
            entries = gxl.read_collection(clean(self._text(collection)))
        for name, label in entries:
            file = _beside(collection, name.replace("\\", "/"))
            if _extension(file) == ".cxl" or not file.exists():
                raise InputError(str(collection), f"lists {name!r}, which is not a graph file beside it")
            yield from (named._replace(label=label) for named in self._file(file, name))

    def _text(self, file: Place) -> str:
        if not file.exists():
            raise InputError(str(file), "no such file")
        try:
            with file.open("rb") as stream:
                packed = file.name.lower().endswith(".gz")
                source = gzip.GzipFile(fileobj=stream) if packed else stream
                raw = bytearray()
                while len(raw) <= MAX_FILE_BYTES and (chunk := source.read(2**16)):
                    raw += chunk
        # zipfile raises RuntimeError for a password or an unknown compression.
        except (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error) as error:
            raise InputError(str(file), _cause(error)) from None
        if len(raw) > MAX_FILE_BYTES:
            raise LimitError(str(file), f"is larger than {MAX_FILE_BYTES // 2**30} GiB")
        with blaming(str(file)):
            return decode(bytes(raw), self._encoding)


def _beside(file: Place, name: str) -> Place:
    if isinstance(file, Path):
        return file.parent / name
    return zipfile.Path(file.root, posixpath.normpath(posixpath.join(posixpath.dirname(file.at), name)))


def _extension(file: Place) -> str:
    return os.path.splitext(file.name.lower().removesuffix(".gz"))[1]


def _natural_order(place: Place) -> list[str]:
    """So that 2.gxl comes before 10.gxl."""
    return [part.zfill(20) if part.isdecimal() else part for part in re.split(r"(\d+)", place.name)]


def _title(graph: NodeLink) -> object:
    attributes = graph.get("graph")
    return attributes.get("name") if isinstance(attributes, dict) else None


def _cause(error: Exception) -> str:
    return f"cannot be read: {getattr(error, 'strerror', None) or error}"
