"""Tests few permissions, a limit on memory, and a failover: on Redis 7, and in part on Valkey."""

import os
import re
import socket
from contextlib import suppress

import pytest
from redis.exceptions import NoPermissionError, ResponseError
from rq import Worker

from benchmarks.jobs import TINY, check_stream, hard_request, next_status, start_searching
from benchmarks.service import ROOT, Service, free_port, refusal_to_start, wait_until
from tests.support.batches import finished, submit
from tests.support.brokers import REDIS, VALKEY, outside_broker
from tests.support.collections import address as address_of
from tests.support.collections import keep
from tests.support.store import POLICY, take
from workers.broker.connection import BrokerError, connect
from workers.store.errors import Full
from workers.store.jobs import Store
from workers.store.queues import PAIR
from workers.store.readiness import require_usable

MANAGED = "~* resetchannels +@all -@dangerous"
needs_redis = pytest.mark.skipif(not REDIS, reason="redis-server is not installed")


def least_rules():
    """Return the ACL rules that the manual gives."""
    (rules,) = re.findall(
        r"ACL SETUSER anyged on >\S+ ([^`]*)", (ROOT / "docs" / "operations.md").read_text()
    )
    return rules


@pytest.fixture(scope="module", params=[pytest.param(REDIS, id="redis", marks=needs_redis), "valkey"])
def running_broker(request):
    with outside_broker(VALKEY if request.param == "valkey" else request.param) as broker:
        yield broker


@pytest.fixture
def broker(running_broker):
    running_broker.admin.config_set("maxmemory", 0)
    running_broker.admin.flushall()
    return running_broker


def test_each_permission_of_the_least_acl_is_needed_and_named_before_any_write(broker):
    rules = least_rules().split()
    # These only keep a job's place after its first turn, and give one metric.
    for rule in sorted(set(rules) - {"+linsert", "+memory|usage"}):
        store = Store(connect(broker.grant("lacking", " ".join(set(rules) - {rule}))))
        broker.admin.script_flush()
        with pytest.raises(BrokerError, match="NOPERM") as refusal:
            require_usable(store, POLICY)
        assert rule.removeprefix("+") in str(refusal.value).lower()
        assert not broker.admin.keys()
        with suppress(NoPermissionError):
            store.create(PAIR, b"{}", {}, POLICY)
        assert bool(broker.admin.keys()) == bool(broker.admin.llen("rq:queue:anyged-ged")), rule
        broker.admin.flushall()


def test_a_strangers_key_is_named_before_any_write(broker):
    broker.admin.set("rq:queue:anyged-ged", "mine")
    with pytest.raises(ResponseError, match="rq:queue:anyged-ged holds a string"):
        Store(broker.admin).create(PAIR, b"{}", {}, POLICY)
    assert broker.admin.dbsize() == 1


@pytest.mark.parametrize("rules", ["~* +@all", MANAGED])
def test_what_is_accepted_before_maxmemory_ends(broker, rules):
    store, limit = Store(connect(broker.grant("user", rules))), 8 * 2**20
    broker.admin.config_set("maxmemory", limit)
    accepted = []
    with pytest.raises(Full, match="maxmemory"):
        for key in range(1000):
            accepted.append(
                store.create(PAIR, b" " * 50_000, {"growth": 100_000}, POLICY, idempotency_key=str(key))
            )
    assert store.create(PAIR, b" " * 50_000, {}, POLICY, idempotency_key="0") == accepted[0]
    for _ in accepted:
        take(store).complete({"result": b"1" * 100_000})
    assert all(store.read(PAIR, job_id).ended for job_id in accepted)
    if rules != MANAGED:  # That user cannot ask for the limit.
        assert limit / 2 < broker.admin.info()["used_memory"] < limit
        with pytest.raises(Full, match="never_stored"):
            store.create(PAIR, b"{}", {"growth": limit}, POLICY)
    assert all(store.delete(PAIR, job_id) for job_id in accepted)
    assert wait_until(lambda: not store.check(POLICY).full)


def test_a_wrong_password_is_named(broker):
    with pytest.raises(BrokerError, match="WRONGPASS"):
        require_usable(Store(connect(broker.url("nobody"))), POLICY)


def test_a_broker_that_may_lose_jobs_is_warned_of(broker, caplog):
    require_usable(Store(broker.admin), POLICY)
    assert "appendonly off" in caplog.text


@needs_redis
@pytest.mark.parametrize("command", ["serve", "worker"])
def test_a_command_does_not_start_without_a_permission(tmp_path, command):
    with outside_broker(REDIS) as broker:
        url = broker.grant("user", f"{MANAGED} -xadd")
        assert "lacks +xadd" in refusal_to_start(tmp_path, command, redis_url=url, port=0)


@pytest.fixture(scope="module")
def deployed(tmp_path_factory):
    """Yield a service with the least permissions, whose broker's address is a link that a failover moves."""
    if not REDIS:
        pytest.skip("redis-server is not installed")
    with outside_broker(REDIS) as broker:
        broker.grant("user", least_rules())
        address = broker.socket.with_name("address")
        address.symlink_to(broker.socket)
        url = f"unix://user:secret@{address}"
        with Service(tmp_path_factory.mktemp("deployed"), redis_url=url, workers=1, lease=2) as service:
            service.redis = broker.admin
            yield service, broker, address


def test_all_works_with_the_least_permissions(deployed):
    service, broker, _ = deployed
    job_id = start_searching(service)
    stopped_in_the_queue = service.submit(TINY)
    for each in stopped_in_the_queue, job_id:
        service.http.post(f"/ged/{each}/stop")
        assert check_stream(list(service.events(each)))["status"] == "finished"
    assert service.http.post(f"/ged/{job_id}/resume?wait=60", json={"time_limit": 0.01}).status_code == 200
    assert service.http.delete(f"/ged/{job_id}").status_code == 204
    assert finished(service, submit(service, graphs=[TINY["source"], TINY["target"]]))["done"] == 1
    kept = keep(service, [TINY["target"]])
    batch_id = submit(service, graphs=[TINY["source"]], targets=kept, k=1)
    assert service.http.get("/collections").json()["collections"][0]["size"] == 1
    assert service.http.delete(address_of(kept)).status_code == 204
    assert finished(service, batch_id)["exact"] == [True]
    assert service.http.delete(f"/batches/{batch_id}").status_code == 204
    assert "anyged_workers 1.0" in service.http.get("/metrics").text
    denied = {entry["object"] for entry in broker.admin.acl_log()}
    assert denied <= {"client|setinfo", "config|get"}, "the first is the client library's, and both may fail"
    assert "Traceback" not in service.log


def test_a_permission_that_is_taken_away_is_named_everywhere(deployed):
    service, broker, _ = deployed
    broker.admin.execute_command("ACL", "SETUSER", "user", "-rpush")
    jobs = broker.admin.keys("anyged:job:*")
    for response in service.http.get("/health"), service.http.post("/ged", json=TINY):
        assert response.status_code == 503 and "lacks +rpush" in response.json()["detail"]
    assert re.search(r"anyged\.api.*NOPERM its user lacks \+rpush", service.log)
    assert set(broker.admin.keys("anyged:job:*")) == set(jobs)
    broker.admin.execute_command("ACL", "SETUSER", "user", "+rpush")
    assert service.solve(TINY)["optimal"]


def test_past_maxmemory_new_jobs_get_429_and_accepted_ones_end_even_on_a_new_worker(deployed):
    service, broker, _ = deployed
    running, queued = start_searching(service), service.submit(TINY)
    (worker,) = service.workers()
    broker.admin.config_set("maxmemory", 1)
    refused, health = service.http.post("/ged", json=TINY), service.http.get("/health")
    assert (refused.status_code, refused.json()["limit"]) == (429, "maxmemory")
    assert (health.status_code, health.json()["limit"]) == (503, "maxmemory")
    worker.kill()
    service.http.post(f"/ged/{running}/stop")
    assert [service.job(job_id, wait=60)["status"] for job_id in (running, queued)] == ["finished"] * 2
    broker.admin.config_set("maxmemory", 0)
    assert not broker.admin.keys("rq:job:*")
    # A spare, which is never listed, may have ended both jobs before the new worker registers.
    (successor,) = wait_until(service.workers, what="a new worker")
    assert successor != worker
    wait_until(lambda: [each.pid for each in Worker.all(broker.admin)] == [successor.pid])
    assert len(broker.admin.keys("rq:worker:*")) == broker.admin.scard("rq:workers") == 1


def test_the_service_follows_a_failover(deployed):
    service, old, address = deployed
    job_id = start_searching(service, hard_request())
    events = service.events(job_id)
    seen = next_status(events, "running")
    # Demoted while its address still leads to it. Its new primary is a port that this test holds shut.
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        old.admin.replicaof(*silent.getsockname())
        for response in service.http.get("/health"), service.http.post("/ged", json=TINY):
            assert response.status_code == 503 and "is a replica" in response.json()["detail"]
        old.admin.save()
        with outside_broker(REDIS, folder=old.socket.parent) as new:
            new.grant("user", least_rules())
            address.with_name("moved").symlink_to(new.socket)
            os.replace(address.with_name("moved"), address)
            service.http.post(f"/ged/{job_id}/stop").raise_for_status()
            assert check_stream(seen + list(events))["status"] == "finished"
            assert service.solve(TINY)["optimal"]
            service.await_workers()
            assert "Traceback" not in service.log


def test_a_cluster_is_refused_as_such():
    flags = "--cluster-enabled", "yes", "--bind", "127.0.0.1", "--cluster-port", free_port()
    with (
        outside_broker(REDIS or VALKEY, *flags) as broker,
        pytest.raises(BrokerError, match="not in cluster mode"),
    ):
        require_usable(Store(broker.admin), POLICY)
