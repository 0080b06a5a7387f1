from dataclasses import replace

import pytest

from solvers.model.sparse import folding, records
from solvers.requests.catalogue import METHODS


@pytest.fixture
def always_sparse(monkeypatch):
    """`auto` takes graphs of any size as it takes large ones."""
    auto = METHODS["auto"]
    monkeypatch.setitem(METHODS, "auto", replace(auto, stages=(auto.stages[-1]._replace(fewest_nodes=0),)))


@pytest.fixture(params=["with tables", "without tables"])
def tables(request, monkeypatch):
    """Small graphs have few labels, so their gains would always come from tables."""
    if request.param == "without tables":
        monkeypatch.setattr(folding, "_MOST_TABLE_ENTRIES", 0)
        monkeypatch.setattr(records, "_MOST_CALLS", 0)
        monkeypatch.setattr(records, "_MOST_MEASURES", 0)
