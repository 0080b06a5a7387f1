"""Tests that kernels count references rightly, and leave a program's own use of Numba alone."""

import os
import subprocess
import sys

PROGRAM = """
from typing import NamedTuple

import numpy as np
from numba import njit
from numba.core.runtime import rtsys

from solvers.kernels.arrays import Floats
from solvers.kernels.jit import inner, kernel


class Two(NamedTuple):
    first: Floats
    second: Floats


class Nested(NamedTuple):
    two: Two
    count: int


@inner(allocates=True)
def pick(nested: Nested, other: Floats) -> Floats:
    chosen = nested.two.first
    for step in range(nested.count):
        chosen = other if step % 2 else nested.two.second
        other = np.full(2, other[0] + 1)
    return chosen


@kernel(allocates=True)
def rebuilt(nested: Nested) -> tuple[Two, Floats]:
    two = nested.two
    if not nested.count:
        return two, two.second
    return Two(pick(nested, two.first), two.first), pick(nested, np.full(2, 10.0))


def values(count):
    two, last = rebuilt(Nested(Two(np.full(2, 1.0), np.full(2, 2.0)), count))
    return [float(array[0]) for array in (*two, last)]


assert [values(count) for count in (0, 1, 4)] == [[1, 2, 2], [2, 1, 2], [4, 1, 13]]
counts = rtsys.get_allocation_stats()
assert counts.mi_alloc == counts.mi_free > 0, counts
own = njit(lambda size: np.full(size, 1.5).sum())
assert own(4) == 6 and "cfunc" in own.inspect_llvm(own.signatures[0])
"""


def test_borrowed_arguments_are_neither_leaked_nor_freed_and_other_functions_compile_as_ever(tmp_path):
    environment = os.environ | {"ANYGED_CACHE_DIR": str(tmp_path), "NUMBA_NRT_STATS": "1"}
    done = subprocess.run([sys.executable, "-c", PROGRAM], env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
