"""Runs SciPy's `quadratic_assignment` (FAQ), restarted at random until the time is up. It sees no labels."""

import math
import time

import numpy as np
from scipy.optimize import quadratic_assignment

from benchmarks.audit import map_cost
from benchmarks.pairs import NodeLink, Pair
from benchmarks.peers.numeric import edge_ends, image_of
from benchmarks.runs import Bounds, Run


def solve(pair: Pair, time_limit: float) -> Run:
    started = time.perf_counter()
    n, m = len(pair.source["nodes"]), len(pair.target["nodes"])
    source, target = (_adjacency(graph, max(n, m)) for graph in (pair.source, pair.target))
    options = {"maximize": True, "rng": np.random.default_rng(0), "P0": "barycenter"}
    progress: list[Bounds] = []
    most_kept, distance = -1.0, math.inf
    while not progress or time.perf_counter() - started < time_limit:
        found = quadratic_assignment(source, target, options=options)
        options["P0"] = "randomized"
        if found.fun > most_kept:
            image = image_of(pair, [k if k < m else None for k in found.col_ind[:n]])
            most_kept, distance = found.fun, min(distance, map_cost(pair, image))
            progress.append(Bounds(time.perf_counter() - started, distance))
    return Run(pair, time.perf_counter() - started, distance, progress=progress)


def _adjacency(graph: NodeLink, size: int) -> np.ndarray:
    matrix = np.zeros((size, size))
    matrix[tuple(edge_ends(graph).T)] = 1
    return matrix if graph.get("directed") else np.maximum(matrix, matrix.T)
