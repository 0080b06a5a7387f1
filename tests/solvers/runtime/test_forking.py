"""The library in a child that was forked while another thread ran a batch."""

import os
import subprocess
import sys

import pytest

# The other thread is held inside a cost function, where it has the batch's locks and the collector is off.
PROGRAM = """
import gc, os, signal, sys, threading
import anyged

graphs = [{"nodes": [{"id": 0, "x": x}, {"id": 1, "x": 0}], "edges": [[0, 1]]} for x in range(3)]
inside, forked = threading.Event(), threading.Event()

def hold(*elements):
    inside.set()
    forked.wait()
    return 1

call = {
    "matrix": lambda costs: anyged.distance_matrix(graphs, costs=costs).distances[0, 1],
    "solve": lambda costs: anyged.solve(graphs[0], graphs[1], costs=costs).distance,
}[sys.argv[1]]
threading.Thread(target=call, args=[{"node": {"substitute": hold}}]).start()
inside.wait()
child = os.fork()
if child == 0:
    signal.alarm(60)
    os._exit(int(not gc.isenabled()) + 2 * int(call("unit") != 1))
forked.set()
sys.exit(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="this system cannot fork")
@pytest.mark.parametrize("call", ["matrix", "solve"])
def test_a_forked_child_can_use_the_library_and_collects_garbage(call):
    finished = subprocess.run([sys.executable, "-c", PROGRAM, call], capture_output=True, text=True)
    assert finished.returncode == 0, finished.stderr
