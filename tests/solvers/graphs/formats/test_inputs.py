"""Tests small files as users' tools write them. `expected.json` has each one's size or its error."""

import json
import shutil
from pathlib import Path

import pytest

from anyged import InputError, read_graph, read_graphs, solve
from tests.support.commands import invoke
from tests.support.reading import shape_of

INPUTS = Path(__file__).parent / "inputs"
CASES = json.loads((INPUTS / "expected.json").read_text())


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"])
def test_a_file_gives_its_graph(case):
    if "refused" in case:
        with pytest.raises(InputError, match=case["refused"]):
            read_graphs(INPUTS / case["file"])
        return
    graph, *others = (named.graph for named in read_graphs(INPUTS / case["file"]))
    assert list(shape_of(graph)) == case["shape"]
    assert 1 + len(others) == case.get("graphs", 1 + len(others))
    against = read_graph(INPUTS / case["against"]) if "against" in case else graph
    result = solve(graph, against, costs=case.get("costs", "unit"))
    assert result.distance == pytest.approx(case.get("distance", 0))
    assert case.get("warning", "") in " ".join(result.warnings)


def test_the_layout_of_gml_changes_nothing():
    texts = [(INPUTS / name).read_text() for name in ("concepts.gml", "ref/other-concepts.gml")]
    for spaced in (texts, [" ".join(text.split()) for text in texts]):
        source, target = ({"format": "gml", "data": text} for text in spaced)
        for costs in ("unit", {"node": {"compare": ["label"]}}):
            result = solve(source, target, costs=costs)
            assert (result.distance, result.warnings) == (3, [])
        # Beside a format that keeps the names as ids, the labels are those ids.
        names = {"format": "dot", "data": 'digraph { "chase-01" -> cat [label=":ARG0"]; mouse }'}
        assert solve(source, names).distance == 1


def test_gedlib_keeps_its_lists_apart_from_the_files(tmp_path):
    shutil.copytree(INPUTS / "gedlib", tmp_path / "datasets" / "toy" / "data")
    assert [named.name for named in read_graphs(tmp_path / "datasets")] == [
        "toy/data/x.gxl",
        "toy/data/y.gxl",
    ]
    (tmp_path / "collections").mkdir()
    listing = shutil.copy(INPUTS / "gedlib" / "list.xml", tmp_path / "collections")
    assert [(named.name, named.label) for named in read_graphs(listing)] == [("x.gxl", "p"), ("y.gxl", "q")]
    shutil.copytree(INPUTS / "gedlib", tmp_path / "datasets" / "other")
    with pytest.raises(InputError, match="copy it into the one you mean"):
        read_graphs(listing)


def test_pairs_reads_the_pairs_of_simgnn(tmp_path):
    assert invoke("pairs", str(INPUTS / "simgnn-pairs.json")).stdout.splitlines()[1:] == [
        "0.graph_1,0.graph_2,2.0,2.0,True",
        "1.graph_1,1.graph_2,1.0,1.0,True",
    ]
    first, second = json.loads((INPUTS / "simgnn-pairs.json").read_text())
    (tmp_path / "a.jsonl").write_text(
        "\n".join(map(json.dumps, [first | {"graph_2": 7}, second | {"ged": 1}]))
    )
    table = json.loads(invoke("pairs", str(tmp_path / "a.jsonl"), "--json").stdout)
    assert (table["header"], table["distances"]) == (["source", "target", "ged"], [None, 1])
    assert "pairs of node numbers" in table["errors"][0]
