"""Finds which modules a module imports. It reads their text, so that nothing is loaded to find out."""

import hashlib
import re
from functools import cache
from pathlib import Path

_PACKAGE_PARENT = Path(__file__).parents[2]
_IMPORT = re.compile(r"^from (solvers[\w.]*) import (\([^)]*|.*)", re.MULTILINE)


@cache
def source_of(module: str) -> str:
    """Return the module's text, which is empty for a package and for a name that is no module."""
    try:
        return _PACKAGE_PARENT.joinpath(*module.split(".")).with_suffix(".py").read_text("utf-8")
    except OSError:
        return ""


@cache
def _imports(module: str) -> list[str]:
    """Return the modules of `solvers` that the module imports at its top level."""
    found = []
    for name, members in _IMPORT.findall(source_of(module)):
        found += [name] if source_of(name) else [f"{name}.{each}" for each in re.findall(r"\w+", members)]
    return [name for name in found if source_of(name)]


def with_imports(*modules: str) -> set[str]:
    """Return these modules, and every module of `solvers` that they import, however indirectly."""
    found, pending = set(), list(modules)
    while pending:
        if (module := pending.pop()) not in found:
            found.add(module)
            pending += _imports(module)
    return found


def has_kernels(module: str) -> bool:
    return "\n@kernel" in source_of(module)


@cache
def _own_digest(module: str) -> bytes:
    return hashlib.sha256(f"{module}\0{source_of(module)}".encode()).digest()


def source_digest(module: str) -> str:
    """Return a hash that changes whenever the module's compiled code could."""
    return hashlib.sha256(b"".join(map(_own_digest, sorted(with_imports(module))))).hexdigest()
