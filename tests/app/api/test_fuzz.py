"""Fuzzes the API, seeded and briefly. `FUZZ_ROUNDS=50` in the environment goes fifty times as far."""

import json
import os
import random
import subprocess
import sys

import pytest

from app.api.pairs.schemas import PAIR_EXAMPLES
from benchmarks.service import ROOT, Service
from solvers.requests.catalogue import METHODS
from tests.support.strategies import random_request

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "1"))
ODD_VALUES = [
    *(None, True, "", "\ud800", "\0", "nodes", [], [[]], [None, None], {}, {"id": None}, {"": {}}),
    *(0, -1, 1, 2, 0.5, -0.0, 2**31, 2**63, -(2**64), 10**400, 5e-324, 1e-300, 1e15, 1e100, 1e308),
    *(float("nan"), float("inf")),
]
CHECKS = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"


@pytest.fixture(scope="module")
def target(tmp_path_factory):
    with Service(tmp_path_factory.mktemp("fuzz"), workers=2, max_time_limit=0.2, max_attempts=1) as service:
        yield service
        assert not service.redis.hget("anyged:metrics", "ended ged failed"), service.log[-3000:]


def test_schemathesis_finds_no_fault(target, tmp_path):
    options = ["--checks", CHECKS, "--max-examples", str(15 * ROUNDS), "--seed", "1", "--no-color"]
    phases = ["--phases", "examples,fuzzing" if ROUNDS == 1 else "examples,coverage,fuzzing,stateful"]
    command = [
        sys.executable,
        "-m",
        "schemathesis.cli",
        "run",
        f"{target.url}/openapi.json",
        *options,
        *phases,
    ]
    env = os.environ | {"NO_PROXY": "127.0.0.1"}
    done = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-6000:] + done.stderr


def places(value):
    """Yield each (container, key) in a JSON value."""
    for key in value if isinstance(value, dict) else range(len(value)):
        yield value, key
        if isinstance(value[key], dict | list):
            yield from places(value[key])


def metric_request(rng):
    """Return a request with costs from three of the metrics, on attributes of every type."""

    def attributes():
        return {
            "x": rng.random(),
            "vector": [1, 2.5],
            "text": rng.choice(["ab", "abc"]),
            "n": 1,
            "type0": "a",
        }

    def graph():
        nodes = [{"id": node, **attributes()} for node in range(3)]
        return {"nodes": nodes, "edges": [{"source": 0, "target": node, **attributes()} for node in range(3)]}

    terms = [
        *({"metric": metric, "attributes": ["vector"]} for metric in ("euclidean", "manhattan", "cosine")),
        {"metric": "angle", "attributes": ["x"], "period": 3, "weight": 2},
        {"metric": "levenshtein", "attributes": ["text"]},
        {"metric": "table", "attributes": ["text"], "table": {"ab": {"abc": 1}}, "default": 1},
        {"metric": "multiset", "attributes": ["type"], "count": "n"},
    ]
    rule = {"substitute": rng.sample(terms, 3), "insert": {"attribute": "x", "weight": 2}}
    return {"source": graph(), "target": graph(), "costs": {"node": rule, "edge": rule}}


def mutated_request(rng):
    """Return a valid request with one odd value. Unlike most of Schemathesis's, it often reaches a kernel."""
    examples = [example["value"] for example in PAIR_EXAMPLES.values()]
    examples += [json.loads(path.read_text()) for path in sorted(ROOT.glob("examples/*.json"))]
    request = json.loads(
        json.dumps(rng.choice([rng.choice(examples), random_request(rng), metric_request(rng)]))
    )
    method = rng.choice(list(METHODS.values()))
    options = method.options().model_dump(mode="json")
    request |= {"method": method.name, "options": options, "time_limit": 0.1, "seed": 1, "threads": 2}
    request |= {rng.choice(["threshold", "gap", "stall_limit"]): 0.1}
    section = rng.choice([request, options or request, request.get("costs") or request])
    container, key = rng.choice(list(places(section if isinstance(section, dict) else request)))
    container[key] = rng.choice(ODD_VALUES)
    return json.dumps(request)


def test_a_mutated_request_is_refused_or_solved(target):
    rng, solved = random.Random(0), 0
    for _ in range(250 * ROUNDS):
        body = mutated_request(rng)
        response = target.http.post(
            "/ged?wait=60", content=body, headers={"Content-Type": "application/json"}
        )
        assert response.status_code in (200, 422), (response.text, body)
        if response.status_code == 200:
            job = response.json()
            assert job["status"] == "finished", (job.get("error"), body)
            assert 0 <= job["result"]["lower_bound"] <= job["result"]["distance"], body
            solved += 1
    assert solved > 25
