"""Reads the lists in which IAM, GREYC and GEDLIB collect the files of a data set."""

import glob
import re
from pathlib import Path

from solvers.graphs.formats.builder import Malformed
from solvers.graphs.formats.common.lines import content_lines
from solvers.graphs.formats.folders.paths import AnyPath, beside, exists, extension, read_bytes

_AFTER_FILE_NAME = re.compile(r"(?:(?<=\.[a-z]{2})|(?<=\.[a-z]{3})|(?<=\.graphml))\s+", re.IGNORECASE)
_ROOT_BYTES = 4000  # the root element comes after at most a declaration, a DOCTYPE and a comment
# GEDLIB keeps `collections/AIDS.xml` apart from `datasets/AIDS/data/*.gxl`, and some lists a folder deeper.
_SEARCHED_FOLDERS = ("*", "*/*", "../datasets/*", "../datasets/*/*", "../../datasets/*", "../../datasets/*/*")


def is_list(file: AnyPath) -> bool:
    """Return whether the file lists others: a `.cxl`, a `.ds`, or an `.xml` of a `GraphCollection`."""
    if extension(file) != ".xml":
        return extension(file) in (".cxl", ".ds")
    # Dropping the zeros makes ASCII of UTF-16.
    return b"<GraphCollection" in read_bytes(file)[:_ROOT_BYTES].replace(b"\0", b"")


def listed_files(text: str, collection: AnyPath) -> list[tuple[AnyPath, str, str | None]]:
    """Return each file that the text of a list names, with that name and its class."""
    if extension(collection) == ".ds":
        lines = (_AFTER_FILE_NAME.split(line.strip(), maxsplit=1) for _, line in content_lines(text))
        entries = [(name, label[0] if label else None) for name, *label in lines]
    else:
        from solvers.graphs.formats.readers.gxl import read_collection

        entries = read_collection(text)
    paths = [name.replace("\\", "/") for name, _ in entries]
    folder = _folder_with(paths, collection)
    files = []
    for path, (name, label) in zip(paths, entries, strict=True):
        file = folder / path if folder else beside(collection, path)
        if not exists(file) or is_list(file):
            raise Malformed(f"lists {name!r}, which is not a graph file beside it")
        files.append((file, name, label))
    return files


def _folder_with(paths: list[str], collection: AnyPath) -> Path | None:
    """Return the folder near the list that holds all its files, or None to look for them beside it.

    Raise `Malformed` if several do, as the three levels of IAM's Letter would.
    """
    if not paths or not isinstance(collection, Path) or exists(beside(collection, paths[0])):
        return None
    found = (glob.glob(f"{pattern}/", root_dir=collection.parent) for pattern in _SEARCHED_FOLDERS)
    folders = {(collection.parent / name).resolve() for names in found for name in names}
    fitting = sorted(folder for folder in folders if all(exists(folder / path) for path in paths))
    if len(fitting) > 1:
        raise Malformed(f"its files are in {fitting[0]} and in {fitting[1]}: copy it into the one you mean")
    return fitting[0] if fitting else None
