"""Tests that a request counts by what it becomes: in the broker, and in the API's memory."""

import json
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from pathlib import Path

import pytest

from app.api.pairs.admission import admit_pair
from app.settings import Settings
from benchmarks.faults.expansion import long_id_request, stalled_reader
from benchmarks.jobs import TINY, check_stream, hard_request
from benchmarks.service import Service, wait_until
from solvers.errors import InputError
from workers.store.encoding import dumps

MIB = 2**20
LARGE_RESULT = long_id_request(500)  # 5 MB


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    with Service(tmp_path_factory.mktemp("sizes"), workers=1, threads=1, max_stored_bytes="40MiB") as service:
        yield service


@pytest.fixture
def large_job(small):
    job_id = small.submit(LARGE_RESULT)
    small.job(job_id, wait=60)
    yield job_id
    small.http.delete(f"/ged/{job_id}")


def test_a_result_past_the_brokers_largest_value_is_refused(monkeypatch):
    monkeypatch.setattr("app.api.pairs.admission._MAX_RESULT_BYTES", 4 * MIB)
    with pytest.raises(InputError, match=r"could take 5,\d{3},\d{3} bytes.*shorter ids"):
        admit_pair(dumps(LARGE_RESULT), Settings())


def test_a_result_past_the_stored_bytes_is_refused(small):
    response = small.http.post("/ged", json=long_id_request(3000))
    assert (response.status_code, response.json()["limit"]) == (422, "ANYGED_MAX_STORED_BYTES")


@pytest.mark.parametrize(
    "source",
    [
        LARGE_RESULT["source"],
        {"edges": [[["é" * 100, node], "\x01" * 200] for node in range(300)]},
        {"multigraph": True, "edges": [{"source": 0, "target": n, "key": "k" * 999} for n in range(300)]},
    ],
    ids=["a long id", "arrays and escapes", "keys"],
)
def test_the_reserved_bytes_cover_the_result_with_its_ids(small, source):
    job_id = small.submit({"source": source, "target": {}})
    small.job(job_id, wait=60)
    key = f"anyged:job:{job_id}"
    assert small.redis.hstrlen(key, "result") < int(small.redis.hget(key, "growth"))
    small.http.delete(f"/ged/{job_id}")


def test_a_result_that_the_broker_does_not_take_fails_the_job_with_that_cause(small):
    small.redis.config_set("proto-max-bulk-len", MIB)
    try:
        job = small.job(small.submit(LARGE_RESULT), wait=60)
    finally:
        small.redis.config_set("proto-max-bulk-len", 512 * MIB)
    assert (job["status"], job["error"]["status"]) == ("failed", 507)
    assert "proto-max-bulk-len" in job["error"]["detail"]
    assert small.solve(TINY)["optimal"]


def test_admission_counts_what_it_has_reserved(tmp_path):
    batch = {"graphs": [{"nodes": list(range(10))}] * 300}  # reserves 2 MB
    with Service(tmp_path, workers=0, max_stored_bytes="10MiB") as service, ThreadPoolExecutor(8) as clients:
        answers = list(clients.map(lambda _: service.http.post("/batches", json=batch), range(8)))
        assert {answer.status_code for answer in answers} == {202, 429}
        assert int(service.redis.get("anyged:promised")) < 10 * MIB
        for answer in answers:
            if answer.is_success:
                service.http.delete(answer.headers["Location"])
        assert service.http.post("/batches", json=batch).status_code == 202


def temporary_files(service):
    """Return the files without a name that the API holds open."""
    paths = []
    for link in Path(f"/proc/{service.process.pid}/fd").iterdir():
        with suppress(FileNotFoundError):
            paths.append(str(link.readlink()))
    return [path for path in paths if path.endswith("(deleted)")]


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
def test_stalled_readers_share_one_file_and_can_read_on(small, large_job):
    whole = small.http.get(f"/ged/{large_job}").content
    before = small.process.memory_info().rss
    with ExitStack() as stack:
        paths = [f"/ged/{large_job}", f"/ged/{large_job}/events"] * 15
        readers = [stack.enter_context(stalled_reader(small, path)) for path in paths]
        assert check_stream(list(small.events(large_job))) == json.loads(whole)
        assert len(temporary_files(small)) == 1
        assert small.process.memory_info().rss - before < 10 * len(whole), "each has its own copy"
        assert readers[0].makefile("rb").read().endswith(whole)
    wait_until(lambda: not temporary_files(small), 20, what="the file to be closed")


def test_a_large_result_is_resumed_and_its_request_read(small):
    request = long_id_request(200) | {"target": hard_request()["target"], "method": "bipartite"}
    job_id = small.submit(request)
    first = small.job(job_id, wait=60)["result"]
    resumed = small.http.post(f"/ged/{job_id}/resume?wait=60", json={"time_limit": 0.1})
    assert not first["optimal"] and resumed.json()["result"]["distance"] <= first["distance"]
    assert small.http.get(f"/ged/{job_id}/request").json() == request
    small.http.delete(f"/ged/{job_id}")
