"""Tests the merged graph, the steps and the data frame of one pair."""

import dataclasses
import json
import math
import pickle
import random

import networkx as nx
import pytest

from anyged import Client, Result, distance_matrix, solve
from tests.support.strategies import random_request

PATH = {"nodes": [{"id": 1, "a": "x"}, {"id": 2, "a": "y"}], "edges": [[1, 2]]}
# The same ids mean other nodes here, and 1 is new.
LONGER = {"nodes": [{"id": 3, "a": "x"}, {"id": 2, "a": "y"}, {"id": 1, "a": "z"}], "edges": [[3, 2], [2, 1]]}


def contents(nodes, edges, directed):
    """Return what must agree between two graphs whose nodes have the same ids."""
    ends = tuple if directed else sorted
    return dict(nodes), sorted((*ends((a, b)), data["label"]) for a, b, data in edges)


def contents_of(document):
    nodes = [(node["id"], {"label": node["label"]}) for node in document["nodes"]]
    edges = [(edge["source"], edge["target"], edge) for edge in document["edges"]]
    return contents(nodes, edges, document["directed"])


def side_of(merged, side, ids):
    nodes = [(ids[node], data) for node, data in merged.nodes(data=side) if data is not None]
    edges = [(ids[a], ids[b], data) for a, b, data in merged.edges(data=side) if data is not None]
    return contents(nodes, edges, merged.is_directed())


@pytest.mark.parametrize("seed", range(4))
def test_the_merged_graph_holds_both_graphs_and_the_steps_end_at_the_target(seed):
    rng = random.Random(seed)
    for _ in range(25):
        request = random_request(rng)
        result = solve(**request, threads=1)
        merged, steps = result.to_networkx(), result.steps()
        source_ids = {node["id"] for node in request["source"]["nodes"]}
        in_target = {
            old if old is not None else f"new:{new}" if new in source_ids else new: new
            for old, new in result.node_map
        }
        assert side_of(merged, "before", {id: id for id in source_ids}) == contents_of(request["source"])
        assert side_of(merged, "after", in_target) == contents_of(request["target"])
        elements = [data for *_, data in [*merged.nodes(data=True), *merged.edges(data=True)]]
        assert math.fsum(data["cost"] for data in elements) == pytest.approx(result.distance)
        edits = sorted(data["edit"] for data in elements if data["edit"] != "keep")
        assert edits == sorted(edit["op"] for edit in result.edit_path)
        assert len(steps) == len(list(steps)) == len(result.edit_path)
        if steps:
            last = nx.relabel_nodes(steps[-1], in_target)
            found = contents(last.nodes(data=True), last.edges(data=True), last.is_directed())
            assert found == contents_of(request["target"])


def test_each_step_is_a_graph_of_its_own():
    steps = solve(PATH, LONGER).steps()
    first, second = steps
    assert (list(first), list(first.edges)) == ([1, 2, "new:1"], [(1, 2)])
    assert list(second.edges) == [(1, 2), (2, "new:1")]
    assert [graph.size() for graph in steps[::-1]] == [2, 1]
    with pytest.raises(IndexError):
        steps[2]


def test_any_node_and_attribute_of_networkx_survives():
    source, target = nx.MultiGraph(), nx.MultiGraph()
    source.add_edge(frozenset({1}), (0, 1), key=("k", 1))
    target.add_edges_from([("a", "b", ("k", 1), {}), ("a", "b", "other", {7: "seven"})])
    last = solve(source, target).steps()[-1]
    assert list(last.edges(keys=True, data=True)) == [
        (frozenset({1}), (0, 1), ("k", 1), {}),
        (frozenset({1}), (0, 1), "other", {7: "seven"}),
    ]


def test_the_data_frame_has_the_path_and_one_set_of_names():
    result = solve(PATH, LONGER)
    frame = result.to_pandas()
    assert frame[["op", "kind", "source", "target", "cost"]].to_dict("records") == result.edit_path
    assert frame["name"].tolist() == ["new:1", "2 \N{EN DASH} new:1"]
    assert (frame["before"].tolist(), frame["after"].tolist()) == ([None, None], [{"a": "z"}, {}])
    assert list(solve(PATH, PATH).to_pandas().columns) == list(frame.columns)


def test_results_from_every_entry_have_their_graphs(service):
    with Client(service.url) as client:
        job = client.submit(PATH, LONGER)
        sent, fetched = job.wait(), client.job(job.id).wait()
        of_batch = client.submit_batch([PATH], [LONGER]).pair(0, 0).wait()
    pickled = [pickle.loads(pickle.dumps(result)) for result in (sent, solve(PATH, LONGER))]
    for result in (sent, fetched, of_batch, distance_matrix([PATH], [LONGER]).pair(0, 0), *pickled):
        assert dict(result.to_networkx().nodes(data="edit")) == {1: "keep", 2: "keep", "new:1": "insert"}


def test_a_result_outlives_its_job(service):
    with Client(service.url) as client:
        job = client.submit(PATH, LONGER)
        sent, unsent = job.wait(), client.job(job.id).wait()
        job.delete()
    assert "<svg" in sent._repr_html_()
    assert "Distance 2 (optimal)" in unsent._repr_html_()
    with pytest.raises(ValueError, match="its job is gone"):
        unsent.to_svg()


def test_a_result_without_its_graphs_says_so():
    solved = solve(PATH, LONGER)
    result = Result.from_json(solved.to_json())
    with pytest.raises(ValueError, match="without its graphs"):
        result.steps()
    assert result.to_pandas().to_dict("records") == result.edit_path
    assert json.dumps(dataclasses.asdict(solved))
