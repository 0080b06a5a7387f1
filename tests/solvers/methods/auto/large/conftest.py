import math

import pytest

from solvers.model.sparse import folding, records
from solvers.requests import catalogue
from solvers.requests.checking import check_request
from solvers.search.sparse_backend import SparseLevel
from solvers.search.stopping import Rules


@pytest.fixture
def always_sparse(monkeypatch):
    """`auto` takes graphs of any size as it takes large ones."""
    monkeypatch.setattr(catalogue, "MOST_DENSE_NODES", -1)


@pytest.fixture(params=["with tables", "without tables"])
def tables(request, monkeypatch):
    """Small graphs have few labels, so their gains would always come from tables."""
    if request.param == "without tables":
        monkeypatch.setattr(folding, "_MOST_TABLE_ENTRIES", 0)
        monkeypatch.setattr(records, "_MOST_CALLS", 0)
        monkeypatch.setattr(records, "_MOST_MEASURES", 0)


def sparse_search(request):
    checked = check_request(request)
    level = SparseLevel(checked.labelled_source, checked.labelled_target, checked.costs, checked.constraints)
    return level.new_search(Rules(math.inf))
