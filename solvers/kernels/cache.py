"""Where compiled kernels are kept.

Numba stamps a cached function with its own file alone, so a caller keeps running a callee's old code.
Here each module gets a folder named for the hash of its source and of all that it imports from `solvers`.
"""

import fcntl
import hashlib
import os
import re
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, Self

import llvmlite.binding
import numba

_PACKAGE_PARENT = Path(__file__).parents[2]
_IMPORT = re.compile(rb"^from (solvers[\w.]*) import (\w*)", re.MULTILINE)


@cache
def cache_root() -> Path:
    """`ANYGED_CACHE_DIR`, else the user's cache folder, else a temporary one if neither can be written."""
    user_cache = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
    root = Path(os.environ.get("ANYGED_CACHE_DIR") or user_cache / "anyged")
    try:
        root.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=root).close()
    except OSError as error:
        print(f"anyged: cannot keep kernels in {root} ({error}); set ANYGED_CACHE_DIR.", file=sys.stderr)
        return Path(tempfile.mkdtemp(prefix="anyged-kernels-"))
    return root


def source_digest(file: Path, package_parent: Path = _PACKAGE_PARENT) -> str:
    """A hash of a module and of every module of `solvers` that it imports, however indirectly."""
    sources: dict[Path, bytes] = {}
    pending = [file]
    while pending:
        path = pending.pop()
        if path in sources or not path.is_file():
            continue
        sources[path] = path.read_bytes()
        for module, name in _IMPORT.findall(sources[path]):
            stem = package_parent.joinpath(*module.decode().split("."))
            pending += [stem.with_suffix(".py"), stem / f"{name.decode()}.py"]
    return hashlib.sha256(b"\0".join(sorted(sources.values()))).hexdigest()


@cache
def module_folder(file: str) -> Path:
    processor = llvmlite.binding.get_host_cpu_name(), llvmlite.binding.get_host_cpu_features().flatten()
    identity = source_digest(Path(file)), numba.__version__, sys.version_info[:2], processor
    return cache_root() / f"{Path(file).stem}-{hashlib.sha256(repr(identity).encode()).hexdigest()[:20]}"


def is_cached(function: Callable[..., Any]) -> bool:
    code = function.__code__
    return any(module_folder(code.co_filename).glob(f"*.{code.co_name}-{code.co_firstlineno}.*.nbc"))


@contextmanager
def compile_lock(function: Callable[..., Any]) -> Iterator[None]:
    """Processes that start together wait for the one that compiles, and then load its work."""
    with (module_folder(function.__code__.co_filename) / "lock").open("w") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        yield


class Locator:
    """Numba's protocol for choosing a function's cache folder."""

    def __init__(self, function: Callable[..., Any], file: str) -> None:
        self._py_file = file
        self._line = function.__code__.co_firstlineno
        self.ensure_cache_path()

    @classmethod
    def from_function(cls, function: Callable[..., Any], file: str) -> Self:
        return cls(function, file)

    def ensure_cache_path(self) -> None:
        module_folder(self._py_file).mkdir(parents=True, exist_ok=True)

    def get_cache_path(self) -> str:
        return str(module_folder(self._py_file))

    def get_source_stamp(self) -> str:
        return module_folder(self._py_file).name

    def get_disambiguator(self) -> str:
        return str(self._line)


@contextmanager
def own_locator() -> Iterator[None]:
    """Applies `Locator` to the functions decorated inside, and leaves other users of Numba alone."""
    previous = numba.config.CACHE_LOCATOR_CLASSES
    numba.config.CACHE_LOCATOR_CLASSES = f"{__name__}.Locator"
    try:
        yield
    finally:
        numba.config.CACHE_LOCATOR_CLASSES = previous
