"""Finds how much memory this process may use, and with which processes it shares that."""

import os
import socket
import sys
from functools import cache
from pathlib import Path
from typing import NamedTuple

from solvers.runtime.cgroups import ROOT, enclosing_groups, read_numbers


class Memory(NamedTuple):
    """Holds the size in bytes of a machine's or a container's memory, and a name for it."""

    size: int
    name: str  # the same in all processes that draw on it, and in no others


@cache
def usable_memory(root: Path = ROOT) -> Memory:
    """Return the machine's memory, or a container's if that has a lower limit."""
    machine = _machine_name(root)
    limits = [
        Memory(limit, f"{machine}/{group.stat().st_ino}")
        for group in enclosing_groups("memory", root)
        for limit in read_numbers(group / "memory.max") or read_numbers(group / "memory.limit_in_bytes")
    ]
    # Among equal limits this takes the outermost, which more processes share.
    return min([Memory(_installed_bytes(), machine), *reversed(limits)], key=lambda memory: memory.size)


def _installed_bytes() -> int:
    if not hasattr(os, "sysconf"):
        return sys.maxsize
    return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")


def _machine_name(root: Path) -> str:
    """Return a name that all containers on this machine share: its boot id, as their host names differ."""
    try:
        return (root / "proc/sys/kernel/random/boot_id").read_text().strip()
    except OSError:
        return socket.gethostname()
