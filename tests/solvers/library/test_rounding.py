"""Proofs and decisions at any scale of costs, against exact rational arithmetic."""

import json
import math
import random
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

from anyged import distance_matrix, nearest_neighbors, solve
from solvers.model.granularity import precision_of
from tests.support.brute_force import BruteForce, brute_force
from tests.support.checks import check_path
from tests.support.strategies import random_graph

CASES = {
    case["name"]: case for case in json.loads(Path(__file__).with_name("rounding-cases.json").read_text())
}
# The rounding of a float, and that of the one it is compared with.
ROUNDING = Fraction(1, 2**48)
PI = Fraction(math.pi)
GRANULARITIES = [
    *(Fraction(1, parts) for parts in (1, 4, 9, 10, 2**10, 10**9)),
    PI,
    PI / 10**6,
    Fraction(10**6),
]


def in_floats(value):
    if isinstance(value, dict):
        return {name: in_floats(item) for name, item in value.items()}
    if isinstance(value, list):
        return [in_floats(item) for item in value]
    return float(value) if isinstance(value, Fraction) else value


def multiples(rng, granularity, largest):
    """Draws multiples of `granularity`, of two or three very different sizes."""
    sizes = [1, *(10 ** rng.randint(0, int(math.log10(largest / granularity / 4))) for _ in range(2))]
    return lambda: granularity * (rng.choice(sizes) * rng.randint(1, 3) + rng.choice([0, 0, 1]))


def reals(rng):
    sizes = [10.0 ** rng.randint(-9, 12) for _ in range(3)]
    return lambda: Fraction(rng.choice(sizes) * rng.choice([1, 1 - rng.random() / 10 ** rng.randint(0, 8)]))


def exact_request(rng, cost):
    shape = {"directed": rng.random() < 0.2, "loops": rng.random() < 0.2, "density": 0.5}
    request = {name: random_graph(rng, rng.randint(2, 4), **shape) for name in ("source", "target")}
    request["costs"] = {}
    for kind in ("node", "edge"):
        rule = request["costs"][kind] = {"insert": cost(), "delete": cost(), "substitute": cost()}
        if rng.random() < 0.5:
            rows, columns = (request[side][f"{kind}s"] for side in ("source", "target"))
            rule["substitute"] = {"matrix": [[cost() * rng.randint(0, 1) for _ in columns] for _ in rows]}
    return request | rng.choice([{}, {}, {}, {"anchors": [[0, 1]]}, {"forbidden": [[0, 0], [1, 1]]}])


def exact_cost(request, result):
    oracle = BruteForce(request)
    image, (source, target) = dict(map(tuple, result.node_map)), oracle.positions
    return oracle.cost([target.get(json.dumps(image[json.loads(node)])) for node in source])


def solve_soundly(request, truth, **fields):
    """Also returns the exact cost of the map."""
    bounds = []
    result = solve(**in_floats(request), **fields, threads=1, on_bound=bounds.append)
    cost = exact_cost(request, result)
    assert abs(Fraction(result.distance) - cost) <= ROUNDING * cost
    assert max(bound.lower_bound for bound in [*bounds, result]) <= truth * (1 + ROUNDING)
    assert not result.optimal or cost - truth <= truth / 10**6 + Fraction(1, 10**9)
    if "threshold" in fields and abs(truth - Fraction(fields["threshold"])) > ROUNDING * truth:
        assert result.within_threshold in (truth < fields["threshold"], None)
    return result, cost


@pytest.mark.parametrize("granularity", GRANULARITIES, ids=lambda granularity: f"{float(granularity):.3g}")
def test_costs_with_a_granularity_are_proved_and_decided_exactly(granularity):
    for seed in range(15):
        rng = random.Random(f"{granularity}{seed}")
        request = exact_request(rng, multiples(rng, granularity, min(10**12, granularity * 10**10)))
        truth, method = brute_force(request), rng.choice(["auto", "auto", "dfs", "astar"])
        result, cost = solve_soundly(request, truth, method=method)
        assert result.optimal and cost == truth and result.lower_bound == result.distance
        for threshold in (truth - granularity, truth, truth + granularity)[truth == 0 :]:
            result, _ = solve_soundly(request, truth, method=method, threshold=float(threshold))
            assert result.within_threshold == (truth <= threshold)


@pytest.mark.parametrize("kind", ["multiples", "reals"])
def test_costs_from_a_billionth_to_a_trillion_get_no_false_answer(kind):
    proved = 0
    for seed in range(120):
        rng = random.Random(seed)
        granularity = rng.choice(GRANULARITIES)
        request = exact_request(rng, reals(rng) if kind == "reals" else multiples(rng, granularity, 10**12))
        truth = brute_force(request)
        proved += solve_soundly(request, truth)[0].optimal
        assert solve_soundly(request, truth, threshold=float(truth))[0].within_threshold is not False
        for threshold in (max(0, truth - granularity), truth + granularity):
            solve_soundly(request, truth, threshold=float(threshold))
        result, _ = solve_soundly(request, truth, gap=0.05)
        assert result.stop_reason != "gap" or result.lower_bound >= 0.94999999 * result.distance
    assert proved > 90


def test_real_costs_are_searched_past_the_tolerance_for_a_threshold():
    for seed in range(40):
        rng = random.Random(seed)
        request = exact_request(rng, lambda rng=rng: Fraction(1 + rng.random() / 10**7))
        truth = brute_force(request)
        for share, answer in ((1, True), (1 - 1e-10, False))[: 1 + bool(truth)]:
            assert solve_soundly(request, truth, threshold=float(truth) * share)[0].within_threshold is answer


def test_a_granularity_below_the_rounding_error_gives_no_false_proof():
    for seed in range(30):
        rng = random.Random(seed)
        request = {name: random_graph(rng, rng.randint(3, 5)) for name in ("source", "target")}
        edge = dict.fromkeys(("insert", "delete", "substitute"), Fraction(1, 16))
        request["costs"] = {"node": {"insert": 10**12, "delete": 10**12, "require": ["label"]}, "edge": edge}
        truth = brute_force(request)
        result, cost = solve_soundly(request, truth)
        assert cost == truth or not result.optimal


@pytest.mark.parametrize("name", [name for name in CASES if "source" in CASES[name]["request"]])
def test_recorded_cases(name):
    request, truth = CASES[name]["request"], CASES[name]["distance"]
    result = solve(**request)
    assert result.lower_bound <= truth == result.distance and result.optimal
    if "threshold" in request:
        assert result.within_threshold == (truth <= request["threshold"])


def test_the_nearest_by_one_in_a_billion():
    case = CASES["nearest_by_one_in_a_billion"]
    found = nearest_neighbors(**case["request"])
    assert (found.neighbors[0][0]["distance"], found.exact) == (case["distance"], [True])


@pytest.mark.parametrize("edge_cost", [Fraction(1), Fraction(1, 9), PI / 1000])
def test_neighbors_beside_billions_are_ranked_exactly(edge_cost):
    rng = random.Random(0)
    query, *targets = (random_graph(rng, 3 if at == 0 else 4) for at in range(25))
    costs = {
        "node": {"insert": 10**9, "delete": 10**9, "compare": []},
        "edge": dict.fromkeys(("insert", "delete", "substitute"), edge_cost),
    }
    truths = [brute_force({"source": query, "target": target, "costs": costs}) for target in targets]
    order = sorted(range(len(targets)), key=truths.__getitem__)
    threshold = truths[order[8]]
    for fields, count in (
        ({"k": 5}, 5),
        ({"threshold": float(threshold)}, sum(t <= threshold for t in truths)),
    ):
        found = nearest_neighbors([query], targets, costs=in_floats(costs), threads=1, **fields)
        assert ([each["index"] for each in found.neighbors[0]], found.exact) == (order[:count], [True])


def test_a_matrix_of_real_costs_has_true_bounds_and_is_optimal():
    rng = random.Random(0)
    graphs = [random_graph(rng, 4) for _ in range(5)]
    costs = {"node": {"substitute": math.sqrt(2)}, "edge": {"substitute": math.pi / 3}}
    matrix = distance_matrix(graphs, costs=costs, threads=1, method="dfs")
    assert matrix.optimal.all()
    assert (matrix.lower_bounds < matrix.distances).any()
    np.testing.assert_allclose(matrix.lower_bounds, matrix.distances, rtol=1e-6)
    assert matrix.pair(0, 1).optimal
    looped = distance_matrix(graphs, costs=costs, threads=1)
    assert looped.optimal.all() and (matrix.lower_bounds <= looped.distances).all()
    np.testing.assert_allclose(looped.lower_bounds, matrix.distances, rtol=1e-15)


def test_a_map_is_completed_where_removing_nodes_dwarfs_all_else():
    rng = random.Random(0)
    request = {"source": random_graph(rng, 30), "target": random_graph(rng, 33)}
    request["costs"] = {"node": {"insert": 1e12, "delete": 1e12}}
    result = solve(**request, time_limit=1e-9)
    check_path(request, result.to_json())
    assert 3e12 - 1000 < result.lower_bound <= result.distance < 3e12 + 1000


def test_differences_of_decimals_meet_their_threshold():
    old, new = ({"nodes": [{"id": 0, "x": x}]} for x in (100.1, 100.2))
    costs = {"node": {"substitute": {"metric": "manhattan", "attributes": ["x"]}}}
    result = solve(old, new, costs=costs, threshold=0.1)
    assert (result.distance, result.lower_bound, result.within_threshold) == (0.1, 0.1, True)


@pytest.mark.parametrize(
    ("costs", "granularity"),
    [
        ([3e7, 0.25], 0.25),
        ([2.75, 5.5, 0.825, math.inf], 0.275),
        ([1 / 9, 1], 1 / 9),
        ([2**-10, 3], 2**-10),
        ([2 * math.pi, 3 * math.pi], math.pi),
        ([1e9, 1e9 + 1], 1),
        ([1e9 + 0.001, 0.002], 0.001),
        ([3e-9, 2e-9], 1e-9),
        ([1, math.pi], 0),
        ([1e10, 1, math.pi / 1e6], 0),
    ],
)
def test_the_granularity_of_costs(costs, granularity):
    full_cost = 4 * max(cost for cost in costs if cost < math.inf)
    assert precision_of([np.array(costs, float)], full_cost, 10).gain_granularity == pytest.approx(
        granularity, 1e-15, 0
    )


def test_unit_costs_keep_their_granularity_in_the_largest_graphs():
    assert precision_of([np.array([0.0, 1.0])], 2 * 1_200_000, 1_200_000).gain_granularity == 1
