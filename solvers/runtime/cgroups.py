"""Reads the control groups, of either version, that limit this process. Outside Linux there are none."""

from collections.abc import Iterator
from pathlib import Path, PurePosixPath

ROOT = Path("/")


def enclosing_groups(controller: str, root: Path = ROOT) -> Iterator[Path]:
    """Yield the folders of this process's group and of those above it, as a limit on any of them holds."""
    # Version 1 lists each hierarchy's controllers, and version 2 lists none.
    memberships = {
        name: PurePosixPath(path)
        for _, names, path in (line.split(":", 2) for line in _lines(root / "proc/self/cgroup"))
        for name in names.split(",")
    }
    for line in _lines(root / "proc/self/mountinfo"):
        fields = line.split(" ")
        top, mount_point, kind, options = fields[3], fields[4], fields[-3], fields[-1].split(",")
        if kind == "cgroup2":
            group = memberships.get("")
        elif kind == "cgroup" and controller in options:
            group = memberships.get(controller)
        else:
            continue
        # A container has its own group mounted as the top, and may still see the host's name for it.
        inner = group.relative_to(top) if group and group.is_relative_to(top) else PurePosixPath()
        yield from (root / mount_point.lstrip("/") / folder for folder in (inner, *inner.parents))


def read_numbers(*files: Path) -> list[int]:
    """Return the numbers in the files, or none if a file is missing or says "no limit" (`max` or -1)."""
    words = []
    for file in files:
        lines = _lines(file)
        if not lines:
            return []
        words += " ".join(lines).split()
    return list(map(int, words)) if all(map(str.isdecimal, words)) else []


def _lines(file: Path) -> list[str]:
    try:
        return [line for line in file.read_text("utf-8", "surrogateescape").split("\n") if line]
    except OSError:
        return []
