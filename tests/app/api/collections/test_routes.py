import io
import json
import random
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from anyged import Collection, distance_matrix, nearest_neighbors, paired_distances
from app.api.batches.schemas import BatchJob
from app.api.collections.schemas import MORE_EXAMPLES, NEW_EXAMPLES
from benchmarks.neighbors import listed, nearest_in
from tests.support.batches import fetch, finished, submit
from tests.support.checks import check_path
from tests.support.collections import address, append, keep, size
from tests.support.graph_sets import random_batch, small_graphs, true_matrix
from workers.store.keys import job_key

EDGE = {"edges": [[1, 2]]}


def named(graphs):
    return [graph | {"graph": {"name": f"g\u00e9{index}"}} for index, graph in enumerate(graphs)]


def test_a_collection_is_made_added_to_read_listed_and_deleted(service):
    first, more = NEW_EXAMPLES["shapes"]["value"], MORE_EXAMPLES["text"]["value"]
    response = service.http.post("/collections", json=first)
    made, place = response.json(), response.headers["location"]
    assert (response.status_code, place) == (201, f"/collections/{made['id']}")
    assert made == {"id": made["id"], "name": "shapes", "size": 2}
    grown = service.http.post(f"{place}/graphs", json=more)
    assert grown.status_code == 200 and grown.json() == service.http.get(place).json() == made | {"size": 3}
    assert grown.json() == service.http.get("/collections").json()["collections"][-1]
    read = [service.http.get(f"{place}/graphs/{index}") for index in range(4)]
    assert [each.json() for each in read[:3]] == list(Collection(first["graphs"] + more["graphs"]))
    assert read[3].status_code == 404
    assert service.http.delete(place).status_code == 204
    after = (
        service.http.get(place),
        service.http.delete(place),
        service.http.post(f"{place}/graphs", json=more),
    )
    assert [each.status_code for each in after] == [404] * 3
    assert made["id"] not in service.http.get("/collections").text
    assert not service.redis.keys(f"*{made['id']}*")


def test_an_empty_collection_needs_no_body_and_cannot_be_searched(service):
    made = service.http.post("/collections").json()
    kept = {"collection": made["id"]}
    assert (made["name"], made["size"], append(service, kept, []).json()["size"]) == (None, 0, 0)
    problem_of = service.http.post("/batches", json={"graphs": [EDGE], "targets": kept}).json()
    assert problem_of["detail"] == "targets: the collection is empty"


def test_odd_ids_and_names_come_back_as_they_were_sent(service):
    graph = {"graph": {"name": 'a "\ud800'}, "nodes": [{"id": 10**30}, {"id": ["\ud800", 1], "x": 2.0}]}
    body = {"content": json.dumps({"graphs": [graph]}), "headers": {"Content-Type": "application/json"}}
    kept = {"collection": service.http.post("/collections", **body).json()["id"]}
    assert graph.items() <= service.http.get(f"{address(kept)}/graphs/0").json().items()
    result = finished(service, submit(service, graphs=kept))
    assert result["names"] == result["target_names"] == [graph["graph"]["name"]]


def test_smiles_are_read_with_their_names(service):
    pytest.importorskip("rdkit")
    ethanol, acid = ({"format": "smiles", "data": text} for text in ("CCO ethanol", "CC(=O)O acetic acid"))
    result = finished(service, submit(service, graphs=[acid], targets=keep(service, [ethanol, acid]), k=1))
    assert (listed(result["neighbors"]), result["target_names"]) == ([[(1, 0)]], ["ethanol", "acetic acid"])


@pytest.mark.parametrize("seed", range(6))
def test_answers_are_those_of_brute_force(service, seed):
    batch = random_batch(random.Random(seed))
    truth = true_matrix(batch)
    sides = [name for name in ("graphs", "targets") if name in batch][seed % 2 :] or ["graphs"]
    kept = batch | {name: keep(service, batch[name][:1], batch[name][1:]) for name in sides}
    np.testing.assert_allclose(finished(service, submit(service, **kept))["distances"], truth, atol=1e-9)
    for rule in ({"k": 2}, {"threshold": float(np.median(truth))}):
        result = finished(service, submit(service, **kept, **rule))
        assert listed(result["neighbors"]) == nearest_in(truth, "targets" not in batch, **rule)
        assert all(result["exact"])


@pytest.mark.parametrize("sides", [["graphs"], ["targets"], ["graphs", "targets"], []])
@pytest.mark.parametrize(
    ("function", "rule"),
    [
        (distance_matrix, {}),
        (nearest_neighbors, {"k": 2}),
        (paired_distances, {"pairs": [[2, 0], [0, 1], [2, 0]]}),
    ],
)
def test_every_form_of_the_result_is_the_librarys(service, function, rule, sides):
    """With no `sides`, one collection is compared with itself."""
    graphs = named(small_graphs(7, seed=1))
    batch = {"graphs": graphs[:3], "targets": graphs[3:] if sides else None, **rule}
    kept = batch | {name: keep(service, batch[name]) for name in sides or ["graphs"]}
    batch_id, expected = submit(service, **kept), function(**batch)
    result = finished(service, batch_id)
    assert result == expected.to_json() | {"offset": 0, "next_offset": None}
    BatchJob.model_validate(list(service.events(batch_id, path="/batches"))[-1].data)
    assert fetch(service, batch_id, "/results", offset=1, limit=1).json()["names"] == result["names"][1:2]
    assert fetch(service, batch_id, "/results.csv").text == expected.to_csv()
    assert len(np.load(io.BytesIO(fetch(service, batch_id, "/results.npy").content))) in (3, 6)
    targets = batch["targets"] or batch["graphs"]
    for row, column in (2, 0), (1, 2):
        path = fetch(service, batch_id, f"/pairs/{row}/{column}", wait=60).json()["result"]
        check_path({"source": graphs[row], "target": targets[column]}, path)
        assert path["distance"] == expected.pair(row, column).distance
    for outside in "3/0", f"0/{len(targets)}":
        assert service.http.get(f"/batches/{batch_id}/pairs/{outside}").status_code == 404


def test_a_batch_does_not_store_the_collections_names(service):
    batch_id = submit(service, graphs=[EDGE], targets=keep(service, named([EDGE])), k=1)
    assert finished(service, batch_id)["target_names"] == ["g\u00e90"]
    assert b'"target_names":[]' in service.redis.hget(job_key(batch_id), "heading")


@pytest.mark.parametrize(
    ("graphs", "field"),
    [
        ([EDGE, {"edges": [[1, 2, 3]]}], "graphs[1].edges[0]"),
        ([EDGE, EDGE, {"format": "gxl", "data": "<"}], "graphs[2]"),
        ([EDGE, {"format": "dot", "data": f"graph {{ {'a' * 10_001} }}"}], "graphs[1].data"),
        ([EDGE, {"nodes": list(range(5001))}], "graphs[1]"),
        ([EDGE, {"directed": True}], "graphs[1].directed"),
        ([{"directed": True}], "graphs[0].directed"),
        ([EDGE, 3], "graphs[1]"),
        (EDGE, "graphs"),
    ],
)
def test_an_append_with_a_bad_graph_adds_none(service, graphs, field):
    kept = keep(service, [EDGE])
    response = append(service, kept, graphs)
    assert response.status_code == 422 and response.json()["field"].startswith(field)
    assert size(service, kept) == 1


@pytest.mark.parametrize(
    ("reference", "field"),
    [
        ({"collection": "0" * 32}, "targets.collection"),
        ({"collection": "../x"}, "targets.collection"),
        ({"collection": 1}, "targets.collection"),
        ({"collection": "0" * 32, "size": 1}, "targets.size"),
        (EDGE, "targets"),
    ],
)
def test_a_bad_reference_is_named(service, reference, field):
    response = service.http.post("/batches", json={"graphs": [EDGE], "targets": reference})
    assert (response.status_code, response.json()["field"]) == (422, field)


def test_appends_at_once_stay_whole_and_agree_on_direction(service):
    kept = keep(service)

    def add(number):
        graph = {"graph": {"name": number}, "directed": number % 2 == 1}
        return append(service, kept, [graph] * 3).status_code

    with ThreadPoolExecutor(8) as pool:
        statuses = list(pool.map(add, range(16)))
    assert statuses in ([200, 422] * 8, [422, 200] * 8)
    names = finished(service, submit(service, graphs=kept, k=1))["names"]
    assert names[::3] == names[1::3] == names[2::3]
    assert sorted(map(int, names[::3])) == list(range(statuses.index(200), 16, 2))


def test_a_repeat_with_the_same_key_adds_nothing(service):
    key = {"headers": {"Idempotency-Key": "one collection"}}
    first, second = (service.http.post("/collections", json={"graphs": [EDGE]}, **key) for _ in range(2))
    assert first.json() == second.json() and second.status_code == 201
    kept = {"collection": first.json()["id"]}
    assert [append(service, kept, [EDGE], **key).json()["size"] for _ in range(2)] == [2, 2]
    for other in service.http.post("/collections", json={}, **key), append(service, kept, [], **key):
        assert (other.status_code, other.json()["field"]) == (422, "Idempotency-Key")
    batch_id = service.http.post("/batches", json={"graphs": kept}, **key).json()["id"]
    service.http.delete(address(kept))
    assert service.http.post("/batches", json={"graphs": kept}, **key).json()["id"] == batch_id
    assert service.http.post("/batches", json={"graphs": kept}).status_code == 422
    assert service.http.post("/collections", json={}, **key).json()["size"] == 0


def test_a_body_that_another_process_checks_finds_its_collection(service):
    query = {"graph": {f"note{at}": "x" * 9000 for at in range(4)}, **EDGE}
    batch_id = submit(service, graphs=[query], targets=keep(service, [{}, query]), k=1)
    assert listed(finished(service, batch_id)["neighbors"]) == [[(1, 0)]]
    lost = service.http.post("/batches", json={"graphs": [query], "targets": {"collection": "0" * 32}})
    assert lost.json()["field"] == "targets.collection"
