"""What all the papers' methods promise, whatever their options."""

import json
import random

import pytest

from anyged import InputError, solve
from benchmarks.generators import dense_graph, random_graph, unrelated
from benchmarks.suites import load_suite
from solvers.requests.catalogue import METHODS
from tests.support.brute_force import brute_force
from tests.support.checks import check_path, solve_and_check
from tests.support.strategies import random_request

NAMES = [name for name in METHODS if name != "auto"]
FEW_STARTS = {"starts": 4, "ratio": 0.5, "loops": 2, "penalty": 0.5, "first_start": "random"}
EXACT = [
    ("dfs", {}),
    ("dfs", {"first_bound": False}),
    ("dfs", {"first_bound": False, "heuristic": False}),
    ("parallel-dfs", {"paths": 1, "first_bound": False}),
    ("parallel-dfs", {"paths": 8, "heuristic": False}),
    ("astar", {}),
    ("astar", {"first_bound": False, "heuristic": False}),
    ("beam", {"width": 10_000}),
    ("blp", {}),
    ("blp", {"formulation": "oriented"}),
]
INEXACT = [
    ("bipartite", {}),
    ("hausdorff", {}),
    ("beam", {"width": 1}),
    ("beam", {"width": 3, "heuristic": False}),
    ("blp", {"relaxation": True}),
    ("blp", {"relaxation": True, "formulation": "oriented"}),
    ("ipfp", FEW_STARTS),
    ("k-refine", FEW_STARTS | {"k": 4}),
    ("k-refine", FEW_STARTS | {"dummy": False}),
    ("bp-beam", FEW_STARTS),
    ("ibp-beam", FEW_STARTS | {"iterations": 3}),
]


@pytest.fixture(scope="module")
def priced_requests():
    requests = [random_request(random.Random(seed)) for seed in range(150)]
    return [(request, brute_force(request)) for request in requests]


@pytest.mark.parametrize(("method", "options"), EXACT, ids=str)
def test_exact_methods_prove_the_brute_force_distance(priced_requests, method, options):
    for request, truth in priced_requests:
        result = solve_and_check(request, truth, method=method, options=options, threads=2, time_limit=60)
        assert result.stop_reason == "optimal"


@pytest.mark.parametrize(("method", "options"), INEXACT, ids=str)
def test_heuristics_bracket_the_brute_force_distance(priced_requests, method, options):
    for request, truth in priced_requests:
        result = solve_and_check(request, truth, method=method, options=options, threads=2, time_limit=60)
        assert result.stop_reason == ("optimal" if result.optimal else "exhausted")


@pytest.mark.parametrize("suite", ["alkane", "acyclic", "letter-high", "aids-small"])
@pytest.mark.parametrize("method", ["dfs", "parallel-dfs", "astar", "blp"])
def test_exact_methods_prove_the_small_suites(shared, method, suite):
    """The benchmark of the papers runs every method on every pair."""
    for pair in load_suite(shared, suite)[:: 1 if method == "dfs" else 5]:
        result = solve(**pair.request(method=method, time_limit=120))
        assert result.optimal
        assert result.distance == pytest.approx(pair.known, abs=1e-4)


@pytest.mark.parametrize("method", NAMES)
def test_a_time_limit_leaves_a_valid_path(method):
    request = unrelated(90, 200).request()
    for time_limit in (1e-6, 0.05):
        result = solve(**request, method=method, time_limit=time_limit)
        check_path(request, result.to_json())
        assert result.lower_bound < result.distance
        assert result.stop_reason in ("time_limit", "exhausted")


@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("dfs", {}),
        ("parallel-dfs", {}),
        ("astar", {}),
        ("beam", {"width": 10_000, "first_bound": True}),
        ("ipfp", {"loops": 1000, "starts": 1000}),
        ("k-refine", {"k": 9}),
        ("bp-beam", {"loops": 1000, "width": 1000}),
        ("ibp-beam", {"iterations": 10_000, "starts": 1000}),
    ],
    ids=str,
)
def test_a_search_of_hours_streams_and_stops(run_until, method, options):
    seen = []
    request = {"source": dense_graph(60, 0.3, 1), "target": dense_graph(60, 0.3, 2)}
    result = run_until(request | {"method": method, "options": options}, lambda: bool(seen), seen.append)
    assert result.stop_reason == "stopped"
    assert seen[0].stop_reason is None
    check_path(request, result.to_json())


@pytest.mark.parametrize("method", [name for name in NAMES if name != "blp"])
def test_one_thread_and_one_seed_give_one_result(method):
    request = {"source": random_graph(9, 14, 1), "target": random_graph(10, 16, 2)}
    first, second = (solve(**request, method=method, threads=1, seed=7, time_limit=60) for _ in range(2))
    assert first.node_map == second.node_map


@pytest.mark.parametrize(
    ("method", "options", "field"),
    [
        ("k-refine", {"k": 1}, "options.k"),
        ("k-refine", {"k": "3"}, "options.k"),
        ("ipfp", {"ratio": 0}, "options.ratio"),
        ("ipfp", {"starts": 10**9}, "options.starts"),
        ("beam", {"width": True}, "options.width"),
        ("blp", {"formulation": "other"}, "options.formulation"),
        ("bipartite", {"width": 3}, "options.width"),
    ],
)
def test_bad_options_are_named(method, options, field):
    with pytest.raises(InputError) as error:
        solve({"edges": []}, {"edges": []}, method=method, options=options)
    assert error.value.field == field


def test_every_number_among_the_options_is_bounded_and_described():
    for name in NAMES:
        for schema in METHODS[name].options.model_json_schema()["properties"].values():
            assert schema["description"]
            assert schema["type"] not in ("integer", "number") or "maximum" in schema


@pytest.mark.parametrize("method", NAMES)
def test_a_threshold_is_never_decided_wrongly(priced_requests, method):
    for at, (request, truth) in enumerate(priced_requests[:45]):
        threshold = truth * (0.8, 1.001, 1.3)[at % 3]
        result = solve_and_check(request, truth, method=method, threshold=threshold, time_limit=60)
        assert result.within_threshold in (truth <= threshold, None)
        assert result.within_threshold is not None or not METHODS[method].exact
        assert json.loads(json.dumps(result.stats)) == result.stats
