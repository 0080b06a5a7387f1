"""`solve` against the definition of the distance."""

import json
import math
from pathlib import Path

import pytest
from hypothesis import given, settings

from anyged import solve
from benchmarks.suites import load_suite
from solvers.methods.auto import strategy
from tests.support.brute_force import brute_force
from tests.support.checks import check_path, solve_and_check
from tests.support.strategies import requests

CORNER_CASES = json.loads((Path(__file__).parent / "corner-cases.json").read_text())


@pytest.mark.parametrize("case", CORNER_CASES, ids=lambda case: case["name"])
def test_corner_case(case):
    result = solve(**case["request"]).to_json()
    check_path(case["request"], result)
    assert {name: result[name] for name in case["expect"]} == pytest.approx(case["expect"])
    assert result["optimal"] or "threshold" in case["request"]


def each_way(request, truth, **fields):
    """As it is, and without the quick start, which would settle every request that brute force can."""
    yield solve_and_check(request, truth, **fields)
    with pytest.MonkeyPatch.context() as patch:
        patch.delattr(strategy, "quick_start")
        for threads in (1, 2):
            yield solve_and_check(request, truth, threads=threads, **fields)


@settings(max_examples=400)
@given(requests())
def test_auto_proves_the_brute_force_distance(request):
    assert {result.stop_reason for result in each_way(request, brute_force(request))} == {"optimal"}


@settings(max_examples=100)
@given(requests())
def test_a_threshold_is_decided_as_brute_force_decides_it(request):
    truth = brute_force(request)
    for threshold in (0, truth * 0.5, truth * 0.999, truth, truth * 1.5):
        for result in each_way(request, truth, threshold=threshold):
            assert result.within_threshold == (truth <= threshold)


def scaled(cost, factor):
    if isinstance(cost, dict):
        return {name: item if name == "require" else scaled(item, factor) for name, item in cost.items()}
    return [scaled(item, factor) for item in cost] if isinstance(cost, list) else cost * factor


@settings(max_examples=60)
@given(requests())
def test_the_size_of_the_costs_does_not_matter(request):
    truth = brute_force(request)
    for factor in (1e-12, 1 / 3, math.pi, 1e10):
        for result in each_way(request | {"costs": scaled(request["costs"], factor)}, truth * factor):
            assert result.optimal
            assert result.distance == pytest.approx(truth * factor, rel=1e-6, abs=1e-12 * factor)


@settings(max_examples=100)
@given(requests())
def test_huge_costs_beside_small_ones_give_no_false_proof(request):
    for huge in (1e6, 1e12):
        request["costs"]["node"] |= {"insert": huge, "delete": huge}
        for result in each_way(request, brute_force(request)):
            assert result.stop_reason in ("optimal", "exhausted")


@pytest.mark.parametrize(
    "suite",
    [
        "muta-21-30",
        "aids-21-30",
        "protein-21-30",
        "grec-20",
        "letter-high",
        "mao",
        "pah",
        "cmu",
        "aids-small",
    ],
)
def test_known_optima_are_proved(shared, suite):
    for pair in load_suite(shared, suite):
        result = solve(**pair.request(time_limit=120))
        assert result.optimal
        assert result.distance == pytest.approx(pair.known, abs=0.01 if suite == "cmu" else 1e-4)
