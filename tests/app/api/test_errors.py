import gzip
import json

import pytest

from benchmarks.jobs import TINY

JSON = {"Content-Type": "application/json"}


def problem_of(response, status):
    assert response.status_code == status, response.text
    assert response.headers["Content-Type"] == "application/problem+json"
    problem = response.json()
    assert problem["status"] == status
    assert problem["title"]
    return problem


@pytest.mark.parametrize("content_type", [None, "application/x-www-form-urlencoded", "text/plain"])
def test_a_forgotten_content_type_is_named(service, content_type):
    headers = {"Content-Type": content_type} if content_type else {}
    problem = problem_of(service.http.post("/ged", content=json.dumps(TINY), headers=headers), 415)
    assert "Content-Type: application/json" in problem["detail"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_json_as_windows_saves_it_is_taken(service, encoding):
    headers = {"Content-Type": "Application/JSON; charset=utf-8"}
    response = service.http.post("/ged?wait=60", content=json.dumps(TINY).encode(encoding), headers=headers)
    assert response.json()["result"]["optimal"]


@pytest.mark.parametrize(
    ("body", "status", "says"),
    [
        (b"", 400, "not valid JSON"),
        (b'{"source":\n {,}}', 400, "line 2, column 3"),
        (b'{"source": "\xe9"}', 400, "UTF-8"),
        (b'{"seed": ' + b"9" * 5000 + b"}", 400, "too many digits"),
        (b"[]", 422, "JSON object"),
        (b'{"time_limit": 1e999}', 422, "time_limit: must be a finite number"),
        (b"[" * 20_000, 422, "ANYGED_MAX_DEPTH"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_body_that_is_not_a_json_object(service, body, status, says):
    assert says in problem_of(service.http.post("/ged", content=body, headers=JSON), status)["detail"]


@pytest.mark.parametrize(
    ("change", "field", "says"),
    [
        ({"timelimit": 1}, "timelimit", "time_limit"),
        ({"method": "magic"}, "method", "auto"),
        ({"costs": "magic"}, "costs", "unit"),
        ({"options": {"magic": 1}}, "options.magic", "unknown"),
        ({"time_limit": -1}, "time_limit", "greater than 0"),
        ({"source": {"nodes": [7, 7]}}, "source.nodes[1]", "7"),
        ({"source": {"nodes": [1], "edges": [[1, 9]]}}, "source.edges[0]", "9"),
        ({"source": {"nodes": [{"id": 1, "x": float("nan")}]}}, "source.nodes[0].x", "NaN"),
        ({"costs": {"node": {"insert": float("inf")}}}, "costs.node.insert", "Infinity"),
        ({"costs": {"node": {"insert": 1e308}}}, "costs.node.insert", ""),
        ({"costs": {"node": {"insert": 10**400}}}, "costs.node.insert", ""),
        ({"costs": {"node": {"compare": ["colour"]}}}, "costs.node.compare", "colour"),
        ({"anchors": [[1, 9]]}, "anchors[0]", "9"),
        ({"anchors": [[1, 1], [2, 1]]}, "anchors[1]", "already matched"),
        ({"anchors": [[1, 1]], "forbidden": [[1, 1]]}, "anchors[0]", "forbidden"),
    ],
)
def test_bad_input_is_named_and_never_queued(service, change, field, says):
    accepted = service.redis.hget("anyged:metrics", "accepted ged")
    problem = problem_of(service.http.post("/ged", content=json.dumps(TINY | change), headers=JSON), 422)
    assert problem["field"].startswith(field)
    assert says in problem["detail"]
    assert service.redis.hget("anyged:metrics", "accepted ged") == accepted


@pytest.mark.parametrize("wait", ["-1", "soon", "nan", "inf"])
def test_a_bad_wait_is_named(service, wait):
    assert problem_of(service.http.post("/ged", params={"wait": wait}, json=TINY), 422)["field"] == "wait"


def test_wrong_routes_and_methods_get_problem_documents(service):
    problem_of(service.http.get("/nowhere"), 404)
    response = service.http.get("/ged")
    problem_of(response, 405)
    assert response.headers["Allow"] == "POST"


def test_a_compressed_body_is_refused_as_such(service):
    body = gzip.compress(json.dumps(TINY).encode())
    response = service.http.post("/ged", content=body, headers=JSON | {"Content-Encoding": "gzip"})
    assert problem_of(response, 415)["field"] == "Content-Encoding"
