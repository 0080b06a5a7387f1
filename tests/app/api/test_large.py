"""Tests graphs and bodies that are larger than the first release took."""

import json

import pytest

from anyged import Client
from anyged.client.connection import _parse_events
from app.settings import Settings
from benchmarks.jobs import check_stream
from benchmarks.service import Service, wait_until

NODES = 25_000


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    """Start a service with the default limits."""
    with Service(tmp_path_factory.mktemp("large"), workers=1) as running:
        yield running


def test_a_large_pair_is_followed_to_its_end_by_the_client(service):
    nodes = [{"id": node, "name": node % 4999} for node in range(NODES)]
    edges = [[node, node // 3] for node in range(1, NODES)]
    with Client(service.url) as client:
        job = client.submit(
            {"nodes": nodes, "edges": edges}, {"nodes": nodes[::-1], "edges": edges[5:]}, time_limit=100
        )
        bounds, result = list(job.bounds()), job.wait()
    assert (result.distance, result.optimal, len(result.node_map)) == (5, True, NODES)
    assert [bound.node_map for bound in bounds if bound.node_map][-1] == result.node_map
    assert check_stream(list(service.events(job.id)))["result"] == result.to_json()


def test_huge_bodies_are_checked_in_turn_and_a_worker_that_they_grew_is_replaced(service):
    size, before = 64 * 2**20, set(service.workers())
    if Settings().max_body_bytes < size:
        pytest.skip("this machine has too little memory")
    # With this id, Python keeps the body's text in four bytes a character.
    request = {"source": {"nodes": ["\N{ROCKET}"]}, "target": {}}
    for change, status in ({"seed": "x"}, 422), ({}, 200):
        body = json.dumps(request | change, ensure_ascii=False).encode().ljust(size)
        response = service.http.post(
            "/ged?wait=60", content=body, headers={"Content-Type": "application/json"}
        )
        assert response.status_code == status
    assert response.json()["result"]["distance"] == 1
    service.http.delete(response.headers["Location"])
    wait_until(lambda: before - set(service.workers()) and len(service.workers()) == len(before))


def test_the_client_finds_events_however_the_stream_is_cut():
    stream = b'id: 1\nevent: bound\ndata: {"a": 1}\n\n: ping\n\nid: 2\nevent: result\ndata: 2\n\n'
    for size in range(1, len(stream) + 1):
        chunks = (stream[at : at + size] for at in range(0, len(stream), size))
        assert list(_parse_events(chunks)) == [("1", "bound", {"a": 1}), None, ("2", "result", 2)]
