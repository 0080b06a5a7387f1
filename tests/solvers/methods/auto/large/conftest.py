import math

import pytest

from solvers.model.sparse import folding, records
from solvers.requests import catalogue
from solvers.requests.checking import check_request
from solvers.search.sparse_backend import SparseBackend
from solvers.search.stopping import StoppingRules
from tests.support.strategies import random_graph

METRICS = [
    {"metric": "euclidean", "attributes": ["x", "y"], "weight": 0.7},
    {"metric": "manhattan", "attributes": ["x", "label"]},
    {"metric": "manhattan", "attributes": ["label"], "weight": 0.25},
    {"metric": "cosine", "attributes": ["x", "y"], "weight": 2},
    {"metric": "angle", "attributes": ["x"], "period": 0.6},
    {"metric": "equality", "attributes": ["label"], "weight": 1.5},
    {"metric": "levenshtein", "attributes": ["word"], "weight": 0.5},
    {"metric": "multiset", "attributes": ["label", "word"], "weight": 0.4},
]


def measured_request(rng, sizes=(3, 5), density=None):
    shape = {"directed": rng.random() < 0.4, "multigraph": rng.random() < 0.3, "loops": rng.random() < 0.3}
    request = {
        name: random_graph(rng, rng.randint(*sizes), density=density, **shape)
        for name in ("source", "target")
    }
    for graph in request.values():
        for element in graph["nodes"] + graph["edges"]:
            element |= {"x": rng.random(), "y": rng.random() - 0.5, "word": rng.choice(["a", "ab", "bab"])}

    def rule():
        extra = rng.choice(
            [{}, {}, {"require": ["label"]}, {"mismatch": {"attributes": ["word"], "cost": 0.9}}]
        )
        return {"delete": rng.choice([0.5, 1]), "substitute": rng.sample(METRICS, rng.randint(1, 2)), **extra}

    return request | {"costs": {"node": rule(), "edge": rule()}}


@pytest.fixture
def always_sparse(monkeypatch):
    """Make `auto` search graphs of any size as it searches large ones."""
    monkeypatch.setattr(catalogue, "MAX_DENSE_NODES", -1)


@pytest.fixture(params=["with tables", "without tables"])
def tables(request, monkeypatch):
    """Run with tables of gains and without. Small graphs have few labels, and would always get tables."""
    if request.param == "without tables":
        monkeypatch.setattr(folding, "_MAX_TABLE_ENTRIES", 0)
        monkeypatch.setattr(records, "_MAX_CALLS", 0)
        monkeypatch.setattr(records, "_MAX_MEASURES", 0)


def sparse_search(request):
    checked = check_request(request)
    backend = SparseBackend(
        checked.labelled_source, checked.labelled_target, checked.costs, checked.constraints
    )
    return backend.new_search(StoppingRules(math.inf))
