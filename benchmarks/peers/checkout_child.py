"""Answers requests, as a script, with the solver of the checkout that its argument names."""

import importlib
import json
import sys
import time

if __name__ == "__main__":
    sys.path.insert(0, sys.argv[1])
    solve = importlib.import_module("solvers").solve
    for line in sys.stdin:
        request = json.loads(line)
        started = time.perf_counter()
        result = solve(**request)
        seconds = time.perf_counter() - started
        print(json.dumps([seconds, result.distance, result.lower_bound, result.optimal]), flush=True)
