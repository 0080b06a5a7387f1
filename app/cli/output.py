"""Writes a command's result to a file or to standard output."""

import io
import os
import sys
from pathlib import Path

from app.cli.exits import Exit, fail

_BINARY_SUFFIXES = (".npy", ".npz", ".xlsx", ".xls", ".parquet", ".pkl", ".gz", ".zip")


class Output:
    """Writes a result to a file, or to standard output if there is none.

    The file is checked at once, before any work is done that would be lost.
    """

    def __init__(self, file: Path | None, as_json: bool) -> None:
        from solvers.graphs.packed.signature import is_saved

        self._file = file
        self.suffix = file.suffix.lower() if file else ""
        self.is_json = as_json or self.suffix == ".json"
        if self.suffix in _BINARY_SUFFIXES:
            fail(f"--output: the result is CSV or JSON, not {self.suffix}", Exit.BAD_INPUT)
        if file and not os.access(file if file.exists() else file.parent, os.W_OK):
            fail(f"--output: {file} cannot be written", Exit.BAD_INPUT)
        if file and is_saved(file):
            fail(f"--output: {file} is a saved collection, which would be lost", Exit.BAD_INPUT)

    def write(self, text: str) -> None:
        """Write the result. If the file cannot be written, print the result and exit with code 1."""
        if self._file is None:
            print_text(text, end="")
            return
        try:
            self._file.write_text(text, "utf-8", "backslashreplace", newline="")
        except OSError as error:
            # The result may have taken hours.
            print_text(text, end="")
            fail(f"{self._file}: {error.strerror}. The result was printed instead.", Exit.FAILED)


def print_text(text: str, end: str = "\n") -> None:
    """Print to standard output, and escape the characters that its encoding lacks."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    print(text, end=end, flush=True)
