import ctypes
import select
import signal
import subprocess
import sys
from subprocess import PIPE

import pytest

from benchmarks.service import ROOT, wait_until
from solvers.graphs.formats.readers.molecules import one_smiles
from solvers.runtime.interrupts import holding_interrupt


def test_ctrl_c_inside_a_callback_from_c_is_not_lost():
    callback = ctypes.CFUNCTYPE(None)(lambda: signal.raise_signal(signal.SIGINT))
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt), holding_interrupt():
            callback()
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, previous)


SENDER = """
import os, signal, sys, time
for turn, _ in enumerate(sys.stdin):
    time.sleep(turn % 100 / 1e5)
    os.kill(os.getppid(), signal.SIGINT)
    print(flush=True)
"""


def test_ctrl_c_while_rdkit_reads_is_not_lost_and_changes_no_molecule():
    """Some of RDKit's functions take the signal for themselves, and return what they have so far."""
    smiles = "CC(=O)Oc1ccccc1C(=O)NCC[N+](C)(C)" * 4 + "[13CH3]"
    expected, received = one_smiles(smiles, ""), []
    previous = signal.signal(signal.SIGINT, lambda number, _: received.append(number))
    try:
        with subprocess.Popen([sys.executable, "-c", SENDER], stdin=PIPE, stdout=PIPE, bufsize=0) as sender:
            for sent in range(1, 401):
                sender.stdin.write(b"\n")
                while not select.select([sender.stdout], [], [], 0)[0]:
                    assert one_smiles(smiles, "") == expected
                sender.stdout.readline()
                wait_until(lambda sent=sent: len(received) == sent, 10, "the signal")
    finally:
        signal.signal(signal.SIGINT, previous)


INTERRUPTED_AT_EACH_LOCK = """
import itertools, signal, sys, threading
from contextlib import closing, suppress
from solvers.runtime.process_pool import ProcessPool

def interrupt(frame, event, _):
    if event == "c_return" and frame.f_code.co_filename == threading.__file__ and next(calls) == moment:
        signal.raise_signal(signal.SIGINT)

signal.signal(signal.SIGINT, signal.default_int_handler)
for moment in range(40):
    calls = itertools.count()
    with suppress(KeyboardInterrupt), closing(ProcessPool(1)) as children:
        sys.setprofile(interrupt)
        print(*children.map(abs, range(-9, 0)))
    sys.setprofile(None)
"""


def test_ctrl_c_while_work_is_handed_to_children_leaves_no_lock_held():
    command = [sys.executable, "-c", INTERRUPTED_AT_EACH_LOCK]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=60)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")
