import json
import math
import shlex
import sys
from contextlib import closing

import pytest

from benchmarks.audit import WrongAnswer
from benchmarks.generators import grid
from benchmarks.pairs import Pair
from benchmarks.peers.program import Program

PATHS = Pair("a path of two nodes to one of three", grid(1, 2), grid(1, 3))


def python_program(code):
    return closing(Program(shlex.join([sys.executable, "-c", code])))


def answering(**answer):
    return python_program(f"import sys\nfor _ in sys.stdin: print({json.dumps(answer)!r}, flush=True)")


def test_a_program_reports_its_own_time():
    with answering(seconds=0.25, distance=2, lower_bound=2, images=[0, 1]) as program:
        runs = [program(PATHS, 60) for _ in range(2)]
    assert [(run.seconds, run.distance, run.proved) for run in runs] == [(0.25, 2, True)] * 2


def test_its_map_is_evaluated_again():
    with answering(seconds=1, distance=2, images=[0, 2]) as program, pytest.raises(WrongAnswer):
        program(PATHS, 60)


def test_a_silent_program_is_ended_at_the_limit():
    with python_program("import time; time.sleep(600)") as program:
        run = program(PATHS, 0.01)
    assert (run.seconds, run.distance, run.proved) == (0.01, math.inf, False)
