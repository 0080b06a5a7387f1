"""Reads the graphs that a command names: files, saved collections, and the collections of a service."""

import os
import re
from typing import Any, NamedTuple

import anyged
from app.cli.exits import FileOf
from app.cli.inputs import path_or_piped
from app.cli.live import live_display
from app.cli.solver import CommandSolver
from solvers.errors import InputError
from solvers.graphs.formats.files import NoSuchGraph

_KEPT_COLLECTION = re.compile(r"([0-9a-f]{32})(?:#(.*))?")
_FIELD = re.compile(r"(graphs|targets)\[(\d+)\]")


class _KeptName(NamedTuple):
    """Holds an argument that names a service's collection, as `ID`, or one of its graphs, as `ID#index`."""

    argument: str
    id: str
    graph: str | None  # what follows the `#`


def read_one(path: str, options: dict[str, Any], solver: CommandSolver) -> dict[str, Any]:
    """Return the one graph that an argument names. `options` are the keywords of `read_graph`."""
    kept = _as_kept(path)
    if kept is None:
        return anyged.read_graph(path_or_piped(path), **options)
    if kept.graph is None or not re.fullmatch(r"[0-9]{1,12}", kept.graph):
        raise InputError(path, "name one graph of a service's collection by its index, as in ID#0")
    return solver.kept_graph(kept.id, int(kept.graph))


def read_set(paths: list[str], options: dict[str, Any], threads: int | None, solver: CommandSolver) -> Any:
    """Return the graphs that some arguments name, as a batch takes its `graphs` or its `targets`."""
    kept_names = [kept for kept in map(_as_kept, paths) if kept is not None]
    if not kept_names:
        return load(paths, options, threads)
    kept = kept_names[0]
    if len(paths) > 1:
        raise InputError(kept.argument, "a service's collection cannot be listed beside other files")
    if kept.graph is None:
        return solver.kept_collection(kept.id)
    return anyged.Collection([read_one(kept.argument, options, solver)])


def load(paths: list[str], options: dict[str, Any], threads: int | None) -> "anyged.Collection":
    """Read files into a collection, and show the progress on a terminal."""
    if threads is not None and threads < 1:
        raise InputError("--threads", "should be at least 1")
    given = list(map(path_or_piped, paths))
    try:
        with live_display() as live:
            return anyged.Collection(given, **options, threads=threads, on_progress=live.loaded)
    except NoSuchGraph as error:
        raise InputError("", error.reason) from None  # The reason names the argument, and needs no index.


def files_in(request: dict[str, Any]) -> FileOf:
    """Return a function that gives the name of a batch's graph from its field, such as `graphs[3]`.

    It looks up only the names that a message needs, as a collection may be large.
    """

    def file_of(field: str) -> str | None:
        match = _FIELD.fullmatch(field)
        if not match:
            return None
        list_name, index = match[1], int(match[2])
        graphs = request.get(list_name)
        if graphs is None:
            return None
        if isinstance(graphs, dict):
            return f"{graphs['collection']}#{index}"
        return str(graphs[index]["graph"].get("name", field)) if index < len(graphs) else None

    return file_of


def _as_kept(path: str) -> _KeptName | None:
    """Parse an argument that names a service's collection. An existing file of that name wins."""
    match = _KEPT_COLLECTION.fullmatch(path)
    if not match:
        return None
    id, graph = match.groups()
    if os.path.exists(path) or os.path.exists(id):
        return None
    return _KeptName(path, id, graph)
