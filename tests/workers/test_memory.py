"""Tests a real pool whose memory holds one of two jobs at a time."""

import pytest

from app.settings import Settings
from benchmarks.jobs import TINY, hard_request, start_searching
from benchmarks.service import Command, Service, wait_until
from solvers.methods.auto.proof import frontier
from solvers.requests.catalogue import METHODS
from solvers.requests.checking import check_request
from solvers.runtime.memory import Memory
from workers.store.estimates import pair_needs

LARGE, TOO_LARGE = hard_request(), hard_request(nodes=200, edges=900)


def memory_of(request):
    return pair_needs(check_request(request), 0)["memory"]


@pytest.fixture(scope="module")
def tight(tmp_path_factory):
    """Yield such a service, and a job that it accepted before any pool could be asked."""
    folder = tmp_path_factory.mktemp("memory")
    with Service(folder, workers=0) as service:
        early = service.submit(TOO_LARGE)
        with Command(
            folder, "worker", redis_url=service.redis_url, workers=2, memory=memory_of(LARGE) * 3 // 2
        ):
            service.await_workers(2)
            yield service, early


def test_a_job_that_can_never_fit_is_refused_or_failed_with_that_cause(tight):
    service, early = tight
    refused, failed = service.http.post("/ged", json=TOO_LARGE), service.job(early, wait=60)
    assert (refused.status_code, failed["status"]) == (422, "failed")
    assert refused.json() == failed["error"]
    assert refused.json()["limit"] == "ANYGED_MEMORY"
    assert f"more than {memory_of(LARGE) * 3 // 2 / 2**20:.0f} MiB" in refused.json()["detail"]


def test_a_job_waits_until_it_fits_and_small_ones_go_on(tight):
    service, _ = tight
    first, second = start_searching(service, LARGE), service.submit(LARGE)
    wait_until(lambda: "anyged_waiting_for_memory 1.0" in service.http.get("/metrics").text)
    assert service.solve(TINY)["optimal"]
    assert service.job(second)["status"] == "queued"
    service.http.delete(f"/ged/{first}")
    wait_until(lambda: service.job(second)["status"] == "running")
    service.http.delete(f"/ged/{second}")


@pytest.mark.parametrize(("memory", "body", "jobs", "stored"), [(1, 32, 426, 170), (64, 256, 43_434, 2048)])
def test_defaults_follow_the_machines_memory(monkeypatch, memory, body, jobs, stored):
    monkeypatch.setattr("app.settings.usable_memory", lambda: Memory(memory * 2**30, "machine"))
    settings = Settings().with_embedded_broker("unix:///socket")
    sizes = settings.max_body_bytes, settings.budget.size, settings.max_stored_bytes
    assert [size >> 20 for size in sizes] == [body, jobs, stored]
    assert (
        Settings(max_stored_bytes="3GiB").with_embedded_broker("unix:///socket").max_stored_bytes == 3 << 30
    )


@pytest.mark.parametrize("method", list(METHODS))
def test_a_tiny_job_fits_the_least_default_under_any_method(method):
    assert memory_of(TINY | {"method": method}) < 128 * 2**20


def test_a_proof_that_cannot_finish_has_room_for_its_waiting_subtrees():
    needs = pair_needs(check_request(hard_request(nodes=60, edges=350)), 0)
    assert needs["more_memory"] >= 2 * frontier._BYTES_BEFORE_DIVING
    assert pair_needs(check_request(TINY), 0)["more_memory"] < 2**20
