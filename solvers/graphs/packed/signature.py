"""Tells a saved collection from other files, without loading NumPy."""

from pathlib import Path

MAGIC = b"\x89anyged\n"


def is_saved(path: Path) -> bool:
    """Return whether the file starts as a saved collection does. A pipe is not read: that would use it up."""
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            return file.read(len(MAGIC)) == MAGIC
    except OSError:
        return False
