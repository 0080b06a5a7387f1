import pytest

from benchmarks.jobs import TINY, check_stream, hard_request, start_searching
from tests.support.checks import check_path


def resume(service, job_id, seconds):
    return service.http.post(f"/ged/{job_id}/resume?wait=60", json={"time_limit": seconds})


def test_a_timed_out_job_goes_on_in_the_same_stream(service):
    request = hard_request(time_limit=0.3)
    job_id = service.submit(request)
    before = list(service.events(job_id))
    first = check_stream(before)["result"]
    second = resume(service, job_id, 0.3).json()["result"]
    assert second["stop_reason"] == "time_limit"
    assert second["elapsed"] > first["elapsed"] + 0.2
    check_path(request, second)
    after = list(service.events(job_id, after=before[-1].id))
    assert after[0].data == {"status": "queued"}
    replay = list(service.events(job_id))
    assert replay == before[:-1] + after
    assert check_stream(replay)["result"] == second


def test_a_stopped_job_runs_again_and_does_not_expire_meanwhile(service):
    job_id = start_searching(service)
    assert service.http.post(f"/ged/{job_id}/resume").status_code == 409
    service.http.post(f"/ged/{job_id}/stop")
    stopped = service.job(job_id, wait=60)["result"]
    assert service.redis.ttl(f"anyged:job:{job_id}") > 0
    response = service.http.post(f"/ged/{job_id}/resume", json={"time_limit": 100})
    assert response.status_code == 202
    result = response.json()["result"]
    assert result["stop_reason"] is None
    assert result["distance"] <= stopped["distance"]
    assert result["lower_bound"] >= stopped["lower_bound"]
    assert service.redis.ttl(f"anyged:job:{job_id}") == -1
    service.http.delete(f"/ged/{job_id}")


@pytest.mark.parametrize(("rule", "value", "within"), [("gap", 1, None), ("threshold", 1000, True)])
def test_the_rule_that_ended_a_job_does_not_end_it_again(service, rule, value, within):
    job_id = service.submit(hard_request(**{rule: value}))
    assert service.job(job_id, wait=60)["result"]["stop_reason"] == rule
    result = resume(service, job_id, 0.1).json()["result"]
    assert (result["stop_reason"], result["within_threshold"]) == ("time_limit", within)


def test_a_proved_job_has_nothing_to_resume(service):
    job_id = service.submit(TINY)
    service.job(job_id, wait=60)
    response = resume(service, job_id, 1)
    assert response.status_code == 409
    assert "proved" in response.json()["detail"]


@pytest.mark.parametrize("body", [{"time_limit": 0}, {"time_limit": "1"}, {"time_limit": 1e9}, {"limit": 1}])
def test_a_bad_time_limit_is_refused(service, body):
    response = service.http.post("/ged/any/resume", json=body)
    assert (response.status_code, response.json()["field"]) == (422, *body)


def test_short_slices_add_up_to_a_proof(service):
    request = hard_request(nodes=15, edges=40)
    whole = service.solve(request)
    seconds = max(whole["elapsed"] / 4, 0.1)
    job_id = service.submit(request | {"time_limit": seconds})
    service.job(job_id, wait=60)
    for _ in range(100):
        if resume(service, job_id, seconds).status_code == 409:
            break
    result = check_stream(list(service.events(job_id)))["result"]
    assert (result["distance"], result["optimal"]) == (whole["distance"], True)
