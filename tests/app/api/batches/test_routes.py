import io
import json
import random
from itertools import pairwise

import numpy as np
import pytest

from anyged import distance_matrix, nearest_neighbors, paired_distances
from app.api.batches.schemas import BATCH_EXAMPLES, BatchJob
from benchmarks.neighbors import listed, nearest_in
from benchmarks.service import parse_events, wait_until
from tests.support.batches import await_done, fetch, finished, submit
from tests.support.checks import check_path
from tests.support.graph_sets import hard_graphs, random_batch, small_graphs, true_matrix
from workers.store.keys import job_key


def array(response):
    return np.load(io.BytesIO(response.content))


@pytest.mark.parametrize("seed", range(8))
def test_answers_are_those_of_brute_force(service, seed):
    batch = random_batch(random.Random(seed))
    truth = true_matrix(batch)
    np.testing.assert_allclose(finished(service, submit(service, **batch))["distances"], truth, atol=1e-9)
    for rule in ({"k": 2}, {"threshold": float(np.median(truth))}):
        result = finished(service, submit(service, **batch, **rule))
        assert listed(result["neighbors"]) == nearest_in(truth, "targets" not in batch, **rule)
        assert all(result["exact"]) and result["stop_reason"] == "done"


def test_a_batch_of_one_graph_has_no_pairs_to_solve(service):
    assert finished(service, submit(service, graphs=[{"nodes": [1]}]))["distances"] == [[0]]
    result = finished(service, submit(service, graphs=[{"nodes": [1]}], k=1))
    assert (result["neighbors"], result["exact"], result["total"]) == ([[]], [True], 0)


@pytest.mark.parametrize("example", BATCH_EXAMPLES.values(), ids=BATCH_EXAMPLES)
def test_the_documented_examples_answer_as_the_library_does(service, example):
    batch = example["value"]
    response = service.http.post("/batches", params={"wait": 60}, json=batch)
    job = response.json()
    assert response.status_code == 200 and response.headers["location"] == f"/batches/{job['id']}"
    BatchJob.model_validate(job)
    function = (
        paired_distances if "pairs" in batch else nearest_neighbors if "k" in batch else distance_matrix
    )
    expected = function(**{"targets": None} | batch)
    assert job["result"] == expected.to_json() | {"offset": 0, "next_offset": None}
    assert fetch(service, job["id"], "/results.csv").text == expected.to_csv()


def test_events_count_up_to_the_result(service):
    headers = {"Accept": "text/event-stream"}
    with service.http.stream(
        "POST", "/batches", json={"graphs": small_graphs(10)}, headers=headers
    ) as stream:
        *events, last = parse_events(stream.iter_lines())
    progress = [event.data for event in events if event.name == "progress"]
    assert all(before["done"] < after["done"] for before, after in pairwise(progress))
    assert progress[-1] == {"done": 45, "total": 45}
    assert last.name == "result" and last.data["result"] == finished(service, last.data["id"])


def test_a_matrix_comes_in_pages_and_as_an_array(service):
    graphs = small_graphs(7)
    batch_id = submit(service, graphs=graphs)
    whole = finished(service, batch_id)
    pages = [fetch(service, batch_id, "/results", offset=offset, limit=3).json() for offset in (0, 3, 6)]
    assert [page["next_offset"] for page in pages] == [3, 6, None]
    for table in ("distances", "lower_bounds", "optimal"):
        assert [row for page in pages for row in page[table]] == whole[table]
        assert array(fetch(service, batch_id, "/results.npy", table=table)).tolist() == whole[table]
    assert service.http.get(f"/batches/{batch_id}/results?offset=7").json()["field"] == "offset"


def test_neighbors_come_in_pages_and_as_an_array(service):
    batch_id = submit(service, graphs=small_graphs(7), threshold=4)
    whole = finished(service, batch_id)
    page = fetch(service, batch_id, "/results", offset=2, limit=3).json()
    assert (page["neighbors"], page["exact"]) == (whole["neighbors"][2:5], [True] * 3)
    table = array(fetch(service, batch_id, "/results.npy"))
    assert table[["query", "index", "distance"]].tolist() == [
        (row, *found) for row, neighbors in enumerate(listed(whole["neighbors"])) for found in neighbors
    ]
    assert len(table) and table["exact"].all() and not table["undecided"].any()


def test_listed_pairs_come_flat_and_are_not_limited_by_rows_times_columns(service):
    graphs, pairs = (
        small_graphs(3) + [{"nodes": [], "edges": []}] * 2300,
        [[2, 0], [1, 2302], [0, 0], [2, 0], [0, 1]],
    )
    batch_id = submit(service, graphs=graphs, pairs=pairs, threshold=2)
    whole = finished(service, batch_id)
    truth = [true_matrix({"graphs": [graphs[row]], "targets": [graphs[at]]}).item() for row, at in pairs]
    assert whole["within_threshold"] == [distance <= 2 for distance in truth] and whole["total"] == 5
    page = fetch(service, batch_id, "/results", offset=1, limit=3).json()
    assert page["next_offset"] == 4
    for name in ("pairs", "distances", "lower_bounds", "optimal", "within_threshold", "target_names"):
        assert page[name] == whole[name][1:4]
    assert array(fetch(service, batch_id, "/results.npy")).tolist() == whole["distances"]
    assert service.redis.hget(job_key(batch_id), "format") == b"2"


def test_a_batch_that_the_first_release_could_run_keeps_its_format(service):
    stored_format, plan = service.redis.hmget(job_key(submit(service, graphs=[{}], k=1)), ["format", "plan"])
    assert stored_format == b"1" and b"listed" not in plan


def test_a_large_result_is_cut_into_pages(service):
    batch_id = submit(service, graphs=hard_graphs(3) + [{"nodes": [0]}] * 597, time_limit=600)
    first = service.http.post(f"/batches/{batch_id}/stop").json()["result"]
    rest = fetch(service, batch_id, "/results", offset=first["next_offset"]).json()
    assert len(first["distances"]) + len(rest["distances"]) == 600 and rest["next_offset"] is None
    assert len(fetch(service, batch_id, "/results.csv").text.splitlines()) == 601
    assert array(fetch(service, batch_id, "/results.npy")).shape == (600, 600)


@pytest.mark.parametrize("rule", [{}, {"k": 1}])
def test_any_pair_has_its_edit_path(service, rule):
    batch = {"graphs": small_graphs(3, seed=1), "costs": {"node": {"substitute": 0.5}}}
    batch_id = submit(service, **batch, **rule)
    finished(service, batch_id)
    for (row, column), distance in np.ndenumerate(true_matrix(batch)):
        result = fetch(service, batch_id, f"/pairs/{row}/{column}", wait=60).json()["result"]
        check_path({**batch, "source": batch["graphs"][row], "target": batch["graphs"][column]}, result)
        assert result["optimal"] and result["distance"] == distance
    assert len({fetch(service, batch_id, "/pairs/0/1").headers["location"] for _ in range(2)}) == 1
    assert service.http.get(f"/batches/{batch_id}/pairs/0/3").status_code == 404


def test_a_pair_compares_the_attributes_that_its_batch_compared(service):
    def gexf(*nodes):
        listed = "".join(f'<node id="{id}" label="{label}"/>' for id, label in nodes)
        return {"format": "gexf", "data": f"<gexf><graph><nodes>{listed}</nodes></graph></gexf>"}

    # Alone, the first two would have their labels set aside as mere echoes of their ids.
    graphs = [gexf(("a", "a"), ("b", "b")), gexf(("c", "c"), ("d", "d")), gexf(("a", "x"), ("b", "x"))]
    batch_id = submit(service, graphs=graphs)
    assert finished(service, batch_id)["distances"][0][1] == 2
    assert fetch(service, batch_id, "/pairs/0/1", wait=60).json()["result"]["distance"] == 2


def test_results_are_there_while_it_runs_and_after_a_stop(service):
    hard, other = hard_graphs(2)
    batch_id = submit(service, graphs=[{"nodes": []}, hard], targets=[other], time_limit=600)
    running = await_done(service, batch_id, 1)
    assert running["stop_reason"] is None and running["distances"][1] == [None]
    job = service.http.post(f"/batches/{batch_id}/stop").json()
    stopped = finished(service, job["id"])
    assert (stopped["stop_reason"], stopped["done"], stopped["optimal"]) == ("stopped", 1, [[True], [False]])
    assert stopped["distances"][0] == running["distances"][0]


def test_an_unproved_pair_keeps_its_path_and_can_be_resumed(service):
    batch_id = submit(service, graphs=hard_graphs(2), time_limit=0.2)
    distance = finished(service, batch_id)["distances"][1][0]
    job = fetch(service, batch_id, "/pairs/1/0", wait=60).json()
    assert job["result"]["distance"] <= distance and not job["result"]["optimal"]
    resumed = service.http.post(f"/ged/{job['id']}/resume?wait=60", json={"time_limit": 0.05}).json()
    assert resumed["result"]["distance"] <= distance


def test_a_batch_holds_up_neither_single_jobs_nor_other_batches(service):
    endless = submit(service, graphs=hard_graphs(6), time_limit=600)
    wait_until(lambda: len(service.workers("busy")) == len(service.workers()))
    assert finished(service, submit(service, graphs=small_graphs(2)))["stop_reason"] == "done"
    for _ in range(2):
        assert service.solve({"source": {"nodes": [1]}, "target": {"nodes": []}})["distance"] == 1
    assert service.http.delete(f"/batches/{endless}").status_code == 204
    assert service.http.get(f"/batches/{endless}/results.csv").status_code == 404


def test_a_retry_with_the_same_key_is_the_same_batch(service):
    request = {"json": {"graphs": small_graphs(2)}, "headers": {"Idempotency-Key": "batch retry"}}
    first, second = (service.http.post("/batches", **request).json()["id"] for _ in range(2))
    assert first == second and service.http.get(f"/ged/{first}").status_code == 404


@pytest.mark.parametrize(
    ("batch", "field", "limit"),
    [
        ({"graphs": [{}, {"edges": [[1, 2, 3]]}]}, "graphs[1].edges[0]", None),
        ({"graphs": [{}], "targets": [{}, {}, {"format": "gxl", "data": "<"}]}, "targets[2]", None),
        ({"graphs": [{}, {"nodes": list(range(5001))}]}, "graphs[1]", None),
        ({"graphs": [{}], "k": 0}, "k", None),
        ({"graphs": [{}], "threshold": float("nan")}, "threshold", None),
        ({"graphs": [{}], "anchors": []}, "anchors", None),
        ({"graphs": [{}], "pairs": [[0, 0], [0, 1]]}, "pairs[1][1]", None),
        ({"graphs": [{}], "pairs": [[0, float("inf")]]}, "pairs[0][1]", None),
        ({"graphs": [{}], "pairs": [[0, 0]], "k": 1}, "k", None),
        ({"graphs": 3}, "graphs", None),
        ({"graphs": [{}], "time_limit": 1e6}, "time_limit", "ANYGED_MAX_TIME_LIMIT"),
        ({"graphs": [{}] * 2237}, "graphs", "ANYGED_MAX_BATCH_PAIRS"),
        (
            {"graphs": [{"nodes": list(range(5000))}] * 6, "targets": [{}] * 20_000},
            "graphs",
            "ANYGED_MAX_STORED_BYTES",
        ),
        ({"graphs": [{}], "targets": [{}] * 100_001}, "targets", "ANYGED_MAX_BATCH_GRAPHS"),
    ],
)
def test_a_bad_batch_is_refused_at_once(service, batch, field, limit):
    response = service.http.post(
        "/batches", content=json.dumps(batch), headers={"Content-Type": "application/json"}
    )
    assert response.status_code == 422 and response.json()["field"].startswith(field)
    assert limit is None or response.json()["limit"] == limit


@pytest.mark.parametrize("costs", ["unit", {"edge": {"delete": {"attribute": "weight", "weight": 3}}}])
def test_a_pairs_path_takes_an_absent_weight_as_the_batch_does(service, costs):
    weighted = {"edges": [{"source": 1, "target": 2, "weight": 1}]}
    pajek = {"format": "pajek", "data": "*Vertices 2\n*Edges\n1 2"}
    batch = {
        "graphs": [{"format": "edgelist", "data": "a b"}, pajek],
        "targets": [weighted, {"nodes": [1, 2]}],
    }
    batch_id, local = submit(service, **batch, costs=costs), distance_matrix(**batch, costs=costs)
    expected = [[0, 1 if costs == "unit" else 3]] * 2
    assert finished(service, batch_id)["distances"] == local.distances.tolist() == expected
    for (row, column), distance in np.ndenumerate(expected):
        assert fetch(service, batch_id, f"/pairs/{row}/{column}").json()["result"]["distance"] == distance
        assert local.pair(row, column).distance == distance
