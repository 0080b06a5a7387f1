"""Finds how many threads can run at once."""

import os
import sys
from functools import cache
from pathlib import Path

from solvers.runtime.cgroups import ROOT, enclosing_groups, read_numbers


def usable_cores() -> int:
    """Return the number of cores that this process may run on, or fewer under a container's quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(cores, quota_in_cores())


@cache
def quota_in_cores(root: Path = ROOT) -> int:
    """Return the tightest CPU quota on this process in whole cores, or `sys.maxsize` if there is none."""
    quotas = [
        read_numbers(group / "cpu.max")
        or read_numbers(group / "cpu.cfs_quota_us", group / "cpu.cfs_period_us")
        for group in enclosing_groups("cpu", root)
    ]
    return min((max(1, round(quota / period)) for quota, period in filter(None, quotas)), default=sys.maxsize)
