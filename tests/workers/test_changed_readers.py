"""A job stores a file's text as it was sent, and a later version may read other graphs from it.

These tests get the same effect by replacing the stored text.
"""

import pytest

from anyged import solve
from benchmarks.jobs import check_stream
from workers.store.encoding import dumps
from workers.store.keys import job_key


def smiles(text):
    return {"format": "smiles", "data": text}


SOURCE, TARGET = smiles("CC(C)CC1CCCCC1"), smiles("NN1N=NN=N1")
# The first is as large as `TARGET`, and the second is too small for the stored map.
NEW_TARGETS = [smiles("CC1CCCC1"), smiles("CC")]


def unproved_job(service):
    job_id = service.submit({"source": SOURCE, "target": TARGET, "method": "bipartite"})
    assert not service.job(job_id, wait=60)["result"]["optimal"]
    return job_id


def resumed(service, job_id):
    return service.http.post(f"/ged/{job_id}/resume", params={"wait": 60}).json()["result"]


def test_a_job_whose_files_read_the_same_goes_on(service):
    job_id = unproved_job(service)
    assert resumed(service, job_id)["warnings"] == []
    check_stream(list(service.events(job_id)))


@pytest.mark.parametrize("target", NEW_TARGETS)
def test_a_resumed_job_drops_the_bounds_of_other_graphs(service, target):
    job_id = unproved_job(service)
    service.redis.hset(job_key(job_id), "request", dumps({"source": SOURCE, "target": target}))
    result = resumed(service, job_id)
    assert (result["distance"], result["optimal"]) == (solve(SOURCE, target).distance, True)
    assert "started over" in result["warnings"][-1]


@pytest.mark.parametrize("target", NEW_TARGETS)
def test_a_batch_s_edit_path_drops_the_bound_of_other_graphs(service, target):
    batch = service.http.post("/batches", params={"wait": 60}, json={"graphs": [SOURCE, TARGET]}).json()
    service.redis.hset(job_key(batch["id"]), "request", dumps({"graphs": [SOURCE, target]}))
    result = service.http.get(f"/batches/{batch['id']}/pairs/0/1").json()["result"]
    assert result["lower_bound"] <= solve(SOURCE, target).distance <= result["distance"]
    assert "started over" in result["warnings"][-1]


def test_a_path_of_other_graphs_is_not_drawn(service):
    job_id = unproved_job(service)
    service.redis.hset(job_key(job_id), "request", dumps({"source": SOURCE, "target": smiles("CC")}))
    response = service.http.get(f"/ged/{job_id}/drawing.svg")
    assert response.status_code == 409 and "Submit the job again" in response.json()["detail"]
