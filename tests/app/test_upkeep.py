"""Tests what an operator does to a running service: looking, deleting, backing up and restarting."""

import json
import os
import socket
from concurrent.futures import ThreadPoolExecutor
from threading import Event

import pytest
from prometheus_client.parser import text_string_to_metric_families

from benchmarks.jobs import TINY, TINY_DISTANCE, start_searching
from benchmarks.service import Service, wait_until
from tests.support.batches import finished, submit
from tests.support.collections import address, keep, size
from tests.support.commands import invoke
from tests.support.graph_sets import small_graphs
from workers.broker.backup import back_up
from workers.broker.connection import connect
from workers.broker.embedded import embedded_broker

GRAPHS = small_graphs(8)


@pytest.fixture(scope="module")
def own(tmp_path_factory):
    """Yield a service whose RQ has another prefix, as beside an application that uses RQ too."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("RQ_KEY_PREFIX", "other")
        service = Service(tmp_path_factory.mktemp("upkeep"), workers=2, threads=1, lease=2, ready=False)
    with service:
        service.await_workers()
        yield service


def jobs(service, *arguments):
    done = invoke("jobs", "--data-dir", str(service.data_dir), "--json", *arguments)
    assert done.exit_code == 0, done.output
    return json.loads(done.stdout)


def ids(service, *arguments):
    return [job["id"] for job in jobs(service, *arguments)["jobs"]]


def gauge(service, name, **labels):
    families = text_string_to_metric_families(service.http.get("/metrics").text)
    samples = [sample for family in families for sample in family.samples]
    (value,) = [sample.value for sample in samples if (sample.name, sample.labels) == (name, labels)]
    return value


def test_the_script_and_rq_agree_on_the_prefix_of_its_keys(own):
    assert own.solve(TINY)["distance"] == TINY_DISTANCE
    assert own.redis.keys("other:worker:*") and not own.redis.keys("rq:*")


def test_the_batches_that_hold_a_deleted_collection_are_named_and_deleting_them_frees_it(own):
    kept = keep(own, GRAPHS)
    batch, other = submit(own, graphs=GRAPHS[:1], targets=kept, k=1), submit(own, graphs=GRAPHS[:2])
    finished(own, batch)
    stored = gauge(own, "anyged_collection_bytes", state="kept")
    assert 0 < stored < gauge(own, "anyged_stored_bytes") < gauge(own, "anyged_max_stored_bytes")
    own.http.delete(address(kept))
    assert gauge(own, "anyged_collection_bytes", state="kept") == 0
    assert gauge(own, "anyged_collection_bytes", state="deleted") >= stored

    table = invoke("jobs", "--redis-url", own.redis_url).stdout
    (row,) = [line.split() for line in table.splitlines() if line.startswith(batch)]
    assert (row[1:3], row[-1]) == (["batch", "finished"], kept["collection"])
    assert f"--collection {kept['collection']} --delete" in table
    deleted = jobs(own, "--collection", kept["collection"], "--delete")
    assert ([job["id"] for job in deleted["jobs"]], deleted["deleted_collections"]) == ([batch], {})
    assert gauge(own, "anyged_collection_bytes", state="deleted") == 0
    assert finished(own, other)["done"] == 1


def test_deleting_by_age_spares_newer_and_open_jobs_and_an_id_deletes_any(own):
    old, of_release, new = (own.job(own.submit(TINY), wait=60)["id"] for _ in range(3))
    running = start_searching(own)
    for job_id in old, running:
        own.redis.hincrbyfloat(f"anyged:job:{job_id}", "created", -7200)
    own.redis.hdel(f"anyged:job:{of_release}", "created")
    own.redis.expire(f"anyged:job:{of_release}", 60)
    assert gauge(own, "anyged_reserved_bytes") > 0
    assert set(ids(own, "--older-than", "1h")) == {old, of_release, running}
    assert ids(own, "--older-than", "90m", "--delete") == [of_release, old]
    assert own.job(running)["status"] == "running"
    assert ids(own, running, "--delete") == [running]
    assert [own.http.get(f"/ged/{each}").status_code for each in (old, running, new)] == [404, 404, 200]


@pytest.mark.parametrize(
    ("arguments", "says"),
    [(["--delete"], "Say what"), (["--older-than", "soon"], "such as 90s"), (["0" * 32], "There is no job")],
)
def test_an_unclear_choice_of_jobs_is_refused(own, arguments, says):
    done = invoke("jobs", "--data-dir", str(own.data_dir), *arguments)
    assert done.exit_code == 2 and says in done.output


def test_a_folder_without_a_service_is_named(tmp_path):
    assert "Is the service running?" in invoke("jobs", "--data-dir", str(tmp_path)).output
    assert "not the data folder" in invoke("backup", "copy", "--data-dir", str(tmp_path)).output


@pytest.mark.parametrize(
    "damage", [lambda size: b"", lambda size: bytes(size // 2), lambda size: b"\1" * size]
)
def test_a_local_copy_that_is_damaged_while_it_is_open_is_made_again(own, damage):
    kept = keep(own, GRAPHS)

    def answers():
        batch = finished(own, submit(own, graphs=GRAPHS[:2], targets=kept, k=3))
        return batch["neighbors"], own.http.get(f"{address(kept)}/graphs/7").raise_for_status().json()

    before = answers()
    (copy,) = own.data_dir.parent.glob(f"mirrors/*-{kept['collection']}")
    for column in copy.glob("[0-9]*"):
        column.write_bytes(damage(column.stat().st_size))
    assert answers() == before
    assert "SIGBUS" not in own.log


def test_the_log_shrinks_after_a_deletion_and_every_backup_meanwhile_is_whole(tmp_path):
    stopped = Event()
    with embedded_broker(tmp_path / "data") as url, ThreadPoolExecutor() as threads:
        redis = connect(url)

        def count():
            while not stopped.wait(0.001):
                redis.pipeline().incr("first").incr("second").execute()

        def backed_up_until_compact():
            copies.append((tmp_path / f"copy-{len(copies)}", int(redis.get("first") or 0)))
            return back_up(tmp_path / "data", copies[-1][0]) < 2**20

        redis.set("large", os.urandom(10 * 2**20))
        redis.delete("large")
        counting, copies = threads.submit(count), []
        try:
            wait_until(backed_up_until_compact, what="a compaction")
        finally:
            stopped.set()
        counting.result()
    for folder, counted_before in copies[-3:]:
        with embedded_broker(folder) as url:
            first, second = connect(url).mget("first", "second")
            assert first == second and int(first or 0) >= counted_before


def test_a_shutdown_answers_an_upload_with_503_and_a_backup_of_the_running_service_restores(own, tmp_path):
    """This ends the module's service, so it comes last."""
    kept, ended, running = keep(own, GRAPHS), own.job(own.submit(TINY), wait=60), start_searching(own)
    backup = ["backup", str(tmp_path / "data"), "--data-dir", str(own.data_dir)]
    assert invoke(*backup).exit_code == 0
    assert "is not empty" in invoke(*backup).output
    with socket.create_connection(("127.0.0.1", own.port), timeout=30) as upload:
        head = "POST /ged HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json\r\n"
        upload.sendall(f"{head}Content-Length: 1000\r\nExpect: 100-continue\r\n\r\n".encode())
        assert upload.recv(100).startswith(b"HTTP/1.1 100")
        own.process.terminate()
        with Service(tmp_path, workers=1) as restored:
            assert (restored.job(ended["id"]), size(restored, kept)) == (ended, len(GRAPHS))
            restored.http.post(f"/ged/{running}/stop")
            assert restored.job(running, wait=60)["result"]["stop_reason"] == "stopped"
        answer = upload.makefile("rb").read().decode()
    assert answer.startswith("HTTP/1.1 503") and "retry-after: 1" in answer and "shutting down" in answer
    assert own.process.wait(30) == 0
    assert "Traceback" not in own.log
