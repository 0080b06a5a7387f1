"""Tests the cache of compiled kernels, on a copy of the package that has two small modules of its own."""

import os
import platform
import resource
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest

import solvers
from solvers.kernels import processors

HEADER = "from solvers.kernels.jit import inner, kernel\n"
CALL = """
import sys
from solvers.kernels.loading import load
load("solvers.caller")
from solvers.caller import call
print(call(), "numba.np.arraymath" in sys.modules)
"""


class Copy:
    def __init__(self, folder):
        self.folder, self.cache = folder, folder / "cache"

    def set_value(self, value):
        callee = f"@inner\ndef value() -> int:\n    return {value}\n"
        (self.folder / "solvers" / "callee.py").write_text(HEADER + callee)

    def run(self, may_write=True, program=CALL, **environment):
        environment["PYTHONDONTWRITEBYTECODE"] = "1"  # Python misses a change within one second
        return subprocess.run(
            [sys.executable, "-c", program],
            cwd=self.folder,
            env=os.environ
            | environment
            | {"ANYGED_CACHE_DIR": str(self.cache), "PYTHONPATH": str(self.folder)},
            capture_output=True,
            text=True,
            # Unlike a file's mode, this also holds for root.
            preexec_fn=None if may_write else lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0)),
        )

    def call(self, may_write=True, **environment):
        """Return the kernel's value, and how often compiling was announced."""
        done = self.run(may_write, **environment)
        assert done.returncode == 0, done.stderr
        value, compiled_in_process = done.stdout.split()
        assert compiled_in_process == "False"
        return int(value), done.stderr.count("Compiling")


@pytest.fixture(scope="module")
def warm(tmp_path_factory):
    copy = Copy(tmp_path_factory.mktemp("warm"))
    package = copy.folder / "solvers"
    shutil.copytree(Path(solvers.__file__).parent, package)
    caller = "from solvers.callee import value\n@kernel\ndef call() -> int:\n    return value()\n"
    (package / "caller.py").write_text(HEADER + caller)
    copy.set_value(1)
    assert copy.call() == (1, 1)
    return copy


@pytest.fixture
def copy(warm, tmp_path):
    return Copy(shutil.copytree(warm.folder, tmp_path / "copy"))


def test_a_changed_callee_never_runs_stale(copy):
    copy.set_value(2)
    assert copy.call() == (2, 1)


def test_empty_and_damaged_files_are_compiled_again(copy):
    (callee,), (caller,) = copy.cache.glob("callee-*/value"), copy.cache.glob("caller-*/call")
    callee.write_bytes(b"")
    content = bytearray(caller.read_bytes())
    content[len(content) // 3] ^= 1
    caller.write_bytes(content)
    assert [copy.call(), copy.call()] == [(1, 1), (1, 0)]


def test_a_cache_that_cannot_be_written_serves_while_warm_and_says_so_once_it_is_not(copy):
    assert copy.call(may_write=False) == (1, 0)
    copy.set_value(2)
    error = copy.run(may_write=False).stderr.splitlines()[-1]
    assert f"CacheError: Cannot keep the compiled kernels in {copy.cache}" in error
    assert "ANYGED_CACHE_DIR" in error


def test_only_kernels_unused_for_a_month_are_pruned(copy):
    old, recent, foreign = (copy.cache / name for name in ("a-" + "0" * 20, "b-" + "1" * 20, "notes"))
    for folder in (old, recent, foreign):
        folder.mkdir()
        (folder / "kernel").touch()
    for path in copy.cache.rglob("*"):
        days = 20 if recent in (path, path.parent) else 40
        os.utime(path, (time.time() - days * 86400,) * 2)
    assert copy.call() == (1, 0)
    assert [folder.exists() for folder in (old, recent, foreign)] == [False, True, True]
    assert list(copy.cache.glob("caller-*/call"))


@pytest.mark.skipif(processors.portable() not in processors.usable(), reason="needs portable kernels to run")
def test_portable_kernels_serve_only_a_processor_with_their_features(copy):
    shutil.rmtree(copy.cache)
    program = """
from solvers.kernels import loading, processors
modules = loading.not_compiled(["solvers.caller"], processors.portable())
assert loading.compile_elsewhere(modules, lambda: False, processors.portable())
assert loading.not_compiled(["solvers.caller"], processors.native()) == {"solvers.caller"}
"""
    assert copy.run(program=program).stderr == ""
    assert copy.call() == (1, 0)
    if platform.machine() == "x86_64":
        assert copy.call(NUMBA_ENABLE_AVX="0") == (1, 1)


def test_a_large_callee_that_was_compiled_again_is_found_by_its_stored_caller(copy):
    steps = "    total = (total * 31 + 7) % 1009\n" * 60
    callee = f"@kernel\ndef value(total: int) -> int:\n{steps}    return total\n"
    caller = "from solvers.callee import value\n@kernel\ndef call() -> int:\n    return value(5)\n"
    (copy.folder / "solvers" / "callee.py").write_text(HEADER + callee)
    (copy.folder / "solvers" / "caller.py").write_text(HEADER + caller)
    shutil.rmtree(copy.cache)
    expected = 5
    for _ in range(60):
        expected = (expected * 31 + 7) % 1009
    assert copy.call() == (expected, 1)
    (stored,) = copy.cache.glob("callee-*/value")
    stored.unlink()
    assert copy.call() == (expected, 1)
