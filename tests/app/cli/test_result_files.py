"""Tests `anyged solve -o`."""

import csv
import json
from pathlib import Path
from xml.etree import ElementTree

import networkx as nx
import pytest

from anyged import read_graph
from tests.support.commands import invoke

ODD = '=1+1 <&"\\'
SOURCE = {
    "nodes": [{"id": 1, "v": 1}, {"id": ODD, "v": [1]}, {"id": "gone"}],
    "edges": [[1, ODD], [1, "gone"]],
}
TARGET = {
    "multigraph": True,
    "nodes": [{"id": 2, "v": 1}, {"id": 3, "v": "\x1b"}, {"id": 1, "v": 0.5}],
    "edges": [[2, 3], [2, 3], [3, 1]],
}
COSTS = {"node": {"substitute": {"matrix": [[0, None, None], [None, 1, None], [None, None, None]]}}}


def written(anyged, name):
    for file, document in (("a.json", SOURCE), ("b.json", TARGET), ("costs.json", COSTS)):
        Path(file).write_text(json.dumps(document))
    done = anyged("solve", "a.json", "b.json", "--costs", "costs.json", "-o", name)
    assert done.stdout.startswith("distance     6 (optimal)"), done.stderr
    return Path(name).read_text(encoding="utf-8")


def test_json_csv_and_svg(anyged):
    edits = json.loads(written(anyged, "out.json"))["edit_path"]
    rows = list(csv.DictReader(written(anyged, "out.CSV").splitlines()))
    assert [json.loads(row["source"] or "null") for row in rows] == [edit["source"] for edit in edits]
    assert sum(float(row["cost"]) for row in rows) == 6
    assert not any(cell.startswith("=") for row in rows for cell in row.values())
    assert "Distance 6 (optimal)" in ElementTree.fromstring(written(anyged, "out.svg")).itertext()


@pytest.mark.parametrize("name", ["out.graphml", "out.dot"])
def test_the_merged_graph_can_be_read_again(name):
    written(invoke, name)
    graph = nx.node_link_graph(read_graph(name))
    # DOT keeps the backslash that escapes one.
    edits = {str(node).rstrip("\\"): edit for node, edit in graph.nodes(data="edit")}
    assert edits == {"1": "keep", ODD[:-1]: "substitute", "gone": "delete", "new:1": "insert"}
    assert sorted(edit for *_, edit in graph.edges(data="edit")) == ["delete", "insert", "insert", "keep"]
    assert float(graph.nodes["new:1"]["after.v"]) == 0.5


def test_an_unknown_extension_is_refused_before_any_work():
    done = invoke("solve", "missing.json", "missing.json", "-o", "out.png")
    assert (done.exit_code, Path("out.png").exists()) == (2, False)
    assert ".json, .csv, .svg, .graphml, .dot" in done.stderr
