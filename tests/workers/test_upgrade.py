"""`released-data` is the data folder of a service of the first release that was killed in mid-work."""

import json
import shutil
from pathlib import Path

import pytest

from benchmarks.jobs import TINY, TINY_DISTANCE, check_stream
from benchmarks.service import Service, wait_until
from tests.support.batches import finished

SAMPLE = Path(__file__).with_name("released-data")
JOBS = json.loads((SAMPLE / "jobs.json").read_text())


@pytest.fixture(scope="module")
def upgraded(tmp_path_factory):
    folder = tmp_path_factory.mktemp("upgrade")
    shutil.copytree(SAMPLE, folder / "data")
    with Service(folder, workers=2, threads=1, lease=1.5) as service:
        yield service


def test_ended_jobs_open_as_they_were_and_resume(upgraded):
    for name, job in JOBS["ended"].items():
        if name in ("matrix", "search"):
            assert job["result"].items() <= finished(upgraded, job["id"]).items()
        else:
            assert check_stream(list(upgraded.events(job["id"]))) == upgraded.job(job["id"]) == job
    repeated = upgraded.http.post("/ged", json=TINY, headers={"Idempotency-Key": "first"})
    assert repeated.json() == JOBS["ended"]["proved"]
    before = JOBS["ended"]["timed_out"]
    upgraded.http.post(f"/ged/{before['id']}/resume", json={"time_limit": 0.1}).raise_for_status()
    after = check_stream(list(upgraded.events(before["id"])))["result"]
    assert after["distance"] <= before["result"]["distance"]
    assert after["elapsed"] > before["result"]["elapsed"]


def test_open_jobs_finish_and_leave_nothing_in_rq(upgraded):
    ids = JOBS["open"]
    running, queued, stopped = (
        check_stream(list(upgraded.events(ids[name])))["result"]
        for name in ("running", "queued", "stopped_in_the_queue")
    )
    assert (running["stop_reason"], stopped["stop_reason"]) == ("time_limit", "stopped")
    assert queued["distance"] == TINY_DISTANCE
    assert finished(upgraded, ids["running_batch"])["done"] == 10
    matrix = JOBS["ended"]["matrix"]["result"]
    assert finished(upgraded, ids["queued_batch"])["distances"] == matrix["distances"]
    wait_until(lambda: not upgraded.redis.keys("rq:job:*") + upgraded.redis.keys("rq:queue:*"))
    assert "Traceback" not in upgraded.log
