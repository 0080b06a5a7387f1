"""Graphs from files, folders and zip files."""

import os
import zipfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from solvers.errors import InputError
from solvers.formats import gxl
from solvers.formats.builder import NodeLink
from solvers.formats.registry import FORMATS, parse_all

PathName = str | os.PathLike[str]


class NamedGraph(NamedTuple):
    name: str
    graph: NodeLink
    label: str | None = None


def read_graph(path: PathName) -> NodeLink:
    """The one graph in a file. A path may lead into a zip file: `set.zip/a.gxl`."""
    graphs = read_graphs([path])
    if len(graphs) != 1:
        raise InputError(str(path), f"holds {len(graphs)} graphs, where one is expected")
    return graphs[0].graph


def read_graphs(paths: PathName | Iterable[PathName]) -> list[NamedGraph]:
    """All graphs in some files, folders, zip files and CXL lists."""
    paths = [paths] if isinstance(paths, str | os.PathLike) else paths
    return [graph for path in paths for graph in _read(_locate(Path(path)))]


def _locate(path: Path) -> Path | zipfile.Path:
    for archive in (path, *path.parents):
        if archive.suffix.lower() == ".zip" and archive.is_file():
            return zipfile.Path(archive).joinpath(*path.relative_to(archive).parts)
    return path


def _read(place: Path | zipfile.Path) -> Iterator[NamedGraph]:
    if place.is_dir():
        for child in sorted(place.iterdir(), key=str):
            if child.suffix[1:].lower() in FORMATS:
                yield from _read(child)
    elif not place.exists():
        raise InputError(str(place), "no such file")
    elif place.suffix.lower() == ".cxl":
        for name, label in gxl.read_collection(place.read_text()):
            yield from (graph._replace(label=label) for graph in _read(place.parent / name))
    else:
        for graph in parse_all(place.suffix[1:], place.read_text(), str(place)):
            yield NamedGraph(place.name, graph)
