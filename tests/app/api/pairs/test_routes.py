import json
import random

import pytest
from jsonschema import Draft202012Validator
from prometheus_client.parser import text_string_to_metric_families

from benchmarks.jobs import TINY, TINY_DISTANCE, check_stream, hard_request, start_searching
from benchmarks.service import ROOT, parse_events, wait_until
from solvers.costs.presets import PRESETS
from solvers.requests.catalogue import METHODS
from tests.support.brute_force import brute_force
from tests.support.checks import check_path
from tests.support.strategies import random_request

JSON = {"Content-Type": "application/json"}


def test_post_answers_202_with_the_jobs_address(service):
    response = service.http.post("/ged", json=TINY)
    assert response.status_code == 202
    assert response.headers["Location"] == f"/ged/{response.json()['id']}"
    job = service.http.get(response.headers["Location"], params={"wait": 60}).json()
    assert (job["status"], job["result"]["distance"]) == ("finished", TINY_DISTANCE)


def test_wait_answers_200_only_if_the_job_ends(service):
    assert service.http.post("/ged?wait=60", json=TINY).status_code == 200
    response = service.http.post("/ged?wait=0.05", json=hard_request())
    assert response.status_code == 202
    assert service.http.delete(response.headers["Location"]).status_code == 204


def test_post_streams_bounds_and_the_time_limit_gives_the_best_path(service):
    request = hard_request(time_limit=1)
    with service.http.stream(
        "POST", "/ged", json=request, headers={"Accept": "text/event-stream"}
    ) as response:
        assert response.headers["Content-Type"].startswith("text/event-stream")
        events = list(parse_events(response.iter_lines()))
    assert [event.data for event in events[:2]] == [{"status": "queued"}, {"status": "running"}]
    job = check_stream(events)
    assert (job["status"], job["result"]["stop_reason"]) == ("finished", "time_limit")
    assert job == service.http.get(response.headers["Location"]).json()
    check_path(request, job["result"])


def test_events_replay_from_the_start_or_after_an_id(service):
    job_id = service.submit(TINY)
    events = list(service.events(job_id))
    assert list(service.events(job_id)) == events
    assert list(service.events(job_id, after=events[1].id)) == events[2:]
    done = service.http.get(f"/ged/{job_id}/events", headers={"Last-Event-ID": str(events[-1].id)})
    assert done.status_code == 204


@pytest.mark.parametrize("seed", range(25))
def test_answers_agree_with_brute_force(service, seed):
    request = random_request(random.Random(seed))
    result = service.solve(request)
    assert result["optimal"]
    assert result["distance"] == pytest.approx(brute_force(request))
    check_path(request, result)


def test_ids_come_back_as_they_were_sent(service):
    ids = [1, "1", 2.0, 1e300, -0.5, 2**64 + 1, -(10**40), "\ud800", "é\n\u2028\0", [1, ["a", 2**70]], ""]
    body = json.dumps({"source": {"nodes": [{"id": node} for node in ids]}, "target": {"nodes": []}})
    job = service.http.post("/ged?wait=60", content=body, headers=JSON).json()
    assert repr([pair[0] for pair in job["result"]["node_map"]]) == repr(ids)
    assert check_stream(list(service.events(job["id"]))) == job


def test_a_running_job_shows_its_best_path_and_stop_keeps_it(service):
    job_id = start_searching(service)
    running = service.job(job_id)
    assert (running["status"], running["result"]["stop_reason"]) == ("running", None)
    assert service.http.post(f"/ged/{job_id}/stop").is_success
    stopped = service.job(job_id, wait=60)
    assert (stopped["status"], stopped["result"]["stop_reason"]) == ("finished", "stopped")
    assert stopped["result"]["distance"] <= running["result"]["distance"]
    assert service.http.post(f"/ged/{job_id}/stop").json() == stopped


def test_a_long_job_leaves_room_for_short_ones(service):
    job_id = start_searching(service, hard_request(threads=999))
    assert service.solve(TINY)["distance"] == TINY_DISTANCE
    job = service.job(job_id)
    assert (job["status"], job["result"]["stats"]["threads"]) == ("running", 2)
    service.http.delete(f"/ged/{job_id}")


def test_a_queued_job_stops_with_a_path_though_every_worker_is_busy(service):
    blockers = [start_searching(service) for _ in service.workers()]
    request = hard_request(nodes=3000, edges=4000)  # too large for a first turn
    job_id = service.submit(request)
    assert service.job(job_id) == {"id": job_id, "status": "queued", "result": None}
    service.http.post(f"/ged/{job_id}/stop")
    result = service.job(job_id, wait=60)["result"]
    assert result["stop_reason"] == "stopped"
    check_path(request, result)
    for blocker in blockers:
        assert service.job(blocker)["status"] == "running"
        service.http.delete(f"/ged/{blocker}")


def test_delete_frees_the_worker_ends_streams_and_leaves_nothing(service):
    job_id = start_searching(service)
    events = service.events(job_id)
    next(events)
    assert service.http.delete(f"/ged/{job_id}").status_code == 204
    assert "result" not in [event.name for event in events]
    wait_until(lambda: not service.redis.keys(f"*{job_id}*"), 30)
    for method, suffix in (
        ("GET", ""),
        ("GET", "/events"),
        ("POST", "/stop"),
        ("POST", "/resume"),
        ("DELETE", ""),
    ):
        assert service.http.request(method, f"/ged/{job_id}{suffix}").status_code == 404


def test_an_idempotency_key_gives_one_job(service):
    def post(request):
        return service.http.post("/ged?wait=60", json=request, headers={"Idempotency-Key": "once"})

    first = post(TINY).json()
    assert post(TINY).json() == first
    refused = post(TINY | {"seed": 1})
    assert (refused.status_code, refused.json()["field"]) == (422, "Idempotency-Key")
    service.http.delete(f"/ged/{first['id']}")
    assert post(TINY).json()["id"] != first["id"]


@pytest.mark.parametrize(("name", "distance"), [("molecules", 7), ("control-flow", 9)])
def test_example_files(service, name, distance):
    request = json.loads((ROOT / "examples" / f"{name}.json").read_text())
    result = service.solve(request)
    assert (result["distance"], result["optimal"], result["warnings"]) == (distance, True, [])


def test_openapi_examples_work_and_match_their_schemas(service):
    document = service.http.get("/openapi.json").json()
    body = document["paths"]["/ged"]["post"]["requestBody"]["content"]["application/json"]
    assert body["examples"]
    for example in body["examples"].values():
        Draft202012Validator(document | body["schema"]).validate(example["value"])
        job = service.http.post("/ged?wait=60", json=example["value"]).json()
        assert job["status"] == "finished"
        Draft202012Validator(document | {"$ref": "#/components/schemas/Job"}).validate(job)


def test_methods_and_presets_are_listed(service):
    methods = service.http.get("/methods").json()
    assert list(methods) == list(METHODS)
    assert methods["auto"]["exact"]
    presets = service.http.get("/costs").json()
    assert list(presets) == list(PRESETS)
    assert service.solve(TINY | {"costs": presets["unit"]})["distance"] == TINY_DISTANCE


def read_metrics(service):
    families = text_string_to_metric_families(service.http.get("/metrics").text)
    return {
        (sample.name, *sample.labels.values()): sample.value for each in families for sample in each.samples
    }


def test_metrics_count_a_job(service):
    wait_until(lambda: read_metrics(service)["anyged_workers_busy",] == 0)
    before = read_metrics(service)
    service.solve(TINY)
    after = read_metrics(service)
    for name in (
        ("anyged_jobs_accepted_total", "ged"),
        ("anyged_jobs_ended_total", "ged", "optimal"),
        ("anyged_queue_wait_seconds_count", "ged"),
        ("anyged_solve_seconds_count", "ged"),
        ("anyged_solve_seconds_bucket", "ged", "65.536"),
    ):
        assert after[name] == before.get(name, 0) + 1
    assert (after["anyged_workers",], after["anyged_queue_depth", "ged"]) == (3, 0)


def test_logs_have_the_job_id_and_no_graph_content(service):
    secret = {"nodes": [{"id": "top-secret", "formula": "top-secret"}]}
    job_id = service.submit({"source": secret, "target": {"nodes": []}})
    assert service.http.post(
        "/ged", json={"source": secret, "target": {"nodes": ["top-secret"] * 2}}
    ).is_error
    wait_until(lambda: f"job={job_id} part=0 optimal" in service.log)
    assert f"job={job_id} accepted" in service.log
    assert "top-secret" not in service.log


def test_the_api_process_never_loads_the_compiler(service):
    service.solve(TINY)
    assert not [mapping.path for mapping in service.process.memory_maps() if "llvmlite" in mapping.path]
