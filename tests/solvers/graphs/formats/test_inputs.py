"""Tests small files as users' tools write them. `expected.json` has each one's size or its error."""

import json
from pathlib import Path

import pytest

from anyged import InputError, read_graph, read_graphs, solve
from tests.support.reading import shape_of

INPUTS = Path(__file__).parent / "inputs"
CASES = json.loads((INPUTS / "expected.json").read_text())


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"])
def test_a_file_gives_its_graph(case):
    if "refused" in case:
        with pytest.raises(InputError, match=case["refused"]):
            read_graphs(INPUTS / case["file"])
        return
    graph = read_graphs(INPUTS / case["file"])[0].graph
    assert list(shape_of(graph)) == case["shape"]
    if "against" in case:
        assert solve(graph, read_graph(INPUTS / case["against"])).distance == case["distance"]
