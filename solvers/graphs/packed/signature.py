"""How a saved collection is told from other files, without loading NumPy."""

from pathlib import Path

MAGIC = b"\x89anyged\n"


def is_saved(path: Path) -> bool:
    """A pipe is not read, as that would use it up."""
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            return file.read(len(MAGIC)) == MAGIC
    except OSError:
        return False
