"""Makes problems large enough for every rule of the search to apply, and lists all their maps."""

import itertools
import math
import random
from functools import cache

import networkx as nx
import numpy as np
import pytest

from solvers.requests.checking import check_request
from tests.support.folding import fold_request
from tests.support.strategies import random_graph, random_request

MOLECULE_COSTS = {
    "node": {"insert": 2.75, "delete": 2.75, "substitute": 5.5},
    "edge": {"insert": 0.825, "delete": 0.825, "substitute": 0.825},
}
SYMMETRIC = [
    nx.cycle_graph(7),
    nx.cycle_graph(8),
    nx.cubical_graph(),
    nx.complete_bipartite_graph(3, 4),
    nx.balanced_tree(2, 2),
    nx.barbell_graph(4, 0),
    nx.windmill_graph(3, 3),
    nx.wheel_graph(8),
    nx.ladder_graph(4),
    nx.disjoint_union(nx.complete_graph(3), nx.cycle_graph(4)),
    nx.disjoint_union(nx.complete_graph(4), nx.complete_graph(4)),
    nx.complement(nx.cycle_graph(7)),
]


def symmetric_request(rng):
    graphs = [nx.node_link_data(graph, edges="edges") for graph in rng.sample(SYMMETRIC, 2)]
    for graph in graphs:
        rng.shuffle(graph["nodes"])
        if rng.random() < 0.4:
            rng.choice(graph["nodes"])["label"] = 1
    request = {"source": graphs[0], "target": graphs[1]}
    return request | {"forbidden": [[0, 1], [2, 0]]} if rng.random() < 0.2 else request


def lattice_request(rng):
    graphs = {
        name: random_graph(rng, rng.randint(6, 8), labels=3, density=0.5) for name in ("source", "target")
    }
    rule = {"insert": rng.choice([0.3, 0.7, 2.75]), "delete": 0.1, "substitute": rng.choice([0.1, 0.4, 0.9])}
    edge = {"insert": 0.5, "delete": 0.5, "substitute": 0}
    return graphs | {"costs": rng.choice([MOLECULE_COSTS, {"node": rule, "edge": edge}])}


def real_valued_request(rng):
    graphs = {name: random_graph(rng, 7, density=0.6) for name in ("source", "target")}
    for edge in graphs["source"]["edges"] + graphs["target"]["edges"]:
        edge["label"] = 1 + rng.random() / rng.choice([1, 1000])
    metric = {"metric": "manhattan", "attributes": ["label"]}
    return graphs | {"costs": {"node": {"insert": 5e4, "delete": 5e4}, "edge": {"substitute": metric}}}


def cycles_request(rng):
    """Return cycles against paths and other cycles, where atoms match only their own element."""
    shapes = [nx.cycle_graph(7), nx.ladder_graph(3), nx.windmill_graph(3, 3), nx.tadpole_graph(5, 2)]
    others = [nx.path_graph(7), nx.random_labeled_tree(7, seed=rng.randrange(99)), nx.tadpole_graph(4, 3)]
    pair = rng.sample([rng.choice(shapes), rng.choice(others + shapes)], 2)
    graphs = [nx.node_link_data(graph, edges="edges") for graph in pair]
    for graph in graphs:
        for node in graph["nodes"]:
            node["element"] = rng.choice("CCCCCCCCCCCN")
        for edge in graph["edges"]:
            edge["order"] = rng.choice([1, 1, 1, 1.5, 2])
    return {"source": graphs[0], "target": graphs[1], "costs": "mces"}


def dominant_edges_request(rng):
    graphs = {name: random_graph(rng, 7, labels=3, density=0.5) for name in ("source", "target")}
    high, low = rng.choice([1e4, 1e7]), rng.choice([1, 3, math.e])
    edge = {"insert": high, "delete": high, "substitute": low}
    return graphs | {"costs": {"node": {"insert": 2, "substitute": rng.choice([1, 1, 1, 5])}, "edge": edge}}


KINDS = {
    "cycles": cycles_request,
    "dominant edges": dominant_edges_request,
    "any": lambda rng: random_request(rng, 7, 6),
    "symmetric": symmetric_request,
    "lattice": lattice_request,
    "real-valued": real_valued_request,
}


@cache
def all_maps(rows, columns, partial):
    """Return each map as a row, where `columns` means deletion; only the largest unless `partial`."""
    sizes = range(0 if partial else min(rows, columns), min(rows, columns) + 1)
    blocks = []
    for size in sizes:
        images = np.array(list(itertools.permutations(range(columns), size)), np.int8)
        for kept in itertools.combinations(range(rows), size):
            blocks.append(np.full((len(images), rows), columns, np.int8))
            blocks[-1][:, list(kept)] = images
    return np.vstack(blocks)


class Case:
    def __init__(self, request):
        self.request, self.folded = request, fold_request(check_request(request))
        self.problem = problem = self.folded.problem
        # Where no node gain is negative, matching one more pair never loses.
        self.maps = maps = all_maps(*problem.node_gain.shape, partial=bool((problem.node_gain < 0).any()))
        allowed = np.where(problem.node_gain > problem.forbidden, problem.node_gain, -math.inf)
        node_gain, kind_at = np.pad(allowed, ((0, 0), (0, 1))), np.pad(problem.target.kind_at, (0, 1))
        self.gains = sum(node_gain[i][maps[:, i]] for i in range(len(node_gain)))
        for i, j in np.argwhere(np.triu(problem.source.kind_at)):
            self.gains += problem.edge_gain[problem.source.kind_at[i, j]][kind_at][maps[:, i], maps[:, j]]
        self.best = self.gains.max()

    def image(self, at):
        return np.where(self.maps[at] < self.problem.node_gain.shape[1], self.maps[at], -1).astype(np.int32)


@pytest.fixture(scope="module", params=KINDS)
def cases(request):
    return cases_of(request.param)


@cache
def cases_of(kind):
    return [Case(KINDS[kind](random.Random(seed))) for seed in range(40)]
