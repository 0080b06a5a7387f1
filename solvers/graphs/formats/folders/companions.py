"""Tells which files are read along with another, or hold no graph."""

import re
from collections.abc import Sequence

from solvers.graphs.formats.common.table_names import edges_stem, nodes_stem
from solvers.graphs.formats.folders.paths import AnyPath, beside, extension, folder_of, read_bytes
from solvers.graphs.formats.readers import tu_dataset
from solvers.graphs.formats.registry import FORMATS, GENERIC_EXTENSIONS

# LLVM hides its graphs, as `.main.dot`; macOS and Excel leave `._main.dot` and `~$main.xlsx` beside a file.
_NOT_A_GRAPH = re.compile(r"\.(?!.*\.dot$)|~\$|__MACOSX$|(readme|licen[cs]e|copying|notice)\b", re.IGNORECASE)
_APPLE_DOUBLE = b"\x00\x05\x16\x07"
TABLE_EXTENSIONS = {
    *GENERIC_EXTENSIONS,
    *(each for format in FORMATS.values() if format.is_table for each in format.extensions),
}


def is_ignored(location: AnyPath) -> bool:
    """Return whether a folder's entry is to be skipped: a README, a licence, or a hidden or system file."""
    if _NOT_A_GRAPH.match(location.name):
        return True
    # C++ functions start with an underscore too.
    return location.name.startswith("._") and read_bytes(location).startswith(_APPLE_DOUBLE)


def is_tu_dataset(file: AnyPath) -> bool:
    """Return whether the file holds the edges of a TUDataset, and has its graph indicator beside it."""
    name = file.name.removesuffix(tu_dataset.EDGES)
    return name != file.name and beside(file, name + tu_dataset.INDICATOR).exists()


def companion_files(files: Sequence[AnyPath]) -> list[AnyPath]:
    """Return the files that are read along with another: tables of nodes, and the rest of a TUDataset."""
    tables = [file for file in files if extension(file) in TABLE_EXTENSIONS]
    of_edges = {(str(folder_of(file)), stem) for file in tables if (stem := edges_stem(file.name))}
    data_sets = tuple(str(file).removesuffix("A.txt") for file in tables if is_tu_dataset(file))
    companions = []
    for file in tables:
        stem = nodes_stem(file.name)
        is_node_table = stem is not None and (str(folder_of(file)), stem) in of_edges
        if is_node_table or (str(file).startswith(data_sets) and not is_tu_dataset(file)):
            companions.append(file)
    return companions
