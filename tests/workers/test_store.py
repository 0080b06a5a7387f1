"""Tests the store's rules, on a real broker with no workers."""

from dataclasses import replace

import pytest

from benchmarks.service import wait_until
from tests.support.store import BUDGET, POLICY, claim, pop, take
from workers.broker.connection import connect
from workers.broker.embedded import embedded_broker
from workers.store.errors import Full, NeverFits, NewerFormat
from workers.store.job_types import FORMAT, Budget
from workers.store.jobs import Store
from workers.store.keys import job_key
from workers.store.queues import BATCH, PAIR

LASTING_KEYS = {b"anyged:metrics", b"anyged:doorbell", b"rq:queues"}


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


def test_a_worker_whose_lease_lapsed_can_change_nothing(store):
    job_id = store.create(PAIR, b"{}", {}, POLICY)
    stalled = take(store, lease=0)
    assert stalled.save({"result": "1"})
    wait_until(lambda: store.sweep(BUDGET))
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


def test_a_token_lost_between_queue_and_claim_is_delivered_again(store):
    waiting = [store.create(PAIR, b"{}", {}, POLICY) for _ in range(3)]
    lost = pop(store)
    assert wait_until(lambda: store.sweep(BUDGET)) == [lost]
    assert not store.sweep(BUDGET)
    assert [take(store).token.job_id for _ in waiting] == waiting
    assert claim(store, lost).verdict == "lost"


def test_handing_a_job_back_uses_up_no_attempt(store):
    job_id = store.create(PAIR, b"{}", {}, POLICY)
    for _ in range(2 * POLICY.max_attempts):
        take(store).release({})
        store.recover(str(take(store).token), "was too slow to exit", to_blame=False)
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
    wait_until(lambda: set(store.redis.keys()) == LASTING_KEYS)


@pytest.mark.parametrize(("size", "sent", "kept"), [(250_000, 50, 32), (6_000_000, 6, 5)])
def test_events_are_capped_by_their_size(store, size, sent, kept):
    job_id = store.create(PAIR, b"{}", {}, POLICY)
    attempt = take(store)
    for _ in range(sent):
        attempt.save({}, [("bound", "x" * size)])
    events, job = store.events(PAIR, job_id, 0)
    assert (len(events), events[-1].sequence) == (kept, job.sequence)


def test_however_a_job_goes_it_leaves_no_key(store):
    fields = {"growth": 1000, "memory": BUDGET.size}
    crashed, without_memory, stopped, waiting = (store.create(PAIR, b"{}", fields, POLICY) for _ in range(4))
    token = take(store).token
    assert claim(store, pop(store)).verdict == "waits_for_memory"
    store.recover(str(token), "was killed", to_blame=True)
    assert take(store).token.job_id == crashed
    store.stop(stopped, withdraw=False)
    assert store.queues.stopped.count == store.queues.by_kind[PAIR].count == 1
    assert store.redis.get("anyged:promised") == b"4000"
    for job_id in crashed, without_memory, stopped, waiting:
        assert store.delete(PAIR, job_id)
    assert set(store.redis.keys()) == LASTING_KEYS


def test_a_job_that_the_first_release_left_half_written_can_be_deleted(store):
    store.redis.hset(job_key("half"), mapping={"kind": PAIR, "parts": 1, "open": 1, "status": "queued"})
    assert store.delete(PAIR, "half")
    assert not store.redis.exists(job_key("half"))


def needing(store, share, kind=PAIR):
    """Create a job that needs this share of the memory budget."""
    return store.create(kind, b"{}", {"memory": int(share * BUDGET.size)}, POLICY)


def test_small_jobs_pass_one_that_waits_for_memory_and_cannot_starve_it(store):
    _, large, small, middling = (needing(store, share) for share in (0.5, 0.8, 0.1, 0.2))
    first = take(store)
    assert claim(store, pop(store)).verdict == "waits_for_memory"
    assert take(store).token.job_id == small
    assert claim(store, pop(store)).verdict == "waits_for_memory", (
        "it fits now, but would be in the large one's way"
    )
    assert not store.sweep(BUDGET) and not pop(store)
    assert store.read(PAIR, large).status == "queued"
    first.complete({})
    store.sweep(BUDGET)
    second = take(store)
    assert second.token.job_id == large and not pop(store)
    second.complete({})
    store.sweep(BUDGET)
    assert take(store).token.job_id == middling


def test_a_single_job_gets_memory_before_an_older_batch(store):
    needing(store, 0.6, BATCH), needing(store, 0.6, BATCH)
    running = take(store, kind=BATCH)
    single = needing(store, 0.6)
    assert claim(store, pop(store)).verdict == "waits_for_memory"
    running.complete({})
    assert claim(store, pop(store, BATCH)).verdict == "waits_for_memory"
    store.sweep(BUDGET)
    assert take(store).token.job_id == single


@pytest.mark.parametrize(("threads", "share", "used"), [(1, 0.5, 1), (2, 0.75, 2), (8, 1, 3)])
def test_a_batch_holds_memory_for_as_many_threads_as_fit(store, threads, share, used):
    budget = BUDGET._replace(batch_threads=threads)
    store.create(BATCH, b"{}", {"memory": budget.size // 2, "thread_memory": budget.size // 4}, POLICY)
    claimed = claim(store, pop(store, BATCH), budget)
    assert (claimed.memory, claimed.batch_threads) == (share * budget.size, used)


@pytest.mark.parametrize(
    ("parts", "share", "used"), [(1, 0.01, [6]), (2, 0.01, [4, 4]), (5, 0.01, [1] * 5), (1, 0.3, [3])]
)
def test_a_batch_of_few_parts_takes_the_idle_cores(store, parts, share, used):
    budget, each = BUDGET._replace(max_threads=6, cores=8), int(share * BUDGET.size)
    store.create(BATCH, b"{}", {"memory": each, "thread_memory": each}, POLICY, parts=parts)
    claims = [claim(store, pop(store, BATCH), budget) for _ in range(parts)]
    assert [(claimed.batch_threads, claimed.memory) for claimed in claims] == [(n, n * each) for n in used]


def test_a_job_that_may_want_more_than_the_budget_runs_alone(store):
    store.create(PAIR, b"{}", {"memory": 1, "more_memory": 2 * BUDGET.size}, POLICY)
    needing(store, 0.01)
    assert [claim(store, pop(store)).verdict for _ in range(2)] == ["go", "waits_for_memory"]


def test_a_job_goes_to_a_machine_that_has_the_memory_or_never_fits(store):
    large = Budget("another machine", 3 * BUDGET.size)
    needing(store, 4), needing(store, 1), needing(store, 3)
    store.run("announce_ready", {"pid": 1}, worker="far", lease=100, budget=large._asdict())
    with pytest.raises(NeverFits, match=r"4,096 MiB.*3,072 MiB"):
        needing(store, 4)
    assert [claim(store, pop(store)).verdict for _ in range(3)] == ["never_fits", "go", "waits_for_memory"]
    store.sweep(large)
    assert claim(store, pop(store), large).verdict == "go"


def test_a_long_request_gets_a_longer_lease_to_be_read_in(store):
    store.create(PAIR, b" " * 8_000_000, {}, POLICY)
    before, _ = store.redis.time()
    assert claim(store, pop(store), lease=0).grace == 2
    ((_, leased_until),) = store.redis.zrange("anyged:leases", 0, 0, withscores=True)
    assert leased_until >= before + 2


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
