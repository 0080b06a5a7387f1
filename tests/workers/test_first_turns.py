"""Tests that a new job has a short first turn while long ones hold every worker."""

import threading

import pytest

from benchmarks.jobs import TINY, TINY_DISTANCE, check_stream, hard_request, next_status, start_searching
from benchmarks.service import Service, wait_until
from tests.support.batches import finished, submit
from tests.support.brokers import VALKEY, outside_broker
from tests.support.checks import check_path
from tests.support.store import BUDGET, POLICY, claim, pop, take
from workers.attempt import Attempt, WorkerContext
from workers.broker.connection import connect
from workers.store.jobs import Store
from workers.store.queues import PAIR, FencingToken


@pytest.fixture(scope="module")
def broker():
    with outside_broker(VALKEY) as running:
        yield running


def with_a_busy_worker(redis):
    """Return an empty store on this client, whose only worker holds a job and all the memory."""
    redis.flushall()
    store = Store(redis)
    store.run("announce_ready", {"pid": 1}, worker="busy", lease=100, budget=BUDGET._asdict())
    store.create(PAIR, b"{}", {"memory": BUDGET.size}, POLICY)
    assert store.claim(FencingToken.parse(pop(store)), "busy", 100, BUDGET).verdict == "go"
    return store


@pytest.fixture
def store(broker):
    return with_a_busy_worker(connect(broker.url()))


def create(store, growth, memory=1):
    return store.create(PAIR, b"{}", {"growth": growth, "memory": memory}, POLICY)


def next_turn(store):
    """Act as a spare worker, and return its attempt, or None if no job has a turn."""
    if not store.offer_first_turn(BUDGET):
        return None
    token = FencingToken.parse(store.queues.stopped.pop_job_id())
    claimed = store.claim(token, "", 100, BUDGET, is_spare=True)
    assert claimed.verdict == "go"
    return Attempt(WorkerContext(store, 1, 100, threading.Event(), BUDGET), token, claimed)


def line(store):
    return [FencingToken.parse(token).job_id for token in store.queues.by_kind[PAIR].get_job_ids()]


def test_the_smallest_and_the_newest_alternate_and_all_keep_their_places(store):
    jobs = [create(store, growth) for growth in (30, 10, 10**7, 20, 50, 40)]
    turns = []
    while attempt := next_turn(store):
        turns.append(jobs.index(attempt.token.job_id))
        attempt.release({})
    assert turns == [1, 5, 3, 4, 0], "each but the large one has one turn"
    assert line(store) == jobs
    assert not store.sweep(BUDGET)


def test_without_linsert_a_job_goes_to_the_end_of_the_line(broker):
    store = with_a_busy_worker(connect(broker.grant("older", "~* +@all -linsert")))
    small, large = create(store, 10), create(store, 10**7)
    next_turn(store).release({})
    assert line(store) == [large, small]


def test_a_turn_ends_by_a_verdict_and_its_time_is_not_counted(store):
    first, _ = create(store, 10), create(store, 20)
    attempt = next_turn(store)
    wait_until(lambda: attempt.renew() or attempt.should_stop())
    assert attempt.must_yield and not attempt.stop_requested
    attempt.release({})
    assert store.fields(first, "status", "spent:0") == [b"queued", b"0"]


def test_no_turn_is_offered_while_a_worker_is_idle(store):
    store.run("announce_ready", {"pid": 2}, worker="idle", lease=100, budget=BUDGET._asdict())
    create(store, 10)
    assert not next_turn(store)


def test_only_a_tiny_job_has_its_turn_when_the_memory_is_taken(store):
    middling = create(store, 10, memory=100 * 2**20)
    assert not next_turn(store) and line(store) == [middling]
    assert claim(store, pop(store)).verdict == "waits_for_memory"
    create(store, 10)
    take(store).release({})
    assert claim(store, pop(store)).verdict == "waits_for_memory", "it has had its turn"


def test_short_work_ends_behind_long_jobs_which_keep_their_time_and_bounds(tmp_path):
    with Service(tmp_path, workers=1, threads=1) as service:
        running = start_searching(service)
        request = hard_request(time_limit=1.5, method="dfs")
        waiting = service.submit(request)
        others = [service.submit(hard_request()) for _ in range(3)]
        assert service.solve(TINY)["distance"] == TINY_DISTANCE
        assert finished(service, submit(service, graphs=[TINY["source"], TINY["target"]]))["done"] == 1

        events = service.events(waiting)
        seen = next_status(events, "running") + next_status(events, "queued")
        assert f"job={running} part=0 requeued" not in service.log
        assert float(service.redis.hget(f"anyged:job:{waiting}", "spent:0")) == 0
        for job_id in *others, running:
            service.http.delete(f"/ged/{job_id}")
        result = check_stream(seen + list(events))["result"]
        assert result["stop_reason"] == "time_limit" and result["elapsed"] > 1.4
        check_path(request, result)
        assert "Traceback" not in service.log
