"""How much memory this process may use, and with whom it shares it."""

import os
import socket
import sys
from functools import cache
from pathlib import Path
from typing import NamedTuple

from solvers.runtime.cgroups import ROOT, enclosing_groups, read_numbers


class Memory(NamedTuple):
    size: int
    name: str  # the same in all processes that draw on it, and in no others


@cache
def usable_memory(root: Path = ROOT) -> Memory:
    """The machine's, or less under a container's limit."""
    machine = _machine_name(root)
    limits = [
        Memory(limit, f"{machine}/{group.stat().st_ino}")
        for group in enclosing_groups("memory", root)
        for limit in read_numbers(group / "memory.max") or read_numbers(group / "memory.limit_in_bytes")
    ]
    # Of equal limits the outermost, which more processes share.
    return min([Memory(_installed_bytes(), machine), *reversed(limits)], key=lambda memory: memory.size)


def _installed_bytes() -> int:
    if not hasattr(os, "sysconf"):
        return sys.maxsize
    return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")


def _machine_name(root: Path) -> str:
    """Containers on one machine have host names of their own, and one boot id."""
    try:
        return (root / "proc/sys/kernel/random/boot_id").read_text().strip()
    except OSError:
        return socket.gethostname()
