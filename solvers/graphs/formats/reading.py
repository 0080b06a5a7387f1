"""Provides `read_graph` and `read_graphs`, and reads a graph that a caller gives as a string."""

import os
from collections.abc import Iterable
from typing import Any

from solvers.errors import InputError
from solvers.graphs.formats.builder import NodeLink
from solvers.graphs.formats.files import Ends, GraphFiles, PathName, without_companions
from solvers.graphs.formats.naming import NamedGraph, with_name
from solvers.graphs.formats.registry import file_hints
from solvers.runtime.garbage import without_collecting


def read_graph(
    path: PathName,
    *,
    format: str | None = None,
    encoding: str | None = None,
    directed: bool = False,
    ends: Ends | None = None,
    strict: bool = False,
) -> NodeLink:
    """Return the one graph in a file, as node-link JSON.

    Whatever the reader guesses or leaves out is noted in the graph, and appears in a result's `warnings`.
    `docs/formats.md` describes each format.

    Args:
        path: The file. It may be compressed (`a.gxl.gz`), lie in a zip file (`set.zip/a.gxl`), or be followed
            by `#` and the name or position of one of its graphs (`many.sdf#aspirin`, `many.sdf#0`).
            A string that names no file is read as SMILES.
        format: A format's name or extension, such as "graphml", or "auto" to tell it from the text. By
            default the file's extension decides, or the text if the extension is unknown.
        encoding: The text's encoding, such as "cp1251". A byte-order mark overrules it. By default it is
            what the file declares, else UTF-8, else Windows-1252.
        directed: Whether the edges are directed, in formats that do not say, such as tables and adjacency
            lists.
        ends: The two columns of a table that hold each edge's source and target: their names, or their
            numbers from 1. By default they are found from the header and the cells.
        strict: Whether to refuse a file of many molecules or records if one is not valid. By default it is
            skipped, with a warning that names its line.

    Raises:
        InputError: If the file cannot be read, is malformed or too large, or does not hold exactly one graph.

    Example:
        >>> graph = read_graph("examples/graphs/acetone.graphml")
        >>> len(graph["nodes"]), len(graph["edges"])
        (4, 3)
    """
    with GraphFiles(format, encoding, file_hints(directed, ends, strict)) as files:
        return files.one(path)


@without_collecting
def read_graphs(
    paths: PathName | Iterable[PathName],
    *,
    format: str | None = None,
    encoding: str | None = None,
    directed: bool = False,
    ends: Ends | None = None,
    strict: bool = False,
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
        strict: Whether to refuse a file of many molecules or records if one is not valid. By default it is
            skipped, with a warning that names its line.

    Raises:
        InputError: If a path holds no graph, or a file cannot be read or is malformed or too large.

    Example:
        >>> [named.name for named in read_graphs("examples/graphs/acetone.graphml")]
        ['acetone.graphml']
    """
    with GraphFiles(format, encoding, file_hints(directed, ends, strict)) as files:
        paths = [paths] if isinstance(paths, str | os.PathLike) else paths
        return [named for path in without_companions(paths) for named in files.read(path)]


def read_if_string(graph: Any, field: str) -> Any:
    """Return the graph that a path or a SMILES string names, under that name, or any other value as it is.

    Only the library and the client call this. The service must not, as it would open its users' paths.
    """
    if not isinstance(graph, str | os.PathLike):
        return graph
    try:
        return with_name(NamedGraph(os.fspath(graph), read_graph(graph)))
    except InputError as error:
        raise type(error)(field, str(error)) from None
