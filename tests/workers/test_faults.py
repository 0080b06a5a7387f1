"""Workers and the embedded broker die under one running service."""

import pytest

from benchmarks.jobs import TINY, check_stream, hard_request, next_status, start_searching
from benchmarks.service import Service, is_alive, wait_until
from tests.support.checks import check_path

WORKERS = 2


@pytest.fixture(scope="module")
def fragile(tmp_path_factory):
    folder = tmp_path_factory.mktemp("faults")
    with Service(folder, workers=WORKERS, threads=1, lease=2, hang_limit=5, max_attempts=3) as service:
        yield service


@pytest.fixture(autouse=True)
def all_idle(fragile):
    wait_until(lambda: len(fragile.workers("idle")) == WORKERS)


def solver_of(service):
    (worker,) = wait_until(lambda: service.workers("busy"))
    return worker


def stop_and_read(service, job_id, events):
    service.http.post(f"/ged/{job_id}/stop")
    return list(events)


def test_a_killed_workers_job_goes_on_for_the_time_that_was_left(fragile):
    request = hard_request(time_limit=4)
    job_id = start_searching(fragile, request)
    events = fragile.events(job_id)
    seen = next_status(events, "running")
    wait_until(lambda: float(fragile.redis.hget(f"anyged:job:{job_id}", "spent:0")) > 2)
    best = fragile.job(job_id)["result"]
    solver_of(fragile).kill()
    seen += next_status(events, "queued") + next_status(events, "running") + list(events)
    assert [event.id for event in seen] == list(range(1, len(seen) + 1))
    result = check_stream(seen)["result"]
    assert result["stop_reason"] == "time_limit"
    assert result["distance"] <= best["distance"]
    assert 3.8 < result["elapsed"] < 5.9, "a fresh time limit would end after 6 s"
    check_path(request, result)


def test_a_stalled_worker_that_wakes_up_overwrites_nothing(fragile):
    job_id = start_searching(fragile)
    events = fragile.events(job_id)
    seen = next_status(events, "running")
    stalled = solver_of(fragile)
    stalled.suspend()
    seen += next_status(events, "running")
    stalled.resume()
    wait_until(lambda: f"job={job_id} part=0 dropped" in fragile.log or not is_alive(stalled))
    assert fragile.job(job_id)["status"] == "running"
    assert check_stream(seen + stop_and_read(fragile, job_id, events)) == fragile.job(job_id)


def test_a_worker_that_hangs_is_replaced(fragile):
    hung = fragile.workers()[0]
    hung.suspend()
    jobs = [fragile.submit(TINY) for _ in range(2 * WORKERS)]
    assert all(fragile.job(job_id, wait=60)["status"] == "finished" for job_id in jobs)
    wait_until(lambda: "hung and was killed" in fragile.log)
    assert not is_alive(hung)


def test_a_job_that_keeps_killing_workers_fails_with_the_cause_and_its_path(fragile):
    job_id = start_searching(fragile)
    events = fragile.events(job_id)
    seen = []
    for _ in range(3):
        seen += next_status(events, "running")
        solver_of(fragile).kill()
    job = check_stream(seen + list(events))
    assert job["status"] == "failed"
    assert "3 times" in job["error"]["detail"]
    assert "SIGKILL" in job["error"]["detail"]
    check_path(hard_request(), job["result"])
    resumed = fragile.http.post(f"/ged/{job_id}/resume?wait=60", json={"time_limit": 0.1}).json()
    assert resumed["status"] == "finished"
    assert "error" not in resumed


def test_an_error_in_a_worker_fails_the_job_and_not_the_worker(fragile):
    job_id = fragile.submit(hard_request(time_limit=0.05))
    fragile.job(job_id, wait=60)
    workers = set(fragile.workers())
    fragile.redis.hset(f"anyged:job:{job_id}", "checkpoint", "top-secret")
    job = fragile.http.post(f"/ged/{job_id}/resume?wait=60").json()
    assert (job["status"], job["error"]["status"]) == ("failed", 500)
    assert "JSONDecodeError" in job["error"]["detail"]
    assert f"job={job_id} raised JSONDecodeError" in fragile.log
    assert set(fragile.workers()) == workers


def test_the_embedded_broker_is_restarted_and_a_stream_never_notices(fragile):
    job_id = start_searching(fragile)
    events = fragile.events(job_id)
    seen = next_status(events, "running")
    broker = fragile.broker()
    broker.kill()
    wait_until(lambda: not is_alive(broker) and fragile.http.get("/health").is_success)
    assert fragile.solve(TINY)["optimal"]
    assert check_stream(seen + stop_and_read(fragile, job_id, events))["status"] == "finished"
