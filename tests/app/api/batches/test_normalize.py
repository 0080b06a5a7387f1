"""Tests that the service normalises as the library does, and stores such jobs in a format of their own."""

import io

import numpy as np
import pytest

from anyged import Client, distance_matrix, nearest_neighbors, paired_distances
from tests.support.batches import fetch, finished, submit
from tests.support.collections import keep
from tests.support.graph_sets import small_graphs
from workers.store.keys import job_key

GRAPHS = small_graphs(6)
BY_LABEL = {"attribute": "label", "table": {"0": 0.3}, "default": 1.1}
FIELDS = {"costs": {"node": {"insert": BY_LABEL, "delete": 2}}, "normalize": "larger"}
KINDS = [
    (distance_matrix, {}),
    (nearest_neighbors, {"k": 2, "threshold": 0.6}),
    (paired_distances, {"pairs": [[0, 1], [5, 2]], "threshold": 0.5}),
]


@pytest.mark.parametrize("is_kept", [False, True])
@pytest.mark.parametrize(("function", "rule"), KINDS)
def test_a_batch_answers_as_the_library_does(service, function, rule, is_kept):
    expected = function(GRAPHS, None, **rule, **FIELDS)
    batch_id = submit(service, graphs=keep(service, GRAPHS) if is_kept else GRAPHS, **rule, **FIELDS)
    assert finished(service, batch_id) == expected.to_json() | {"offset": 0, "next_offset": None}
    assert fetch(service, batch_id, "/results.csv").text == expected.to_csv()
    array = np.load(io.BytesIO(fetch(service, batch_id, "/results.npy", table="normalized").content))
    if "k" in rule:
        assert array["normalized"].tolist() == [
            each["normalized"] for row in expected.neighbors for each in row
        ]
    else:
        assert array.tolist() == expected.normalized.tolist()
    assert service.redis.hget(job_key(batch_id), "format") == b"3"


def test_the_client_normalises_pairs_and_batches(service):
    expected = distance_matrix(GRAPHS, **FIELDS).normalized
    with Client(service.url) as client:
        batch = client.submit_batch(GRAPHS, **FIELDS)
        assert batch.wait().normalized == expected.tolist()
        assert batch.pair(1, 2).wait().normalized == pytest.approx(expected[1, 2])
        assert client.solve(GRAPHS[1], GRAPHS[2], **FIELDS).normalized == pytest.approx(expected[1, 2])


def test_a_batch_without_normalize_has_no_such_table(service):
    batch_id = submit(service, graphs=GRAPHS)
    response = service.http.get(f"/batches/{batch_id}/results.npy", params={"table": "normalized"})
    assert (response.status_code, response.json()["field"]) == (422, "table")


@pytest.mark.parametrize(
    ("fields", "stored_format"),
    [
        ({}, b"1"),
        ({"normalize": None}, b"3"),
        ({"costs": "named"}, b"3"),
        ({"costs": {"edge": {"substitute": {"metric": "jaccard", "attributes": ["tags"]}}}}, b"3"),
    ],
)
def test_only_a_job_that_an_older_worker_cannot_read_takes_the_later_format(service, fields, stored_format):
    job = service.http.post("/ged", json={"source": {}, "target": {}, **fields}).raise_for_status().json()
    assert service.redis.hget(job_key(job["id"]), "format") == stored_format
