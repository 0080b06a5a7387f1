import re
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

from anyged import Result, read_graphs, solve
from anyged.client import Client, ServiceError
from benchmarks.jobs import hard_request
from benchmarks.service import Service
from tests.support.links import BreakingLink

PATH = {"edges": [[1, 2], [2, 3]]}
TRIANGLE = {"edges": [[1, 2], [2, 3], [3, 1]]}


@pytest.fixture
def client(service):
    with Client(service.url) as client:
        yield client


def test_a_result_is_the_librarys(client):
    result, expected = client.solve(PATH, TRIANGLE, threads=1), solve(PATH, TRIANGLE, threads=1)
    assert (result.distance, result.optimal, result.stop_reason) == (1, True, "optimal")
    assert result.to_json().keys() == expected.to_json().keys()
    assert (result.node_map, result.edit_path) == (expected.node_map, expected.edit_path)
    assert type(result) is type(expected) is Result
    assert result.upper_bound == 1
    with pytest.raises(ValueError, match=r"use Job\.resume"):
        result.checkpoint()


def test_a_result_keeps_the_fields_of_a_newer_service():
    document = solve(PATH, TRIANGLE).to_json() | {"from_the_future": [1]}
    result = Result.from_json(document)
    assert (result.distance, result.to_json()) == (1, document)
    assert result == Result.from_json(document)


def test_networkx_graphs_keep_their_keys_and_attributes(client):
    source, target = nx.MultiDiGraph(), nx.MultiDiGraph()
    source.add_edge((0, 1), "a\u2028b", key="road", source="survey", km=np.int64(2))
    target.add_edge(1, 2, key="rail", source="map", km=2)
    job = client.submit(source, target)
    assert list(job.bounds())[-1].node_map == [[[0, 1], 1], ["a\u2028b", 2]]
    (edit,) = job.wait().edit_path
    assert (edit["source"], edit["target"], edit["cost"]) == ([[0, 1], "a\u2028b", "road"], [1, 2, "rail"], 1)


def test_stop_resume_and_delete(client):
    job = client.submit(**hard_request())
    first = next(job.bounds())
    assert job.status() == "running"
    assert job.best().distance <= first.upper_bound
    with pytest.raises(TimeoutError):
        job.wait(timeout=0.01)
    stopped = job.stop()
    assert (stopped.stop_reason, stopped.optimal) == ("stopped", False)
    assert first not in list(job.bounds())
    assert list(job.bounds()) == []

    later = list(job.resume(0.1).bounds())
    resumed = client.job(job.id).wait()
    assert resumed.stop_reason == "time_limit"
    assert all(resumed.distance <= bound.upper_bound <= stopped.distance for bound in later)
    job.delete()
    with pytest.raises(ServiceError) as refusal:
        job.wait()
    assert refusal.value.status == 404


def test_bounds_come_once_each_over_a_link_that_keeps_breaking(service, client):
    def inside_the_third_event(request_line, answer):
        parts = answer.split(b"\nevent: ", 3)
        return len(answer) - len(parts[3]) if len(parts) == 4 else None

    job = client.submit(**hard_request(time_limit=0.15))
    with BreakingLink(service.port, inside_the_third_event) as link, Client(link.url) as unlucky:
        seen = list(unlucky.job(job.id).bounds())
    assert link.cuts
    assert seen == list(job.bounds())


def test_a_submission_whose_answer_is_lost_starts_one_job(service, client):
    lost = []

    def the_first_acceptance(request_line, answer):
        if request_line.startswith(b"POST") and not lost and (found := re.search(rb"/ged/(\w+)\r", answer)):
            lost.append(found[1].decode())
            return 0

    with BreakingLink(service.port, the_first_acceptance) as link, Client(link.url) as unlucky:
        unlucky.job(client.submit(PATH, PATH).id).status()
        job = unlucky.submit(PATH, TRIANGLE)
        assert [job.id] == lost
        assert job.wait().distance == 1


def test_patience_ends(service, client):
    job = client.submit(PATH, TRIANGLE)
    with (
        BreakingLink(service.port, lambda request_line, _: 0 if b"/events" in request_line else None) as link,
        Client(link.url, patience=0.2) as unlucky,
    ):
        unlucky.job(job.id).wait()
        with pytest.raises(ServiceError, match="No answer from"):
            list(unlucky.job(job.id).bounds())


def test_a_refusal_names_the_field(client):
    with pytest.raises(ServiceError, match="unknown method") as refusal:
        client.submit(PATH, TRIANGLE, method="magic")
    assert (refusal.value.status, refusal.value.field) == (422, "method")
    with pytest.raises(TypeError, match="functions only in the library"):
        client.submit(PATH, TRIANGLE, costs={"node": {"insert": len}})


def test_a_matrix(client):
    batch = client.submit_batch([PATH, TRIANGLE, nx.path_graph(2)])
    steps, result = list(batch.progress()), batch.wait()
    assert steps[-1].done == steps[-1].total == result.total
    assert result.distances == [[0, 1, 2], [1, 0, 3], [2, 3, 0]]
    assert batch.csv().splitlines()[1].startswith("0,0.0,1.0")
    assert len(batch.pair(1, 2).wait().edit_path) == 3


def test_a_search(client):
    result = client.submit_batch([PATH], [nx.path_graph(2), TRIANGLE], k=1).wait()
    assert result.neighbors == [[{"index": 1, "distance": 1, "lower_bound": 1, "optimal": True}]]
    assert (result.exact, result.distances) == ([True], None)


def test_the_key_is_sent(tmp_path):
    with Service(tmp_path, workers=0, api_key="open sesame") as service:
        with Client(service.url) as stranger, pytest.raises(ServiceError) as refusal:
            stranger.submit(PATH, TRIANGLE)
        assert refusal.value.status == 401
        with Client(service.url, api_key="open sesame") as client:
            assert client.submit(PATH, TRIANGLE).status() == "queued"


def test_a_stopped_matrix_of_several_pages_comes_whole(client):
    graphs = [{"nodes": [0], "graph": {"name": f"g{row}"}} for row in range(510)]
    result = client.submit_batch(graphs).stop()
    assert result.names == result.target_names == [graph["graph"]["name"] for graph in graphs]
    assert [row[at] for at, row in enumerate(result.distances)] == [0] * 510


def test_a_batch_takes_what_read_graphs_gives(client):
    graphs = read_graphs(Path(__file__).parents[2] / "examples" / "graphs")
    batch = client.submit_batch(graphs[:1], graphs[1:3])
    result = batch.wait()
    assert (result.names, result.distances) == (["acetic-acid.gxl"], [[1, 2]])
    assert batch.pair(0, 1).wait().method == "auto"
