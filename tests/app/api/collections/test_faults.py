"""Tests collections under faults, on one service with low limits and one worker that can be paused."""

import base64
import json
import random
import shutil
from contextlib import contextmanager
from pathlib import Path

import pytest

from anyged import nearest_neighbors
from benchmarks.neighbors import listed
from benchmarks.service import Command, Service, wait_until
from tests.support.batches import fetch, finished, submit
from tests.support.collections import address, append, keep, size
from tests.support.graph_sets import hard_graphs, small_graphs
from workers.store.collections import FORMAT
from workers.store.keys import collection_key

GRAPHS = small_graphs(8)
LIMITS = {
    "max_collections": 3,
    "max_collection_graphs": 3000,
    "max_collection_bytes": 400_000,
    "max_batch_graphs": 20,
    "max_batch_pairs": 100,
    "max_search_bytes": 20_000,
}


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    """Start a service whose worker has its own folder of local copies, as on another machine."""
    folder = tmp_path_factory.mktemp("kept")
    with (
        Service(folder, workers=0, **LIMITS) as service,
        Command(folder / "far", "worker", redis_url=service.redis_url, workers=1, threads=1) as far,
    ):
        service.await_workers()
        yield service, folder
        assert "Traceback" not in service.log + far.log


@pytest.fixture
def api(running):
    service = running[0]
    yield service
    for kept in service.http.get("/collections").json()["collections"]:
        service.http.delete(f"/collections/{kept['id']}")


@contextmanager
def held_up(service):
    """Suspend the worker, so that batches which are accepted meanwhile stay queued."""
    (worker,) = service.workers()
    worker.suspend()
    try:
        yield
    finally:
        worker.resume()


def local_copies(folder, kept):
    return list(folder.rglob(f"*-{kept['collection']}"))


def nearest(service, kept, k=3):
    return listed(finished(service, submit(service, graphs=GRAPHS[:2], targets=kept, k=k))["neighbors"])


def truly_nearest(targets, k=3):
    return listed(nearest_neighbors(GRAPHS[:2], targets, k=k).neighbors)


def test_a_batch_keeps_its_collection_through_an_append_and_a_delete_and_then_frees_it(api, running):
    kept, folder = keep(api, GRAPHS[2:5]), running[1]
    with held_up(api):
        early = submit(api, graphs=GRAPHS[:2], targets=kept, k=3)
        append(api, kept, GRAPHS[:2])
        late = submit(api, graphs=GRAPHS[:2], targets=kept, k=3)
        assert api.http.delete(address(kept)).status_code == 204
        assert api.redis.pttl(collection_key(kept["collection"])) == -1
    assert listed(finished(api, early)["neighbors"]) == truly_nearest(GRAPHS[2:5])
    assert listed(finished(api, late)["neighbors"]) == truly_nearest(GRAPHS[2:5] + GRAPHS[:2])
    assert fetch(api, late, "/pairs/1/4", wait=60).json()["result"]["distance"] == 0
    assert api.http.get(f"/batches/{early}/pairs/1/4").status_code == 404
    assert 80_000_000 < api.redis.pttl(collection_key(kept["collection"])) <= 86_400_001
    assert len(local_copies(folder, kept)) == 2
    api.http.delete(f"/batches/{late}")
    assert len(finished(api, early)["target_names"]) == 3
    api.http.delete(f"/batches/{early}")
    assert not api.redis.keys(f"*{kept['collection']}*")
    wait_until(lambda: not local_copies(folder, kept), what="the local copies to go")

    def is_mapped(process):
        return any(kept["collection"] in each.path for each in process.memory_maps())

    wait_until(lambda: not any(map(is_mapped, [api.process, *api.workers()])), what="the files to be closed")


def test_a_running_batch_outlasts_a_delete(api):
    kept = keep(api, hard_graphs(3))
    batch_id = submit(api, graphs=kept, time_limit=0.1)
    wait_until(lambda: fetch(api, batch_id).json()["status"] != "queued")
    api.http.delete(address(kept))
    assert finished(api, batch_id)["done"] == 3


def test_a_local_copy_that_was_removed_is_made_again(api, running):
    kept = keep(api, GRAPHS[:4])
    assert nearest(api, kept) == truly_nearest(GRAPHS[:4])
    for folder in running[1] / "mirrors", running[1] / "far" / "mirrors":
        shutil.rmtree(folder)
    assert nearest(api, kept) == truly_nearest(GRAPHS[:4])
    append(api, kept, GRAPHS[4:])
    assert nearest(api, kept) == truly_nearest(GRAPHS)


def damage(service, kept, change):
    key = collection_key(kept["collection"])
    piece = b"piece:%b:0" % service.redis.hget(key, "mark")
    changed = change(service.redis.hget(key, piece))
    service.redis.hset(key, piece, changed) if changed else service.redis.hdel(key, piece)


@pytest.mark.parametrize("change", [lambda data: data[:40], lambda data: data[::-1], lambda data: None])
def test_a_damaged_part_is_refused(api, change):
    kept = keep(api, GRAPHS[:4], GRAPHS[4:])
    damage(api, kept, change)
    for response in (
        api.http.post("/batches", json={"graphs": kept}),
        api.http.get(f"{address(kept)}/graphs/0"),
    ):
        assert response.status_code == 409
        assert f"Part 2 of the collection {kept['collection']} is damaged" in response.json()["detail"]
    assert api.http.delete(address(kept)).status_code == 204


def test_a_worker_that_meets_a_damaged_part_fails_the_batch_with_that_cause(api):
    kept = keep(api, GRAPHS)
    api.http.get(f"{address(kept)}/graphs/0").raise_for_status()
    damage(api, kept, lambda data: data[:40])
    job = fetch(api, submit(api, graphs=kept), wait=60).json()
    assert job["status"] == "failed" and "is damaged" in job["error"]["detail"]


def test_a_collection_in_a_later_format_is_refused(api):
    kept = keep(api, GRAPHS)
    api.redis.hset(collection_key(kept["collection"]), "format", FORMAT + 1)
    for response in append(api, kept, GRAPHS), api.http.post("/batches", json={"graphs": kept}):
        assert response.status_code == 409 and "upgrade" in response.json()["detail"]


def limit_of(response):
    assert response.status_code == 422
    return response.json()["limit"].removeprefix("ANYGED_").lower()


def test_the_number_and_the_size_of_collections_are_limited(api):
    kept, *_ = (keep(api, [{}]) for _ in range(3))
    assert limit_of(api.http.post("/collections")) == "max_collections"
    assert limit_of(append(api, kept, [{}] * 3000)) == "max_collection_graphs"
    assert limit_of(append(api, kept, [{"nodes": ["x" * 9000]}] * 50)) == "max_collection_bytes"
    assert (
        limit_of(append(api, kept, [{"nodes": list(range(60_000))}] * 2 + [None])) == "max_collection_bytes"
    )
    assert size(api, kept) == 1


def test_only_a_matrix_with_a_collection_is_bound_by_the_limits_on_batches(api):
    small, large = keep(api, [{}] * 11), keep(api, [{"nodes": [1, 2, 3]}] * 200 + [{}])
    refused = [
        ({"graphs": small}, "max_batch_pairs"),
        ({"graphs": [{}], "targets": large}, "max_batch_graphs"),
        ({"graphs": [{}] * 21, "targets": large, "k": 1}, "max_batch_graphs"),
        ({"graphs": large, "pairs": [[0, 1]] * 101}, "max_batch_pairs"),
        ({"graphs": large, "k": 100}, "max_search_bytes"),
    ]
    for batch, limit in refused:
        assert limit_of(api.http.post("/batches", json=batch)) == limit
    found = finished(api, submit(api, graphs=[{}] * 20, targets=large, threshold=1))
    assert listed(found["neighbors"]) == [[(200, 0)]] * 20
    assert finished(api, submit(api, graphs=large, pairs=[[0, 200]]))["distances"] == [3]


def test_a_search_that_finds_too_much_ends_and_keeps_what_it_has(api):
    batch_id = submit(api, graphs=[{}] * 20, targets=keep(api, [{}] * 200), threshold=1)
    job = fetch(api, batch_id, wait=60).json()
    assert (job["status"], job["error"]["limit"]) == ("failed", "ANYGED_MAX_SEARCH_BYTES")
    assert 600 < sum(map(len, job["result"]["neighbors"])) < 4000
    assert not api.redis.zcard("anyged:waiting:batch")


def test_a_full_broker_takes_no_graphs_and_still_deletes(api):
    kept, key = keep(api), {"headers": {"Idempotency-Key": "once"}}
    append(api, kept, GRAPHS, **key)
    api.redis.config_set("maxmemory", 1)
    try:
        for response in append(api, kept, GRAPHS), api.http.post("/collections"):
            assert (response.status_code, response.json()["limit"]) == (429, "maxmemory")
        assert append(api, kept, GRAPHS, **key).json()["size"] == size(api, kept) == len(GRAPHS)
        assert api.http.delete(address(kept)).status_code == 204
    finally:
        api.redis.config_set("maxmemory", 0)


def test_what_was_stored_in_the_second_format_still_opens(api):
    """Open a stored sample. Never edit it: add one for a new format."""
    sample = json.loads(Path(__file__).with_name("stored-format-2.json").read_text())
    with api.redis.pipeline() as pipeline:
        for key, fields in sample["hashes"].items():
            pipeline.hset(key, mapping={name: base64.b64decode(value) for name, value in fields.items()})
        for key, scores in sample["sorted_sets"].items():
            pipeline.zadd(key, scores)
        pipeline.execute()
    for batch_id, result in sample["results"].items():
        assert result.items() <= finished(api, batch_id).items()
        assert fetch(api, batch_id, "/pairs/0/1", wait=60).json()["result"]["distance"] == sample["pair"]
    kept = {"collection": sample["collection"]["id"]}
    assert api.http.get(address(kept)).json() == sample["collection"]
    assert api.http.get(f"{address(kept)}/graphs/2").json() == sample["last_graph"]
    assert append(api, kept, [{}]).json()["size"] == 4


def test_collections_and_their_batches_survive_a_kill_of_every_process(tmp_path):
    bulky = [{"nodes": [random.Random(at).randbytes(4000).hex()]} for at in range(300)]  # several pieces
    with Service(tmp_path, workers=0) as service:
        kept, deleted = keep(service, GRAPHS, bulky, name="kept"), keep(service, GRAPHS)
        batch_id = submit(service, graphs=GRAPHS[:2], targets=deleted, k=3)
        service.http.delete(address(deleted))
        service.kill()
    shutil.rmtree(tmp_path / "mirrors")
    with Service(tmp_path, workers=1) as service:
        assert [each["name"] for each in service.http.get("/collections").json()["collections"]] == ["kept"]
        assert listed(finished(service, batch_id)["neighbors"]) == truly_nearest(GRAPHS)
        assert nearest(service, kept) == truly_nearest(GRAPHS + bulky)
        assert (
            service.http.get(f"{address(kept)}/graphs/307").json()["nodes"][0]["id"] == bulky[-1]["nodes"][0]
        )
