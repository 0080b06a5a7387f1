"""Tests what the page needs from the service, without a browser."""

import re
from base64 import b64encode

from solvers.graphs.formats import FORMATS


def test_the_page_offers_every_format_and_only_encodings_that_work(service):
    page = service.http.get("/").text
    assert re.findall(r'<option data-extensions="[^"]*">([^<]+)', page) == 2 * list(FORMATS)
    encodings = re.findall(r"<option>([^<]+)", re.search(r'class="encoding".*', page)[0])
    assert "windows-1251" in encodings
    for encoding in encodings:
        graph = {"format": "csv", "data": b64encode("a,b".encode(encoding)).decode()}
        body = {"graph": graph, "base64": True, "encoding": encoding}
        assert service.http.post("/graphs/parse", json=body).json()["text"] == "a,b"


def test_a_request_is_kept_as_long_as_its_job(service):
    request = {"source": {"format": "dot", "data": "graph { a }"}, "target": {"nodes": [2**70]}, "seed": 3}
    job = f"/ged/{service.submit(request)}"
    assert service.http.get(f"{job}/request").json() == request
    service.http.delete(job)
    assert service.http.get(f"{job}/request").status_code == 404


def test_the_key_guards_the_routes_but_not_the_pages(keyed_service):
    job_id = keyed_service.submit({"source": {}, "target": {}})
    send, wrong = keyed_service.http.request, {"Authorization": "Bearer wrong"}
    assert send("GET", f"/ged/{job_id}/request", headers=wrong).status_code == 401
    assert send("GET", f"/batches/{job_id}/request", headers=wrong).status_code == 401
    assert send("POST", "/graphs/parse", json={"graph": {}}, headers=wrong).status_code == 401
    for path in ("/", "/docs", "/static/js/main.js", "/static/swagger/swagger-ui-bundle.js"):
        assert send("GET", path, headers=wrong).status_code == 200


def test_a_batch_keeps_its_request_too(service):
    request = {"graphs": [{"nodes": [2**70]}], "targets": [{}], "k": 1}
    batch_id = service.http.post("/batches", json=request).json()["id"]
    assert service.http.get(f"/batches/{batch_id}/request").json() == request
    assert service.http.get(f"/ged/{batch_id}/request").status_code == 404
