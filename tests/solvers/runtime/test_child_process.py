"""Talks to a child process that runs the module of the process pool."""

import os
from contextlib import closing

import pytest

from solvers.runtime import process_pool
from solvers.runtime.child_process import ChildProcess


def test_what_a_child_prints_stays_out_of_its_messages_and_an_error_ends_it():
    with closing(ChildProcess(process_pool.__name__, {"GREETING": "hello"})) as child:
        child.send((os.system, "echo noise"))
        child.send((os.getenv, "GREETING"))
        child.send((int, "no number"))
        assert [child.receive(), child.receive()] == [0, "hello"]
        with pytest.raises(EOFError):
            child.receive()
        assert child.wait() == 1
