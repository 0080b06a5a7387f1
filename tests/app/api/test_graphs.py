"""Tests POST /graphs/parse."""

from base64 import b64encode

import pytest

from app.api.errors import ApiError
from app.api.graphs import _parse
from app.settings import Settings
from workers.store.encoding import dumps


def parse(service, graph, **fields):
    return service.http.post("/graphs/parse", json={"graph": graph, **fields})


def file(content, format="csv"):
    return {"format": format, "data": b64encode(content).decode()}


def test_short_forms_are_written_out_and_ids_come_back_as_sent(service):
    graph = {
        "multigraph": True,
        "links": [[1, "1"], {"source": 1, "target": "1", "w": 2}, [[2**70], [2**70]]],
    }
    assert parse(service, graph).json() == {
        "graph": {
            "directed": False,
            "multigraph": True,
            "nodes": [{"id": 1}, {"id": "1"}, {"id": [2**70]}],
            "edges": [
                {"source": 1, "target": "1", "key": 0},
                {"source": 1, "target": "1", "key": 1, "w": 2},
                {"source": [2**70], "target": [2**70], "key": 0},
            ],
        },
        "text": None,
    }


@pytest.mark.parametrize(
    ("name", "saved_as", "named"),
    [("Zürich", "utf-16", None), ("Zürich", "cp1252", None), ("東京", "shift_jis", "shift_jis")],
)
def test_a_file_is_decoded(service, name, saved_as, named):
    text = f"source,target\r\n{name},Bern\r\n"
    parsed = parse(service, file(text.encode(saved_as)), base64=True, encoding=named).json()
    assert parsed["text"] == text
    assert parsed["graph"]["edges"] == [{"source": name, "target": "Bern"}]


@pytest.mark.parametrize(
    ("graph", "fields", "field", "cause"),
    [
        ({"nodes": [1], "edges": [[1, 2]]}, {}, "graph.edges[0]", "not in `nodes`"),
        ({"nodes": list(range(5001))}, {}, "graph", "limit on nodes"),
        ({"format": "csv", "data": "a,b"}, {"base64": True}, "graph.data", "Base64"),
        ([], {"base64": True}, "graph.data", "Base64"),
        ({"format": "csv", "data": "a,b"}, {"encoding": "utf-8"}, "encoding", "base64"),
        (file(b"a,b"), {"base64": True, "encoding": "rot13"}, "encoding", "windows-1251"),
        (file(b"a,b\n\xff,c"), {"base64": True, "encoding": "utf-8"}, "graph", "line 2"),
    ],
)
def test_a_refusal_names_its_field_and_cause(service, graph, fields, field, cause):
    problem = parse(service, graph, **fields).json()
    assert (problem["status"], problem["field"]) == (422, field)
    assert cause in problem["detail"]


def test_all_the_graphs_of_a_file_are_read_with_their_names(service):
    text = "t # one\nv 0 C\nt # two\nv 0 N\n"
    for graph, fields in (
        ({"format": "tve", "data": text}, {}),
        (file(text.encode(), "auto"), {"base64": True}),
    ):
        graphs = parse(service, graph, all=True, **fields).json()["graphs"]
        assert [(each["graph"]["name"], each["nodes"]) for each in graphs] == [
            ("one", [{"id": 0, "label": "C"}]),
            ("two", [{"id": 0, "label": "N"}]),
        ]
    for graph in [], {"nodes": [1]}, {"format": "tve", "data": 1}:
        assert "a file is given as two strings" in parse(service, graph, all=True).json()["detail"]


def test_a_small_file_cannot_grow_past_the_size_of_a_request():
    body = dumps({"graph": {"format": "graph6", "data": ":~?@?\n" * 100}, "all": True})
    with pytest.raises(ApiError, match="split the file"):
        _parse(body, Settings(max_body_bytes=10_000))
