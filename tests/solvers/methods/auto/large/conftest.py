import math

import pytest

from solvers.model.sparse import folding, records
from solvers.requests import catalogue
from solvers.requests.checking import check_request
from solvers.search.sparse_backend import SparseBackend
from solvers.search.stopping import StoppingRules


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
