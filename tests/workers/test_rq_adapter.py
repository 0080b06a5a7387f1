"""Tests that RQ's own classes and commands read the records that the store's script writes."""

import subprocess
import sys
from datetime import UTC, datetime, timedelta

import pytest
from rq import Queue, SimpleWorker, Worker
from rq.job import Job
from rq.serializers import JSONSerializer

from tests.support.brokers import VALKEY, outside_broker
from tests.support.store import BUDGET, POLICY, pop
from workers.broker.connection import BROKER_TIMEOUT, connect
from workers.rq_adapter import RqQueue, RqWorker
from workers.store.jobs import Store
from workers.store.queues import BATCH, PAIR, FencingToken


@pytest.fixture(scope="module")
def broker():
    with outside_broker(VALKEY) as running:
        yield running


@pytest.fixture
def store(broker):
    """Return an empty store on a new client, since RQ's own workers change a client's timeout."""
    broker.admin.flushall()
    return Store(connect(broker.url()))


class Registration:
    """Registers a worker once, as its heartbeat would, and drops the jobs that it is given."""

    def __init__(self, store, name):
        self.store = store
        self.popped = []
        self.worker = RqWorker(
            [store.queues.stopped, *store.queues.by_kind.values()], name, store.redis, self
        )

    def start(self):
        record = self.worker.record()
        self.store.run("announce_ready", record, worker=self.worker.name, lease=100, budget=BUDGET._asdict())

    def run_job(self, job_id, function):
        self.popped.append(job_id)

    def should_exit_when_idle(self):
        return False


def register(store, name):
    worker = Registration(store, name).worker
    worker.register_birth()
    return worker


@pytest.mark.parametrize(
    ("kind", "function"), [(PAIR, "workers.pair.solve_pair"), (BATCH, "workers.batch.solve_part")]
)
def test_rq_fetches_the_jobs_that_the_script_writes(store, kind, function):
    token = f"{kind}-{store.create(kind, b'{}', {}, POLICY)}-0-1"
    job = Job.fetch(token, store.redis, serializer=JSONSerializer)
    assert (job.func_name, job.args, job.kwargs) == (function, [], {})
    assert (job.origin, job.get_status(), job.timeout) == (f"anyged-{kind}", "queued", -1)
    assert job.enqueued_at == job.created_at
    assert abs(job.created_at - datetime.now(UTC)) < timedelta(minutes=10)
    (queue,) = Queue.all(store.redis, serializer=JSONSerializer)
    assert (queue.name, queue.jobs) == (job.origin, [job])
    assert store.queues.by_kind[kind].first_job_id() == token


def test_rq_info_shows_the_queues_and_the_workers(store, broker):
    workers = {state: register(store, f"{state}-one") for state in ("busy", "idle")}
    for _ in range(3):
        store.create(PAIR, b"{}", {}, POLICY)
    store.create(BATCH, b"{}", {}, POLICY, parts=4)
    assert store.claim(FencingToken.parse(pop(store)), "busy-one", 100, BUDGET).verdict == "go"
    keys = set(store.redis.keys())

    command = [sys.executable, "-m", "rq.cli", "info", "--raw", "--url", broker.url()]
    shown = subprocess.run(command, capture_output=True, text=True, check=True).stdout

    assert "queue anyged-ged 2," in shown
    assert "queue anyged-batch 4," in shown
    for state, worker in workers.items():
        (line,) = [line for line in shown.splitlines() if line.startswith(f"worker {worker.name} ")]
        assert f"{worker.pid}) {state} anyged-stopped, anyged-ged, anyged-batch, anyged-helper." in line
    assert set(store.redis.keys()) == keys, "`rq info` cleans RQ's registries, and must find nothing stale"


def test_rq_no_longer_lists_a_worker_that_is_gone(store):
    register(store, "one")
    queue = store.queues.by_kind[PAIR]
    assert [worker.name for worker in Worker.all(queue=queue)] == ["one"]
    store.run("announce_gone", worker="one", after=0)
    assert not store.redis.keys("rq:*")


def test_rqs_loop_pops_by_priority_and_keeps_no_records_of_its_own(store, monkeypatch):
    monkeypatch.setattr("signal.signal", lambda *_: None)  # RQ's handlers must not outlive the test.
    batch, pair, stopped = (store.create(kind, b"{}", {}, POLICY) for kind in (BATCH, PAIR, PAIR))
    store.stop(stopped, withdraw=False)
    runner = Registration(store, "one")
    runner.worker.register_birth()
    keys = set(store.redis.keys())
    runner.worker.work(burst=True, logging_level="WARNING")
    assert [FencingToken.parse(token).job_id for token in runner.popped] == [stopped, pair, batch]
    assert set(store.redis.keys()) <= keys


def test_rq_still_has_what_the_adapter_overrides():
    own = {"named", "first_job_id", "serve", "is_exiting", "exit_after_job", "record"}
    for adapted, original in (RqQueue, Queue), (RqWorker, SimpleWorker):
        names = {name for name in vars(adapted) if not name.startswith("_")}
        assert {name for name in names if not hasattr(original, name)} == names & own


def test_rq_leaves_the_timeout_of_a_workers_connections_alone(store):
    worker = register(store, "one")
    assert worker.dequeue_timeout < store.redis.get_connection_kwargs()["socket_timeout"] == BROKER_TIMEOUT
