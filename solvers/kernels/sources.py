"""Finds which modules a module imports. It reads their text, so that nothing is loaded to find out."""

import hashlib
import re
from functools import cache
from pathlib import Path

_PACKAGE_PARENT = Path(__file__).parents[2]
_IMPORT = re.compile(r"^from (solvers[\w.]*) import (\([^)]*|.*)", re.MULTILINE)
_KERNEL = re.compile(r"^@kernel\b.*\ndef (\w+)", re.MULTILINE)
# These only store and load code, so that no change to them or to what they import makes a kernel stale.
_WITHOUT_EFFECT_ON_CODE = ("solvers.kernels.cache", "solvers.kernels.loading")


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
    return [name for name in found if source_of(name) and name not in _WITHOUT_EFFECT_ON_CODE]


def with_imports(*modules: str) -> set[str]:
    """Return these modules, and every module of `solvers` that they import, however indirectly."""
    found, pending = set(), list(modules)
    while pending:
        if (module := pending.pop()) not in found:
            found.add(module)
            pending += _imports(module)
    return found


def kernel_names(module: str) -> list[str]:
    """Return the names of the module's functions that are under `@kernel`."""
    return _KERNEL.findall(source_of(module))


@cache
def _own_digest(module: str) -> bytes:
    return hashlib.sha256(f"{module}\0{source_of(module)}".encode()).digest()


def source_digest(module: str) -> str:
    """Return a hash that changes whenever the module's compiled code could."""
    return hashlib.sha256(b"".join(map(_own_digest, sorted(with_imports(module))))).hexdigest()
