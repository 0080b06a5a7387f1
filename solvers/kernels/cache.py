"""Stores compiled kernels in files.

Numba's own cache stamps a function with its own file alone, so a caller keeps running a callee's old code.
Here each module gets a folder named for the hash of its source and of all that it imports from `solvers`,
and for the processor. Each kernel gets a file that starts with the hash of its content.
"""

import atexit
import hashlib
import os
import re
import shutil
import sys
import tempfile
import time
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path

import numba

from solvers.errors import CacheError
from solvers.kernels.processors import Processor, native, usable
from solvers.kernels.sources import kernel_names, source_digest

# Kernels that came with the installation, as in the Docker image. They are only read.
_INSTALLED_ROOT = Path(sys.prefix, "share", "anyged", "kernels")
_FORMAT = 2  # of the files, and part of each folder's hash
_UNUSED_SECONDS = 31 * 24 * 3600
_FOLDER_NAME = re.compile(r"\w+-[0-9a-f]{20}")
_CHECKSUM_BYTES = hashlib.sha256().digest_size
_temporary_roots: list[Path] = []


@cache
def cache_root() -> Path:
    """Return the cache's folder: ANYGED_CACHE_DIR, or else `anyged` in the user's cache."""
    user_cache = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
    return Path(os.environ.get("ANYGED_CACHE_DIR") or user_cache / "anyged").absolute()


def require_writable() -> None:
    """Create the cache's folder. Raise `CacheError` if no file can be written there."""
    try:
        cache_root().mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=cache_root()).close()
    except OSError as error:
        raise _cannot_write(cache_root(), error) from None


@cache
def writable_root() -> Path:
    """Return the cache's folder or, if that is read-only, a temporary folder for what it lacks."""
    root = cache_root()
    try:
        require_writable()
    except CacheError as error:
        print(f"anyged: {error}", file=sys.stderr)
        try:
            root = Path(tempfile.mkdtemp(prefix="anyged-kernels-"))
        except OSError:
            raise error from None
        _temporary_roots.append(root)
        atexit.register(shutil.rmtree, root, ignore_errors=True)
    return root


@cache
def folder_name(module: str, processor: Processor) -> str:
    """Return the name of the folder for this version of the module, and mark that folder as in use."""
    platform = numba.__version__, numba.config.BOUNDSCHECK, sys.version_info[:2], sys.platform
    identity = hashlib.sha256(repr((_FORMAT, source_digest(module), platform, processor)).encode())
    name = f"{module.rpartition('.')[2]}-{identity.hexdigest()[:20]}"
    with suppress(OSError):
        os.utime(cache_root() / name)  # tells `prune` that it is in use
    return name


def read(module: str, name: str, processors: Iterable[Processor] | None = None) -> bytes | None:
    """Return a kernel's code for the first of the processors that has it: by default, those usable here.

    Return None if its file is missing or damaged, which would crash the process.
    """
    for processor in processors or usable():
        for root in (cache_root(), *_temporary_roots, _INSTALLED_ROOT):
            with suppress(OSError):
                stored = (root / folder_name(module, processor) / name).read_bytes()
                if hashlib.sha256(stored[_CHECKSUM_BYTES:]).digest() == stored[:_CHECKSUM_BYTES]:
                    return stored[_CHECKSUM_BYTES:]
    return None


def holds(module: str, processor: Processor | None = None) -> bool:
    """Return whether all the module's kernels are stored, for this processor or else for any usable one."""
    return all(read(module, name, [processor] if processor else None) for name in kernel_names(module))


def write(module: str, name: str, content: bytes) -> None:
    """Store a kernel's code, so that no reader sees half of it. Raise `CacheError` if that fails."""
    folder = writable_root() / folder_name(module, native())
    temporary = folder / f"{name}.{os.urandom(8).hex()}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        temporary.write_bytes(hashlib.sha256(content).digest() + content)
        temporary.replace(folder / name)
    except OSError as error:
        with suppress(OSError):
            temporary.unlink()
        raise _cannot_write(folder.parent, error) from None


def _cannot_write(root: Path, error: OSError) -> CacheError:
    return CacheError(
        f"Cannot keep the compiled kernels in {root}: {error.strerror}."
        " Make room there, or name another folder in ANYGED_CACHE_DIR."
    )


@cache
def prune() -> None:
    """Delete the folders that no version has used for a month. Once in a process is enough."""
    oldest = time.time() - _UNUSED_SECONDS
    with suppress(OSError):
        for folder in cache_root().iterdir():
            # The first release does not mark its folders, but reading their files leaves a trace.
            if (
                _FOLDER_NAME.fullmatch(folder.name)
                and folder.stat().st_mtime < oldest
                and all(file.stat().st_atime < oldest for file in folder.iterdir())
            ):
                shutil.rmtree(folder, ignore_errors=True)
