"""Makes random batches, and computes their true distances by brute force."""

import copy
import itertools
import random

import numpy as np
from hypothesis import strategies as st

from tests.support.brute_force import brute_force
from tests.support.strategies import COST_SCALES, random_graph


def random_costs(rng):
    scale, symmetric = rng.choice(COST_SCALES), rng.random() < 0.5

    def rule():
        insert, delete, substitute = (rng.choice(scale) if scale else rng.random() * 3 for _ in range(3))
        costs = {"insert": insert, "delete": insert if symmetric else delete, "substitute": substitute}
        return costs | ({"require": ["label"]} if rng.random() < 0.15 else {})

    return {"node": rule(), "edge": rule()}


def random_batch(rng, max_nodes=4):
    """Return a batch of graphs of every kind, some repeated so that there are ties under any costs."""
    shape = {"directed": rng.random() < 0.4, "labels": rng.choice([1, 2, 3])}

    def graph():
        kinds = {"multigraph": rng.random() < 0.2, "loops": rng.random() < 0.3}
        return random_graph(rng, rng.randint(0, max_nodes), **kinds, **shape)

    pool = [graph() for _ in range(6)]
    batch = {"graphs": copy.deepcopy(rng.choices(pool, k=rng.randint(1, 6))), "costs": random_costs(rng)}
    return batch | ({"targets": rng.choices(pool, k=rng.randint(1, 8))} if rng.random() < 0.6 else {})


batches = st.integers(0, 2**32).map(lambda seed: random_batch(random.Random(seed)))


def true_matrix(batch):
    targets = batch.get("targets") or batch["graphs"]
    pairs = itertools.product(batch["graphs"], targets)
    distances = [
        brute_force({"source": a, "target": b, "costs": batch.get("costs", "unit")}) for a, b in pairs
    ]
    return np.array(distances, float).reshape(-1, len(targets))


def small_graphs(count, nodes=4, seed=0):
    rng = random.Random(seed)
    return [random_graph(rng, rng.randint(nodes - 2, nodes)) for _ in range(count)]


def hard_graphs(count, seed=0):
    """Return graphs of which no pair is proved in the time that a test runs."""
    rng = random.Random(seed)
    return [random_graph(rng, 40, labels=1, density=0.4) for _ in range(count)]
