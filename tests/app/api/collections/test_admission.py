import json

import pytest

from app.api.collections import admission
from app.settings import Settings
from solvers.errors import InputError

TEXTS = [{"format": "dot", "data": f"graph g{at} {{ a -- b; b [size={at % 3}] }}"} for at in range(7)]


def admitted(graphs):
    return admission.admit_graphs(json.dumps({"graphs": graphs}).encode(), Settings(threads=2))


def test_texts_that_processes_share_give_the_same_part_and_the_same_errors(monkeypatch):
    alone = admitted(TEXTS)
    monkeypatch.setattr(admission, "usable_cores", lambda: 2)
    monkeypatch.setattr(admission, "_MIN_TEXTS_FOR_PROCESSES", 2)
    monkeypatch.setattr(admission, "_GRAPHS_PER_TASK", 3)
    assert admitted(TEXTS) == alone
    with pytest.raises(InputError, match=r"^graphs\[3\].directed"):
        admitted([*TEXTS[:3], {"directed": True}, *TEXTS])
