"""Handles files and folders alike on disk and inside a zip file."""

import os
import posixpath
import re
import zipfile
import zlib
from pathlib import Path

from solvers.errors import InputError, LimitError
from solvers.graphs.formats.compression import decompressed, without_suffix
from solvers.graphs.formats.registry import reporting_errors_at

MAX_FILE_BYTES = 2**30  # once decompressed
_READ_BYTES = 2**16  # a file is read in pieces, so that the limit stops a huge one early
_SORTED_DIGITS = 20  # numbers in names are padded to this width, so that they sort as text

AnyPath = Path | zipfile.Path


def read_bytes(file: AnyPath) -> bytes:
    """Return the file's bytes, decompressed if they are compressed. Any failure is an `InputError`."""
    if not file.exists():
        raise InputError(str(file), "no such file")
    try:
        with file.open("rb") as stream:
            raw = bytearray()
            while len(raw) <= MAX_FILE_BYTES and (chunk := stream.read(_READ_BYTES)):
                raw += chunk
    # zipfile raises RuntimeError for a password or an unknown compression.
    except (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error) as error:
        raise unreadable(str(file), error) from None
    if len(raw) > MAX_FILE_BYTES:
        raise LimitError(str(file), f"is larger than {MAX_FILE_BYTES // 2**30} GiB")
    with reporting_errors_at(str(file)):
        return decompressed(bytes(raw), MAX_FILE_BYTES)


def exists(location: AnyPath) -> bool:
    """Return whether the file or folder exists. A name that is too long for a file names none."""
    if isinstance(location, Path):
        return os.path.exists(location)
    return location.is_dir() or location.exists()  # `exists` denies it of a zip file's root


def unreadable(path: str, error: Exception) -> InputError:
    """Return the error for a file that could not be read."""
    return InputError(path, f"cannot be read: {getattr(error, 'strerror', None) or error}")


def beside(file: AnyPath, name: str) -> AnyPath:
    """Return the path `name`, taken from the folder that holds `file`."""
    if isinstance(file, Path):
        return file.parent / name
    return zipfile.Path(file.root, posixpath.normpath(posixpath.join(posixpath.dirname(file.at), name)))


def folder_of(file: AnyPath) -> AnyPath:
    if isinstance(file, Path):
        return file.parent
    return zipfile.Path(file.root, posixpath.join(posixpath.dirname(file.at), ""))


def extension(file: AnyPath) -> str:
    """Return the file's extension in lower case, ignoring a final .gz, .bz2 or .xz."""
    return os.path.splitext(without_suffix(file.name).lower())[1]


def natural_order(location: AnyPath) -> list[str]:
    """Return a key that sorts numbers in names by value, so that 2.gxl comes before 10.gxl."""
    return [
        part.zfill(_SORTED_DIGITS) if part.isdecimal() else part for part in re.split(r"(\d+)", location.name)
    ]
