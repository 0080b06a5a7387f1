"""Tests the routes that draw, without a browser."""

import psutil
import pytest

from anyged import Client

PAIR = {"source": {"edges": [["a", "<b>"]]}, "target": {"edges": [[1, 2], [2, 3]]}}


def finished(service, request):
    job_id = service.submit(request)
    service.http.get(f"/ged/{job_id}", params={"wait": 30})
    return f"/ged/{job_id}"


def test_the_route_gives_the_clients_drawing_from_another_process(service):
    with Client(service.url) as client:
        job = client.submit(**PAIR)
        drawn = job.wait().to_svg()
    answer = service.http.get(f"/ged/{job.id}/drawing.svg")
    assert (answer.headers["content-type"], answer.text) == ("image/svg+xml", drawn)
    assert answer.headers["content-security-policy"] == "default-src 'none'"
    assert not any("scipy/spatial" in each.path for each in psutil.Process(service.process.pid).memory_maps())
    job_path = f"/ged/{job.id}"
    service.http.delete(job_path)
    assert service.http.get(f"{job_path}/drawing.svg").status_code == 404


@pytest.mark.parametrize(
    ("query", "field"),
    [("panes?context=4", "context"), ("elements?element=5", "element"), ("elements?offset=-1", "offset")],
)
def test_a_bad_parameter_is_named(service, query, field):
    answer = service.http.get(f"{finished(service, PAIR)}/{query}")
    assert (answer.status_code, answer.json()["field"]) == (422, field)


def test_a_page_past_the_end_is_the_last_and_an_unknown_label_is_empty(service):
    path = finished(service, {"source": {"nodes": list(range(350))}, "target": {}})
    table = service.http.get(f"{path}/elements?offset=999").json()
    assert (table["offset"], table["total"], len(table["rows"])) == (300, 350, 50)
    assert service.http.get(f"{path}/panes?excerpt=999").json()["is_empty"]
    assert (
        'class="label' not in service.http.get(f"{path}/panes?node_label=attribute:x").json()["source"]["svg"]
    )


def test_thumbnails_of_listed_and_kept_targets(service):
    pytest.importorskip("rdkit")
    targets = [{"format": "smiles", "data": "OCC"}, {"edges": [[1, 2]]}, {"nodes": list(range(601))}]
    with Client(service.url) as client:
        kept = client.create_collection(targets)
        batches = [client.submit_batch([{}], each, k=1) for each in (targets, kept)]
        kept.delete()
    for batch in batches:
        path = f"/batches/{batch.id}/thumbnails"
        drawn = service.http.get(path, params={"index": [2, 1, 0]}).json()["thumbnails"]
        assert [(each["smiles"], bool(each["svg"])) for each in drawn] == [
            (None, False),
            (None, True),
            ("CCO", True),
        ]
        for indices in ([3], [-1], [], [0] * 31):
            assert service.http.get(path, params={"index": indices}).status_code == 422
