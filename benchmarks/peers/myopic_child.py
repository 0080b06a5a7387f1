"""Answers pairs of SMILES with myopic-mces on CBC, as a script for a Python that has them."""

import importlib
import json
import os
import sys

_EXACT, _BOUNDS = 1, (2, 4)  # its modes

if __name__ == "__main__":
    os.environ["PATH"] = os.path.dirname(sys.executable) + os.pathsep + os.environ["PATH"]  # for `cbc`
    mces = importlib.import_module("myopic_mces").MCES
    for line in sys.stdin:
        first, second, threshold, time_limit = json.loads(line)
        options = {"msg": False, "threads": 1, "timeLimit": time_limit}
        _, value, seconds, mode = mces(first, second, threshold, solver_options=options)
        distance = value if mode == _EXACT else float("inf")
        bound = value if mode in (_EXACT, *_BOUNDS) else 0.0
        print(json.dumps([seconds, distance, bound, mode == _EXACT]), flush=True)
