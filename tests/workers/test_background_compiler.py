"""Tests a first start on which only a rare method's kernels are missing, and their compiler is held up."""

import os
import re
import time

from filelock import FileLock

from benchmarks.jobs import TINY, TINY_DISTANCE
from benchmarks.service import Command, Service, wait_until
from solvers.kernels import cache, processors
from solvers.kernels.sources import kernel_names

MODULE = "solvers.methods.bounds.hausdorff"
RARE = cache.folder_name(MODULE, processors.native())


def test_common_jobs_run_while_a_rare_one_waits_for_its_kernels_off_its_clock(tmp_path):
    folder = tmp_path / "cache"
    (folder / RARE).mkdir(parents=True)
    for name in set(os.listdir(cache.cache_root())) - {RARE}:
        (folder / name).symlink_to(cache.cache_root() / name)
    held_up = FileLock(folder / RARE / f"{kernel_names(MODULE)[0]}.lock")
    with held_up, Service(tmp_path, workers=1, cache_dir=folder) as service:
        submitted = time.monotonic()
        rare = service.submit(TINY | {"method": "hausdorff"})
        wait_until(lambda: service.job(rare)["status"] == "running")
        assert service.solve(TINY)["distance"] == TINY_DISTANCE
        assert service.job(rare, wait=0.5)["status"] == "running"
        held_up.release()
        assert service.job(rare, wait=60)["result"]["distance"] == TINY_DISTANCE
        seconds = time.monotonic() - submitted
        spent = wait_until(lambda: re.search(rf"{rare} part=0 \w+ after (\S+) s", service.log))
        assert float(spent[1]) < seconds - 0.5
        wait_until(lambda: "All kernels are compiled" in service.log)
    with Command(tmp_path, "compile", cache_dir=folder) as command:
        assert command.process.wait(60) == 0
    assert "were compiled already" in command.log
