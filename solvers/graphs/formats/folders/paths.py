"""Files and folders, on disk or in a zip file."""

import gzip
import os
import posixpath
import re
import zipfile
import zlib
from pathlib import Path

from solvers.errors import InputError, LimitError

MAX_FILE_BYTES = 2**30

AnyPath = Path | zipfile.Path


def read_bytes(file: AnyPath) -> bytes:
    if not file.exists():
        raise InputError(str(file), "no such file")
    try:
        with file.open("rb") as stream:
            source = gzip.GzipFile(fileobj=stream) if file.name.lower().endswith(".gz") else stream
            raw = bytearray()
            while len(raw) <= MAX_FILE_BYTES and (chunk := source.read(2**16)):
                raw += chunk
    # zipfile raises RuntimeError for a password or an unknown compression.
    except (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error) as error:
        raise unreadable(str(file), error) from None
    if len(raw) > MAX_FILE_BYTES:
        raise LimitError(str(file), f"is larger than {MAX_FILE_BYTES // 2**30} GiB")
    return bytes(raw)


def unreadable(path: str, error: Exception) -> InputError:
    return InputError(path, f"cannot be read: {getattr(error, 'strerror', None) or error}")


def beside(file: AnyPath, name: str) -> AnyPath:
    if isinstance(file, Path):
        return file.parent / name
    return zipfile.Path(file.root, posixpath.normpath(posixpath.join(posixpath.dirname(file.at), name)))


def folder_of(file: AnyPath) -> AnyPath:
    if isinstance(file, Path):
        return file.parent
    return zipfile.Path(file.root, posixpath.join(posixpath.dirname(file.at), ""))


def extension(file: AnyPath) -> str:
    return os.path.splitext(file.name.lower().removesuffix(".gz"))[1]


def natural_order(location: AnyPath) -> list[str]:
    """So that 2.gxl comes before 10.gxl."""
    return [part.zfill(20) if part.isdecimal() else part for part in re.split(r"(\d+)", location.name)]
