"""Tests limits and the key, against an API with no workers and a cap on its memory."""

import json
import re
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from http.client import HTTPConnection

import httpx
import psutil
import pytest

from app.serving import exposure_warning
from app.settings import Settings
from benchmarks.jobs import TINY
from benchmarks.service import ROOT, Service, wait_until

JSON = {"Content-Type": "application/json"}
KEY = "s3cret/+"
MIB = 2**20


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    settings = {"max_queue": 3, "max_time_limit": 5, "max_table_bytes": "10MiB", "max_body_bytes": "8MiB"}
    settings |= {"max_nodes": 5000, "max_edges": 200_000}
    options = json.dumps({"width": 10})
    folder = tmp_path_factory.mktemp("limits")
    with Service(folder, workers=0, api_key=KEY, max_options=options, **settings) as service:
        service.http.get("/health")
        if sys.platform == "linux":
            cap = service.process.memory_info().data + 1024 * MIB
            service.process.rlimit(psutil.RLIMIT_DATA, (cap, cap))
        yield service


def nested(depth):
    return [nested(depth - 1)] if depth else 0


def distinct_labels(count):
    return {"nodes": [{"id": node, "weight": node} for node in range(count)]}


@pytest.mark.parametrize(
    ("change", "says"),
    [
        (lambda: {"source": {"nodes": list(range(5001))}}, "limit on nodes is 5,000"),
        (
            lambda: {"source": {"edges": [[node, -node] for node in range(2501 + 1)]}},
            "limit on nodes is 5,000",
        ),
        (
            lambda: {"source": {"directed": True, "edges": [divmod(edge, 1000) for edge in range(200_001)]}},
            "limit on edges",
        ),
        (lambda: {"source": {"multigraph": True, "edges": [[1, 2]] * 201}}, "limit on parallel edges"),
        (lambda: {"source": {"nodes": [{"id": 1, "x": nested(40)}]}}, "ANYGED_MAX_DEPTH"),
        (lambda: {"source": {"nodes": ["x" * 10_001]}}, "ANYGED_MAX_STRING_LENGTH"),
        (lambda: {"source": {"nodes": [{"id": 1, "x" * 10_001: 1}]}}, "ANYGED_MAX_STRING_LENGTH"),
        (lambda: {"source": {"format": "edgelist", "data": "a " + "x" * 10_001}}, "ANYGED_MAX_STRING_LENGTH"),
        (
            lambda: {
                "source": distinct_labels(2000),
                "target": distinct_labels(2000),
                "method": "bipartite",
                "costs": {"node": {"substitute": [{"metric": "euclidean", "attributes": ["weight"]}]}},
            },
            "limit on cost-table memory",
        ),
        (lambda: {"time_limit": 6}, "ANYGED_MAX_TIME_LIMIT"),
        (lambda: {"method": "beam", "options": {"width": 11}}, "ANYGED_MAX_OPTIONS"),
    ],
)
def test_a_request_past_a_limit_is_told_which(guarded, change, says):
    response = guarded.http.post("/ged", json=TINY | change())
    assert response.status_code == 422
    assert says in response.json()["detail"]


@pytest.mark.parametrize("sized", [True, False])
def test_a_body_past_the_limit_gets_413(guarded, sized):
    chunks = [b" " * MIB] * 9
    response = guarded.http.post("/ged", content=b"".join(chunks) if sized else iter(chunks), headers=JSON)
    assert (response.status_code, response.json()["limit"]) == (413, "ANYGED_MAX_BODY_BYTES")


@pytest.mark.parametrize(("key", "status"), [(KEY, 413), ("wrong", 401)])
def test_a_client_that_closes_its_connections_still_reads_an_early_refusal(guarded, key, status):
    with closing(HTTPConnection("127.0.0.1", guarded.port)) as connection:
        connection.request("POST", "/ged", b" " * 30 * MIB, JSON | {"X-API-Key": key, "Connection": "close"})
        assert connection.getresponse().status == status


def test_a_full_queue_gets_429_until_there_is_room(guarded):
    def post(key):
        return guarded.http.post("/ged", json=TINY, headers={"Idempotency-Key": key})

    places = [post(key).raise_for_status().headers["Location"] for key in "abc"]
    refused = post("d")
    assert (refused.status_code, refused.json()["limit"]) == (429, "ANYGED_MAX_QUEUE")
    assert refused.headers["Retry-After"]
    assert post("a").headers["Location"] == places[0]
    guarded.http.delete(places.pop())
    places.append(post("d").raise_for_status().headers["Location"])
    for place in places:
        guarded.http.delete(place)


def test_the_default_time_limit_yields_to_a_lower_maximum(guarded):
    job_id = guarded.submit(TINY)
    assert float(guarded.redis.hget(f"anyged:job:{job_id}", "time_limit")) == 5
    guarded.http.delete(f"/ged/{job_id}")


def test_a_large_body_is_checked_elsewhere_and_survives_that_process(guarded):
    large = TINY | {"source": distinct_labels(5001)}
    assert guarded.http.post("/ged", json=large).status_code == 422
    _, *checkers = guarded.api_processes()
    for checker in checkers:
        checker.suspend()
    with ThreadPoolExecutor() as threads:
        pending = threads.submit(guarded.http.post, "/ged", json=large)
        wait_until(pending.running)
        guarded.http.delete(f"/ged/{guarded.submit(TINY)}").raise_for_status()
        assert checkers
        assert not pending.done()
        for checker in checkers:
            checker.kill()
        assert pending.result().status_code == 422


def test_health_says_that_there_is_no_worker(guarded):
    assert guarded.http.head("/health").status_code == 503
    response = guarded.http.get("/health")
    assert (response.status_code, response.headers["Retry-After"]) == (503, "1")
    assert "No worker" in response.json()["detail"]


def test_the_key_guards_jobs_and_metrics(guarded):
    job_id = guarded.submit(TINY)
    events = f"/ged/{job_id}/events"
    with httpx.Client(base_url=guarded.url, trust_env=False) as stranger:
        for path in (
            f"/ged/{job_id}",
            events,
            "/metrics",
            "/collections",
            f"{events}?api_key=wrong",
            f"{events}?api_key=%C3%A9",
        ):
            response = stranger.get(path)
            assert (response.status_code, response.headers["WWW-Authenticate"]) == (401, "Bearer")
        assert stranger.post("/ged", json=TINY).status_code == 401
        assert stranger.delete(f"/ged/{job_id}").status_code == 401
        assert stranger.get("/methods").status_code == 200
        assert stranger.get("/metrics", headers={"X-API-Key": KEY}).status_code == 200
        with stranger.stream("GET", events, params={"api_key": KEY}) as response:
            assert next(response.iter_lines()) == "id: 1"
    guarded.http.delete(f"/ged/{job_id}")
    assert "s3cret" not in guarded.log


def test_only_an_open_service_beyond_loopback_is_warned_of():
    assert "ANYGED_API_KEY" in exposure_warning("0.0.0.0", None)
    assert exposure_warning("::", None)
    assert not exposure_warning("0.0.0.0", KEY)
    assert not exposure_warning("127.0.0.1", None)
    assert not exposure_warning("::1", None)


def test_every_setting_is_documented():
    documented = set(re.findall(r"^\| `ANYGED_(\w+)`", (ROOT / "docs" / "operations.md").read_text(), re.M))
    assert documented == {name.upper() for name in Settings.model_fields} | {"CACHE_DIR"}
