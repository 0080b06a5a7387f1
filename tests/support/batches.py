"""Makes the tests' calls to /batches."""

from benchmarks.service import wait_until


def submit(service, **batch):
    return service.http.post("/batches", json=batch).raise_for_status().json()["id"]


def fetch(service, batch_id, path="", **params):
    return service.http.get(f"/batches/{batch_id}{path}", params=params).raise_for_status()


def finished(service, batch_id):
    job = fetch(service, batch_id, wait=100).json()
    assert job["status"] == "finished", job
    return job["result"]


def await_done(service, batch_id, pairs):
    """Return the result so far, once it counts so many pairs as done."""

    def far_enough():
        result = fetch(service, batch_id).json()["result"]
        return result["done"] >= pairs and result

    return wait_until(far_enough, what=f"{pairs} pairs")


def progress_of(service, batch_id):
    events = service.events(batch_id, path="/batches")
    return [event.data["done"] for event in events if event.name == "progress"]
