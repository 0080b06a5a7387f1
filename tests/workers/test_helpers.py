"""Tests one pair on several real workers. tests/solvers/methods/auto/test_sharing.py checks their bound."""

import pytest

from benchmarks.delayed_link import DelayedLink
from benchmarks.jobs import TINY, TINY_DISTANCE, check_stream, hard_request, start_searching
from benchmarks.many_workers import random_pair
from benchmarks.service import Command, Service, wait_until
from tests.support.checks import check_path
from workers.store.keys import LEASES, job_key
from workers.store.queues import HELPER, PAIR

# Pairs with their distances. One worker expands some 2,000 and 8,000 subtrees to prove them.
LONG_PROOFS = [(random_pair(5), 28), (random_pair(3), 30)]


class JobEnded(Exception):
    """The job ended before a helper was seen to hold subtrees."""


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    settings = {"workers": 3, "threads": 1, "lease": 1, "max_job_workers": 3, "max_attempts": 20}
    with Service(tmp_path_factory.mktemp("helpers"), **settings) as running:
        yield running


def holders(service, job_id, kind):
    """Return the processes of the workers that hold a leased token of this kind and job."""
    leased = {
        token
        for token in service.redis.zrange(LEASES, 0, -1)
        if token.startswith(f"{kind}-{job_id}".encode())
    }
    records = (
        service.redis.hmget(b"rq:worker:" + name, ["ticket", "pid"])
        for name in service.redis.zrange("anyged:workers", 0, -1)
    )
    pids = {int(pid) for token, pid in records if token in leased}
    return [process for process in service.workers() if process.pid in pids]


def await_helpers(service, job_id, count):
    """Wait until so many helpers have had a reply, and return their processes."""

    def answered():
        replies = service.redis.hmget(job_key(job_id), ["reply:1", "reply:2"])
        helpers = holders(service, job_id, HELPER) if sum(map(bool, replies)) == count else []
        return len(helpers) == count and helpers

    return wait_until(answered, what=f"{count} helpers")


def await_loan(service, job_id, besides=None):
    """Return the token and the process of the first helper, once it reports that it holds subtrees."""

    def borrower():
        status, token, report = service.redis.hmget(job_key(job_id), ["status", "ticket:1", "report:1"])
        if status in (b"finished", b"failed"):
            raise JobEnded(status)
        if token != besides and report and b'"is_dry":false' in report:
            return next(((token, process) for process in holders(service, job_id, HELPER)), None)

    return wait_until(borrower, what="a loan")


def stop(service, job_id):
    service.http.post(f"/ged/{job_id}/stop").raise_for_status()
    return service.job(job_id, wait=60)["result"]


def test_a_quick_job_has_one_worker(service):
    result = service.solve(TINY | {"workers": 3})
    assert (result["distance"], result["stats"]["workers"]) == (TINY_DISTANCE, 1)


def cause_three_faults(service, job_id):
    """Kill a helper, freeze the next until its lease lapses, and kill and return any coordinator."""
    token, killed = await_loan(service, job_id)
    killed.kill()
    token, frozen = await_loan(service, job_id, besides=token)
    frozen.suspend()
    wait_until(lambda: service.redis.zscore(LEASES, token) is None, what="the lease to lapse")
    frozen.resume()
    coordinators = holders(service, job_id, PAIR)
    for coordinator in coordinators:
        coordinator.kill()
    return coordinators


def test_a_proof_outlasts_a_killed_helper_a_frozen_one_and_a_killed_coordinator(service):
    """A fast machine may end the shorter proof before the last fault, and then gets the longer one."""
    for pair, distance in LONG_PROOFS:
        request = pair.request(time_limit=100, workers=2)
        job_id = service.submit(request)
        try:
            killed = cause_three_faults(service, job_id)
        except JobEnded:
            killed = []
        events = list(service.events(job_id))
        result = check_stream(events)["result"]
        assert (result["distance"], result["optimal"]) == (distance, True)
        check_path(request, result)
        if killed and sum(event.data == {"status": "running"} for event in events) > 1:
            break
    else:
        pytest.fail("Every proof ended before its coordinator was killed.")
    assert not service.redis.zcard(LEASES)
    assert not [
        name for name in service.redis.hkeys(job_key(job_id)) if name.startswith((b"rep", b"subtrees"))
    ]


def test_helpers_are_capped_make_way_for_other_work_and_come_back_after_a_resume(service):
    service.await_workers(3)
    job_id = start_searching(service, hard_request(workers=50))
    await_helpers(service, job_id, 2)
    other = service.submit(hard_request())
    wait_until(lambda: holders(service, other, PAIR), what="a worker for the other job")
    await_helpers(service, job_id, 1)
    stop(service, other)
    await_helpers(service, job_id, 2)
    stopped = stop(service, job_id)
    assert (stopped["stop_reason"], stopped["stats"]["workers"]) == ("stopped", 3)

    service.http.post(f"/ged/{job_id}/resume", json={"time_limit": 100}).raise_for_status()
    await_helpers(service, job_id, 2)
    assert service.http.delete(f"/ged/{job_id}").status_code == 204
    wait_until(lambda: not service.workers("busy"), what="idle workers")
    assert not service.redis.exists(job_key(job_id), LEASES)


def test_helpers_of_a_large_pair_send_better_maps(service):
    request = hard_request(nodes=3000, edges=9000, workers=2)
    job_id = start_searching(service, request)

    def sent_map():
        return b'"image":"' in (service.redis.hget(job_key(job_id), "report:1") or b"")

    wait_until(sent_map, what="a helper's map")
    result = stop(service, job_id)
    assert result["stats"]["workers"] == 2
    check_path(request, result)
    check_stream(list(service.events(job_id)))


def test_a_helper_that_is_cut_off_comes_back(tmp_path):
    with (
        Service(tmp_path, workers=1, threads=1, lease=1) as service,
        DelayedLink(service.redis_url, 0.02) as link,
    ):
        job_id = start_searching(service, hard_request(nodes=24, edges=90, workers=2))
        with Command(tmp_path, "worker", redis_url=link.url, workers=1, threads=1, lease=1):
            token, _ = await_loan(service, job_id)
            link.is_up.clear()
            wait_until(lambda: service.redis.zscore(LEASES, token) is None, what="the lease to lapse")
            link.is_up.set()
            await_loan(service, job_id, besides=token)
            assert stop(service, job_id)["stats"]["lent"]
        check_stream(list(service.events(job_id)))
