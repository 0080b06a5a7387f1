"""The graphs that a command names: files, saved collections, and the collections of a service."""

import os
import re
from typing import TYPE_CHECKING, Any

import anyged
from app.cli.exits import FileOf
from app.cli.live import live_display
from solvers.errors import InputError

if TYPE_CHECKING:
    from app.cli.running import Solver

_KEPT_COLLECTION = re.compile(r"([0-9a-f]{32})(?:#(.*))?")
_FIELD = re.compile(r"(graphs|targets)\[(\d+)\]")


def read_one(path: str, options: dict[str, Any], solver: "Solver") -> dict[str, Any]:
    if not (kept := _as_kept(path)):
        return anyged.read_graph(path, **options)
    if not re.fullmatch(r"[0-9]{1,12}", kept[2] or ""):
        raise InputError(path, "name one graph of a service's collection by its index, as in ID#0")
    return solver.kept_graph(kept[1], int(kept[2]))


def read_set(paths: list[str], options: dict[str, Any], threads: int | None, solver: "Solver") -> Any:
    """What a batch takes as its `graphs` or its `targets`."""
    if not (kept := next(filter(None, map(_as_kept, paths)), None)):
        return load(paths, options, threads)
    if len(paths) > 1:
        raise InputError(kept[0], "a service's collection cannot be listed beside other files")
    if kept[2] is None:
        return solver.kept_collection(kept[1])
    return anyged.Collection([read_one(kept[0], options, solver)])


def load(paths: list[str], options: dict[str, Any], threads: int | None) -> "anyged.Collection":
    if threads is not None and threads < 1:
        raise InputError("--threads", "should be at least 1")
    with live_display() as live:
        return anyged.Collection(paths, **options, threads=threads, on_progress=live.loaded)


def files_in(request: dict[str, Any]) -> FileOf:
    """Looks up only the names that a message needs."""

    def file_of(field: str) -> str | None:
        if not (match := _FIELD.fullmatch(field)) or (graphs := request.get(match[1])) is None:
            return None
        if isinstance(graphs, dict):
            return f"{graphs['collection']}#{match[2]}"
        index = int(match[2])
        return str(graphs[index]["graph"].get("name", field)) if index < len(graphs) else None

    return file_of


def _as_kept(path: str) -> re.Match[str] | None:
    match = _KEPT_COLLECTION.fullmatch(path)
    return None if not match or os.path.exists(path) or os.path.exists(match[1]) else match
