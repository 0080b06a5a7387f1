"""Checks whole requests against brute force, with the search for large graphs forced on."""

import math
import random

import pytest

from anyged import InputError, solve
from solvers.costs.tables import cost_table
from solvers.requests.checking import check_request
from tests.solvers.methods.auto.large.conftest import measured_request
from tests.support.brute_force import brute_force
from tests.support.checks import check_path, solve_and_check
from tests.support.strategies import random_graph, random_request

pytestmark = pytest.mark.usefixtures("always_sparse", "tables")


def request_with_functions(rng):
    def cost(old, new):
        return math.inf if old["label"] - new["label"] == 2 else abs(old["label"] - new["label"]) * 0.75

    graphs = {
        name: random_graph(rng, 4, multigraph=True, loops=True, labels=4) for name in ("source", "target")
    }
    return graphs | {"costs": {"node": {"substitute": cost}, "edge": {"substitute": cost}}}


def with_listed_costs(request):
    """Return the same request with each substitution spelt out, from the dense tables."""
    checked, rules = check_request(request), {}
    for resolved, part in zip(checked.costs[:2], ("nodes", "edges"), strict=True):
        rows, columns = getattr(checked.labelled_source, part), getattr(checked.labelled_target, part)
        table = cost_table(resolved, rows, columns).substitute[rows.of_element][:, columns.of_element]
        matrix = [[None if cost == math.inf else cost for cost in row] for row in table.tolist()]
        rules[resolved.kind] = {"delete": resolved.rule.delete, "substitute": {"matrix": matrix}}
    return request | {"costs": rules}


def test_it_proves_the_distance():
    for seed in range(100):
        request = random_request(random.Random(seed))
        result = solve_and_check(request, brute_force(request), threads=1 + seed % 2, time_limit=600)
        assert result.optimal, seed


@pytest.mark.parametrize("make", [measured_request, request_with_functions])
def test_metrics_and_functions_give_what_their_tables_give(make):
    for seed in range(40):
        request = make(random.Random(seed))
        listed, result = with_listed_costs(request), solve(**request, threads=1, time_limit=600)
        check_path(listed, result.to_json())
        assert (result.distance, result.optimal) == (pytest.approx(brute_force(listed)), True), seed


def test_a_threshold_is_decided_on_either_side_of_the_distance():
    for seed in range(40):
        request = random_request(random.Random(seed))
        truth = brute_force(request)
        assert solve_and_check(request, truth, threshold=truth + 1e-3, threads=1).within_threshold
        if truth > 0.01:
            assert (
                solve_and_check(request, truth, threshold=truth - 0.01, threads=1).within_threshold is False
            )


def test_with_no_time_it_still_gives_a_whole_path_that_obeys_the_constraints():
    for seed in range(60):
        request = random_request(random.Random(seed))
        solve_and_check(request, brute_force(request), time_limit=1e-9)


@pytest.mark.parametrize(("value", "error"), [(lambda: -1, InputError), (lambda: 1 / 0, ZeroDivisionError)])
def test_a_function_that_fails_ends_the_search_with_its_error(value, error):
    graphs = [random_graph(random.Random(seed), 6, labels=6) for seed in range(2)]
    with pytest.raises(error):
        solve(*graphs, costs={"node": {"substitute": lambda old, new: value()}}, time_limit=600)


def test_an_anchor_that_a_function_forbids_is_refused():
    graph = {"nodes": [{"id": 1, "label": 1}, {"id": 2, "label": 2}]}
    costs = {"node": {"substitute": lambda old, new: 0 if old == new else math.inf}}
    with pytest.raises(InputError, match=r"anchors\[0\]"):
        solve(graph, graph, costs=costs, anchors=[[1, 2]])
