"""The store's rules, on a real broker with no workers."""

import threading
from dataclasses import replace

import pytest

from tests.support.service import wait_until
from workers.attempt import Attempt, Workplace
from workers.embedded import embedded_broker
from workers.queues import PAIR, Ticket
from workers.store import FORMAT, Full, NewerFormat, Policy, Store, connect, job_key

POLICY = Policy(job_ttl=100, max_attempts=2, max_queue=10, max_stored_bytes=2**30)


@pytest.fixture(scope="module")
def broker(tmp_path_factory):
    # Spaces, and a path too long for a unix socket.
    with embedded_broker(tmp_path_factory.mktemp("store") / ("a long name " * 10)) as url:
        yield url


@pytest.fixture
def store(broker):
    redis = connect(broker)
    redis.flushall()
    return Store(redis)


def pop(store):
    return store.queues.by_kind[PAIR].pop_job_id()


def take(store, lease=100):
    ticket = pop(store)
    verdict, spent, _ = store.run("claim", ticket=ticket, lease=lease)
    return Attempt(Workplace(store, 1, lease, threading.Event()), Ticket.parse(ticket), verdict, float(spent))


def test_a_worker_whose_lease_lapsed_can_change_nothing(store):
    job_id = store.create(PAIR, b"{}", {}, POLICY)
    stalled = take(store, lease=0)
    assert stalled.save({"result": "1"})
    wait_until(store.sweep)
    successor = take(store)
    assert successor.spent_before > 0
    before = store.events(PAIR, job_id, 0)
    assert not stalled.save({"result": "2"}, [("bound", {})])
    stalled.complete({"result": "2"})
    stalled.release({"result": "2"})
    stalled.fail({})
    assert stalled.should_stop()
    assert store.events(PAIR, job_id, 0) == before
    successor.complete({"result": "3"})
    assert store.read(PAIR, job_id).result == b"3"


def test_a_ticket_lost_between_queue_and_claim_is_delivered_again(store):
    waiting = [store.create(PAIR, b"{}", {}, POLICY) for _ in range(3)]
    lost = pop(store)
    assert wait_until(store.sweep) == [lost]
    assert not store.sweep()
    assert [take(store).ticket.job_id for _ in waiting] == waiting
    assert store.run("claim", ticket=lost, lease=1) == ["lost"]


def test_handing_a_job_back_uses_up_no_attempt(store):
    job_id = store.create(PAIR, b"{}", {}, POLICY)
    for _ in range(2 * POLICY.max_attempts):
        take(store).release({})
        store.recover(str(take(store).ticket), "was too slow to exit", to_blame=False)
    assert store.read(PAIR, job_id).status == "queued"


def test_a_job_of_parts_ends_with_its_last(store):
    job_id = store.create(PAIR, b"{}", {}, POLICY, parts=3)
    first, second = take(store), take(store)
    first.complete({})
    store.stop(job_id, withdraw=True)
    assert store.read(PAIR, job_id).status == "running"
    second.renew()
    assert second.should_stop()
    second.complete({})
    assert store.read(PAIR, job_id).status == "finished"


def test_a_job_expires_whole_and_only_after_it_ends(store):
    job_id = store.create(PAIR, b"{}", {}, replace(POLICY, job_ttl=0.05), idempotency_key="key")
    attempt = take(store)
    assert store.redis.ttl(job_key(job_id)) == -1
    attempt.complete({})
    wait_until(lambda: store.redis.keys("anyged:*") == [b"anyged:metrics"])


def test_events_are_capped_by_their_size(store):
    job_id = store.create(PAIR, b"{}", {}, POLICY)
    attempt = take(store)
    for _ in range(50):
        attempt.save({}, [("bound", "x" * 250_000)])
    events, job = store.events(PAIR, job_id, 0)
    assert (len(events), events[-1].sequence) == (32, job.sequence)


def test_a_full_broker_takes_no_new_job_but_lets_others_finish(store):
    job_id = store.create(PAIR, b"{}", {}, POLICY)
    with pytest.raises(Full, match="max_stored_bytes"):
        store.create(PAIR, b"{}", {}, replace(POLICY, max_stored_bytes=1))
    take(store).complete({})
    assert store.read(PAIR, job_id).ended


def test_a_newer_format_is_refused_not_misread(store):
    job_id = store.create(PAIR, b"{}", {}, POLICY)
    store.redis.hset(job_key(job_id), "format", FORMAT + 1)
    with pytest.raises(NewerFormat, match="upgrade"):
        store.read(PAIR, job_id)
