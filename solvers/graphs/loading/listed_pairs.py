"""Reads a table of pairs, and each distinct graph that it names. A bad row does not stop the others."""

import os
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

from solvers.errors import InputError
from solvers.graphs.formats.builder import Hints, Malformed, NodeLink
from solvers.graphs.formats.common.lenient_json import json_values
from solvers.graphs.formats.common.smiles import is_plausible
from solvers.graphs.formats.decoding import clean, decode
from solvers.graphs.formats.files import GraphFiles, PathName, PipedFile
from solvers.graphs.formats.folders.paths import extension, read_bytes
from solvers.graphs.formats.readers.json_dialects import numbered_graph
from solvers.graphs.formats.readers.json_tables import Document, is_records, table_of
from solvers.graphs.formats.readers.tables.pair_table import Column, PairTable, find_pairs, table_in
from solvers.graphs.formats.readers.tables.rows import Row
from solvers.graphs.formats.registry import (
    EXTENSIONS,
    WORKBOOKS,
    file_hints,
    is_workbook,
    reporting_errors_at,
)
from solvers.graphs.graph import Graph
from solvers.graphs.loading.directions import Directions
from solvers.graphs.loading.files import parse_named
from solvers.graphs.loading.packing import Packer, attributes_of
from solvers.graphs.packed.pack import Pack
from solvers.runtime.garbage import without_collecting

_JSON_START = re.compile(r'\s*(\[\s*)?\{\s*"')


class ListedPairs(NamedTuple):
    """Holds a table of pairs, the graphs that it names, and each row's pair or error."""

    table: PairTable
    graphs: Pack  # of the rows that have a pair
    pairs: list[tuple[int, int] | str]  # for each row, two indices into `graphs`, or why it has no pair


@without_collecting
def read_pairs(
    path: PathName,
    columns: tuple[str, str] | None,
    on_progress: Callable[[int, int], None],
    *,
    format: str | None,
    encoding: str | None,
    directed: bool,
    ends: tuple[str, str] | None,
    strict: bool,
) -> ListedPairs:
    """Read the table at `path` and the graphs that it names.

    `columns` are the user's two columns, if any. The keywords apply to the files that the table names, and
    `encoding` also to the table. With `strict`, a bad row is refused.
    """
    name, folder, hints = os.fspath(path), Path(path).parent, file_hints(directed, ends, strict)
    raw = path.raw if isinstance(path, PipedFile) else read_bytes(Path(path))
    with reporting_errors_at(name):
        table, inline = _read_table(raw, encoding, columns, cache(partial(_is_file, folder)))
    with (
        GraphFiles(format, encoding, hints, keeps_graphs=True) as files,
        reporting_errors_at(name),
    ):
        reader = _RowReader(table, folder, files, partial(_inline_graph, inline, hints) if inline else None)
        pairs = []
        for row, line in zip(table.body.rows, table.body.lines, strict=True):
            pairs.append(reader.pair_in(row, line))
            if strict and isinstance(pairs[-1], str):
                raise Malformed(pairs[-1], line)
            on_progress(len(pairs), len(table.body.rows))
    return ListedPairs(table, reader.packer.pack(), pairs)


def _read_table(
    raw: bytes, encoding: str | None, columns: tuple[str, str] | None, is_file: Callable[[str], bool]
) -> tuple[PairTable, list[Document]]:
    """Return the table of pairs in a file, and SimGNN's records if the file holds the graphs themselves."""
    if is_workbook(raw):
        return _read_workbook(raw, columns, is_file), []
    text = clean(decode(raw, encoding))
    if not _JSON_START.match(text):
        return find_pairs(table_in(text), columns, is_file), []
    records = [
        item for value in json_values(text) for item in (value if isinstance(value, list) else [value])
    ]
    if not is_records(records):
        raise Malformed("expected an array of objects, one for each pair")
    if not any("graph_1" in record for record in records):
        return find_pairs(table_of(records), columns, is_file), []
    # Each row names its two graphs, and keeps the record's plain values, such as a known distance.
    rows = [
        {"source": f"{at}.graph_1", "target": f"{at}.graph_2"}
        | {name: value for name, value in record.items() if _is_kept(name, value)}
        for at, record in enumerate(records)
    ]
    table = table_of(rows)
    return PairTable(table.rows[0], table.part(1), (Column(0, False), Column(1, False)), []), records


def _is_kept(name: str, value: object) -> bool:
    return name not in ("source", "target", "graph_1", "graph_2") and not isinstance(value, list | dict)


def _inline_graph(records: list[Document], hints: Hints, cell: str) -> NodeLink:
    """Return the graph of SimGNN's records that a cell such as `0.graph_1` names."""
    position, _, key = cell.partition(".")
    with reporting_errors_at(cell):
        return numbered_graph({key: None} | records[int(position)], key.removeprefix("graph"), hints)


def _read_workbook(raw: bytes, columns: tuple[str, str] | None, is_file: Callable[[str], bool]) -> PairTable:
    """Return the table of pairs in the first sheet that has one."""
    from solvers.graphs.formats.readers.tables.workbook import read_sheets  # openpyxl is slow to import

    sheets, faults = read_sheets(raw), []
    for name, sheet in sheets.items():
        try:
            table = find_pairs(sheet, columns, is_file)
        except Malformed as fault:
            faults.append(f"sheet {name!r}: {fault}")
            continue
        if len(sheets) > 1:
            table.warnings.append(f"Only the sheet {name!r} was read.")
        return table
    raise Malformed(faults[0] if faults else "has no rows")


def _is_file(folder: Path, cell: str) -> bool:
    """Return whether the cell is meant as a file, though that file may be missing."""
    names = {cell, cell.partition("#")[0]} - {""}
    return any(
        extension(Path(name)) in (*EXTENSIONS, *WORKBOOKS) or os.path.isfile(_located(folder, name))
        for name in names
    )


def _located(folder: Path, cell: str) -> str:
    """Return the path that a cell names: beside the table, or failing that from the working folder.

    Backslashes are also tried as slashes, for tables from Windows.
    """
    spellings = [os.path.expanduser(name) for name in (cell, cell.replace("\\", "/"))]
    paths = [os.path.join(start, name) for start in (folder, "") for name in spellings]
    found = (path for path in paths if os.path.exists(path) or os.path.isfile(path.rpartition("#")[0]))
    return next(found, paths[1]).removeprefix("." + os.sep)


@dataclass(slots=True)
class _Entry:
    """Holds a graph that a cell names, which has been read but may not be packed yet."""

    outline: Graph  # with only its name and what it says about its direction
    pack: Callable[[], None] | None  # adds the graph to the packer; None once that is done
    index: int = -1  # in the pack


class _RowReader:
    """Turns rows into pairs of graphs, and reads each distinct graph once.

    A graph is packed only with its first valid pair, so that a bad row has no effect on the costs of the
    others.
    """

    def __init__(
        self, table: PairTable, folder: Path, files: GraphFiles, inline: Callable[[str], NodeLink] | None
    ) -> None:
        """Make the reader. `inline` gives the graph of a cell, if the table's file holds the graphs."""
        self.packer = Packer()
        self._table, self._files, self._inline = table, files, inline
        self._located = cache(partial(_located, folder))
        self._known: dict[tuple[str, bool], _Entry | str] = {}
        self._directions = Directions()

    def pair_in(self, row: Row, line: int) -> tuple[int, int] | str:
        """Return the indices of the row's two graphs in the pack, or a message that says what is wrong."""
        source, target = (self._entry(row, line, column) for column in self._table.columns)
        if isinstance(source, str) or isinstance(target, str):
            return "; ".join(dict.fromkeys(each for each in (source, target) if isinstance(each, str)))
        try:
            self._directions.check(source.outline, target.outline)
        except InputError as error:
            return error.reason
        return self._index(source), self._index(target)

    def _index(self, entry: _Entry) -> int:
        """Return the graph's index in the pack, and pack it first if need be."""
        if entry.pack:
            entry.pack()
            entry.pack, entry.index = None, len(self.packer) - 1
        return entry.index

    def _entry(self, row: Row, line: int, column: Column) -> _Entry | str:
        """Return the graph that the row names in this column, or a message that says what is wrong."""
        cell = row[column.at] if column.at < len(row) else ""
        if not cell:
            return f"column {column.at + 1} is empty"
        source = self._located(cell) if column.holds_files else cell
        key = source, column.holds_files
        if key in self._known:
            return self._known[key]
        if self._inline:
            self._known[key] = self._graph(partial(self._inline, cell), cell)
        elif column.holds_files and (os.path.exists(source) or not is_plausible(cell)):
            self._known[key] = self._graph(partial(self._files.one, Path(source)), cell)
        else:
            self._known[key] = self._molecule(cell, line)
        return self._known[key]

    def _graph(self, read: Callable[[], NodeLink], name: str) -> _Entry | str:
        try:
            document = read()
            graph = parse_named(document, name)
        except InputError as error:
            return str(error)
        about = {**attributes_of(document), "name": name}
        return _Entry(
            Graph(name, graph.directed, False, notes=graph.notes), partial(self.packer.add, graph, about)
        )

    def _molecule(self, smiles: str, line: int) -> _Entry | str:
        from solvers.graphs.formats.readers.molecules import one_smiles  # RDKit may be absent

        # RDKit would take what follows a space for a name, and so read "C C O" as methane.
        if len(smiles.partition(" |")[0].split()) > 1:
            return f"{smiles[:60]!r} is not valid SMILES: it holds a space"
        try:
            molecule = one_smiles(smiles, f"line {line}")
        except Malformed as error:
            return str(error) if repr(smiles[:60]) in str(error) else f"{smiles[:60]!r}: {error}"
        return _Entry(Graph(molecule.name, False, False), partial(self.packer.add_flat, molecule))
