"""Kills real processes in mid-batch. Hard pairs with a short time limit keep the batch going."""

import base64
import json
from pathlib import Path

import numpy as np
import pytest

from benchmarks.service import Service, wait_until
from tests.support.batches import await_done, fetch, finished, progress_of, submit
from tests.support.graph_sets import hard_graphs
from workers.store.batches import StoredBatch
from workers.store.job_types import FORMAT
from workers.store.jobs import Store
from workers.store.keys import job_key

SAMPLES = json.loads(Path(__file__).with_name("stored-batches-1.json").read_text())


@pytest.fixture(scope="module")
def after_faults(tmp_path_factory):
    """Run a batch that loses a worker, then another, then every process, and finish it on a new service."""
    folder = tmp_path_factory.mktemp("faults")
    with Service(folder, workers=2, threads=1, lease=1.5) as service:
        batch_id = submit(service, graphs=hard_graphs(12), time_limit=0.06)
        await_done(service, batch_id, 4)
        wait_until(lambda: service.workers("busy"))[0].kill()
        await_done(service, batch_id, 15)
        wait_until(lambda: service.workers("busy"))[0].terminate()
        before = await_done(service, batch_id, 30)
        service.kill()
    with Service(folder, workers=1, threads=2, lease=1.5) as service:
        yield service, batch_id, before, finished(service, batch_id)


def test_faults_cost_only_unfinished_pairs(after_faults):
    service, batch_id, before, after = after_faults
    records = StoredBatch(Store(service.redis), batch_id).records()
    assert before["done"] < after["done"] == after["total"] == len(records) == 66
    known, final = (np.array(result["distances"], float) for result in (before, after))
    assert not np.isnan(final).any() and not (final > known).any()


def test_progress_rises_through_faults(after_faults):
    progress = progress_of(*after_faults[:2])
    assert progress == sorted(set(progress)) and progress[-1] == 66


def test_a_pair_that_gives_way_to_a_single_job_goes_on_from_its_bounds(after_faults):
    service = after_faults[0]
    batch_id = submit(service, graphs=hard_graphs(2), time_limit=600)
    wait_until(lambda: fetch(service, batch_id).json()["status"] == "running")
    seen = []
    for _ in range(2):
        service.solve({"source": {"nodes": list(range(4000))}, "target": {}})  # too large for a first turn
        ((outcome, spent, *_),) = json.loads(service.redis.hget(job_key(batch_id), "resume:0"))
        seen.append((outcome[2], outcome[3], spent))
        wait_until(lambda: fetch(service, batch_id).json()["status"] == "running")
    (distance, lower_bound, spent), later = seen
    assert later[0] <= distance and later[1] >= lower_bound and later[2] > spent
    service.http.post(f"/batches/{batch_id}/stop")
    result = finished(service, batch_id)
    assert result["done"] == 0 and result["distances"][1][0] <= later[0]


def restore(service, sample, batch_id):
    fields = {name: base64.b64decode(value) for name, value in sample["fields"].items()}
    service.redis.hset(job_key(batch_id), mapping=fields)


def test_batches_stored_in_the_first_format_still_open(service):
    for batch_id, sample in SAMPLES.items():
        restore(service, sample, batch_id)
        assert sample["result"].items() <= finished(service, batch_id).items()
        assert fetch(service, batch_id, "/pairs/0/1", wait=60).json()["result"]["distance"] == sample["pair"]


def test_a_batch_in_a_later_format_is_refused(service):
    restore(service, next(iter(SAMPLES.values())), "later")
    service.redis.hset(job_key("later"), "format", FORMAT + 1)
    response = service.http.get("/batches/later/results")
    assert response.status_code == 409 and "upgrade" in response.json()["detail"]
