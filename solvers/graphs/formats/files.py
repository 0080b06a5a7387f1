"""Reads graphs from files, folders, zip files, lists of files, standard input and SMILES strings."""

import os
import re
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple, TypeGuard

from solvers.errors import InputError
from solvers.graphs.formats.builder import BulkReader, Hints, Malformed, NodeLink, with_warnings
from solvers.graphs.formats.common.smiles import SMILES, is_plausible
from solvers.graphs.formats.common.table_names import edges_stem, nodes_stem
from solvers.graphs.formats.compression import decompressed
from solvers.graphs.formats.decoding import clean, decode
from solvers.graphs.formats.folders.companions import (
    TABLE_EXTENSIONS,
    companion_files,
    is_ignored,
    is_tu_dataset,
)
from solvers.graphs.formats.folders.lists import is_list, listed_files
from solvers.graphs.formats.folders.paths import (
    MAX_FILE_BYTES,
    AnyPath,
    beside,
    exists,
    extension,
    folder_of,
    natural_order,
    read_bytes,
    unreadable,
)
from solvers.graphs.formats.naming import GraphFinder, NamedGraph, named_graphs
from solvers.graphs.formats.readers import tu_dataset
from solvers.graphs.formats.readers.saved import SavedGraphs
from solvers.graphs.formats.registry import (
    EXTENSIONS,
    WORKBOOKS,
    is_workbook,
    only_graph,
    parse_all,
    parse_workbook,
    reporting_errors_at,
)
from solvers.graphs.packed.signature import is_saved
from solvers.messages import printable

PathName = str | os.PathLike[str]
Ends = Sequence[str | int]

_MAX_SHOWN_LENGTH = 300  # of a string in an error; longer than any usual path
_SAMPLE_BYTES = 1000  # enough lines to tell SMILES from graph6


class PipedFile(NamedTuple):
    """Holds what a command read from its standard input. It goes wherever a path does."""

    raw: bytes

    def __fspath__(self) -> str:
        return "standard input"


class NoSuchGraph(InputError):
    """Raised for a string that is neither a path nor SMILES."""

    given = ""  # that string, in full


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
            graphs = self._graphs_at(path, bulk)
            if (first := next(graphs, None)) is None:
                raise InputError(os.fspath(path), "holds no graph")
            yield first
            yield from graphs
        except (OSError, zipfile.BadZipFile) as error:
            raise unreadable(os.fspath(path), error) from None

    def _graphs_at(self, path: PathName, bulk: BulkReader | None) -> Iterator[NamedGraph]:
        if isinstance(path, PipedFile):
            return self._piped(path, self._hints._replace(bulk=bulk))
        location, wanted = self._split(os.fspath(path))
        if wanted is not None:
            return iter([self._find(location, wanted)])
        if isinstance(path, str) and not (path and exists(location)):
            return iter([NamedGraph(path, _molecule(path))])
        return iter(SavedGraphs(location)) if _is_saved(location) else self._all(location, bulk)

    def _piped(self, file: PipedFile, hints: Hints) -> Iterator[NamedGraph]:
        name = os.fspath(file)
        with reporting_errors_at(name):
            raw = decompressed(file.raw, MAX_FILE_BYTES)
        # No extension says that these are molecules, and short ones such as CO are graph6 too.
        lines = raw[:_SAMPLE_BYTES].decode("latin-1").splitlines()
        guess = "smiles" if lines and all(map(is_plausible, lines)) else "auto"
        graphs = self._parsed(raw, name, self._format or guess, hints)
        return named_graphs(name, ((graph, None) for graph in graphs))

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
        if exists(whole):
            return whole, None
        for mark in re.finditer("#", path):
            location = self._locate(Path(path[: mark.start()]))
            if mark.start() and exists(location):
                return location, path[mark.end() :]
        return whole, None

    def _locate(self, path: Path) -> AnyPath:
        """Return the path as one into a zip file, if it leads through one."""
        for archive in (path, *path.parents):
            if archive.suffix.lower() == ".zip" and os.path.isfile(archive):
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
            elif str(child) not in parts and self._is_graph_file(child) and not is_list(child):
                yield from self._file(child, prefix + child.name, hints)

    def _is_graph_file(self, file: AnyPath) -> bool:
        return (
            extension(file) in EXTENSIONS
            or extension(file) in WORKBOOKS
            or bool(self._format and not extension(file))
        )

    def _file(self, file: AnyPath, name: str, hints: Hints) -> Iterator[NamedGraph]:
        """Return the graphs of a file, or of the files that it lists."""
        if is_list(file):
            return self._listed(file, hints)
        if is_tu_dataset(file):
            return named_graphs(name, self._tu_dataset(file))
        return named_graphs(name, ((graph, None) for graph in self._graphs(file, hints)))

    def _graphs(self, file: AnyPath, hints: Hints) -> Iterator[NodeLink]:
        """Parse a file together with its table of nodes, if it has one."""
        raw, nodes = read_bytes(file), self._node_table(file)
        format = self._format or EXTENSIONS.get(extension(file), "auto")
        hints = hints._replace(node_table=self._text(nodes) if nodes else None)
        warnings = ["The table of nodes beside it was read too."] if nodes else []
        if file.name.endswith(tu_dataset.EDGES) and re.match(rb"\d+, \d+\s", raw):
            warnings.append(
                f"It was read as one graph. A TUDataset needs its {tu_dataset.INDICATOR} beside it."
            )
        return (with_warnings(graph, warnings) for graph in self._parsed(raw, str(file), format, hints))

    def _parsed(self, raw: bytes, field: str, format: str, hints: Hints) -> Iterator[NodeLink]:
        """Parse a workbook or a text. Errors name `field`."""
        if is_workbook(raw):
            return parse_workbook(raw, field, hints)
        with reporting_errors_at(field):
            text = decode(raw, self._encoding)
        return parse_all(format, text, field, hints)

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
            entries = listed_files(self._text(collection), collection)
        for file, name, label in entries:
            yield from (named._replace(label=label) for named in self._file(file, name, hints))

    def _text(self, file: AnyPath) -> str:
        with reporting_errors_at(str(file)):
            return clean(decode(read_bytes(file), self._encoding))


def _molecule(smiles: str) -> NodeLink:
    """Return the molecule that a string spells, or raise `NoSuchGraph`. It is known to name no file."""
    reason = "no such file, and it is not valid SMILES either"
    if SMILES.fullmatch(smiles.strip()):
        try:
            from solvers.graphs.formats.readers.molecules import one_smiles  # RDKit may be absent

            return one_smiles(smiles.strip(), "").node_link()
        except Malformed as fault:
            reason = f"no such file, and it cannot be read as SMILES either: {fault}"
    error = NoSuchGraph(printable(smiles, _MAX_SHOWN_LENGTH) or '""', reason)
    error.given = smiles
    raise error


def _is_saved(location: AnyPath) -> TypeGuard[Path]:
    return isinstance(location, Path) and is_saved(location)
