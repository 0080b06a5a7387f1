"""Limits are read from copies of the files that Linux shows in each kind of container."""

import sys

import pytest

from solvers.runtime.cores import quota_in_cores
from solvers.runtime.memory import usable_memory

MIB = 2**20
V2 = "29 23 0:26 / /sys/fs/cgroup rw,nosuid shared:4 - cgroup2 cgroup2 rw,nsdelegate"


def v1(top):
    return "\n".join(
        f"33 32 0:30 {top} /sys/fs/cgroup/{name} ro master:9 - cgroup cgroup rw,{name}"
        for name in ("cpuset", "cpu,cpuacct", "memory")
    )


def v1_limits(group, quota, memory):
    return {
        f"cpu,cpuacct/{group}/cpu.cfs_quota_us": quota,
        f"cpu,cpuacct/{group}/cpu.cfs_period_us": 100_000,
        f"memory/{group}/memory.limit_in_bytes": memory,
    }


def machine(root, mounts, membership, limits):
    files = {"proc/self/mountinfo": mounts, "proc/self/cgroup": membership}
    for name, text in (files | {f"sys/fs/cgroup/{name}": text for name, text in limits.items()}).items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(f"{text}\n")
    return root


LIMITED = {
    "a container, version 2": (V2, "0::/", {"cpu.max": "300000 100000", "memory.max": 64 * MIB}),
    "a limited slice around a unit, version 2": (
        V2,
        "0::/slice/unit",
        {"slice/cpu.max": "150000 50000", "slice/memory.max": 64 * MIB}
        | {"slice/unit/cpu.max": "max 100000", "slice/unit/memory.max": "max"},
    ),
    "a container, version 1": (
        v1("/docker/abc"),
        "4:memory:/docker/abc\n3:cpu,cpuacct:/docker/abc\n2:cpuset:/",
        v1_limits(".", 300_000, 64 * MIB),
    ),
    "a unit on the host, version 1": (
        v1("/"),
        "4:memory:/a:b\n3:cpu,cpuacct:/a:b\n0::/",
        v1_limits("a:b", 300_000, 64 * MIB) | v1_limits(".", 800_000, 128 * MIB),
    ),
}


@pytest.mark.parametrize("name", LIMITED)
def test_the_tightest_limit_holds(tmp_path, name):
    root = machine(tmp_path, *LIMITED[name])
    assert (quota_in_cores(root), usable_memory(root).size) == (3, 64 * MIB)
    assert usable_memory(root).name != usable_memory(tmp_path / "not linux").name


def test_without_limits_the_machine_counts(tmp_path):
    root = machine(tmp_path, v1("/"), "4:memory:/\n3:cpu,cpuacct:/", v1_limits(".", -1, 2**63 - 4096))
    assert quota_in_cores(root) == quota_in_cores(tmp_path / "not linux") == sys.maxsize
    assert usable_memory(root) == usable_memory(tmp_path / "not linux")
    assert 64 * MIB < usable_memory(root).size < 2**50
