"""Tests the one-call way for tiny pairs against the general way, and against brute force."""

import random

import networkx as nx
import pytest

from anyged import InputError, graph_edit_distance, solve
from solvers.library import tiny
from solvers.library.solve import solve_checked
from solvers.requests.checking import check_request, parse_request
from tests.support.brute_force import brute_force
from tests.support.checks import solve_and_check
from tests.support.graph_sets import random_costs
from tests.support.strategies import random_graph

SAME_FIELDS = "distance", "lower_bound", "optimal", "stop_reason", "normalized", "costs", "warnings", "method"


def random_request(seed, max_nodes):
    rng = random.Random(seed)
    shape = {"directed": rng.random() < 0.4, "loops": rng.random() < 0.3, "labels": rng.choice([1, 2, 4])}
    source, target = (random_graph(rng, rng.randint(1, max_nodes), **shape) for _ in "st")
    costs = random_costs(rng)
    for rule in costs.values():
        rule.pop("require", None)
    return {"source": source, "target": target, "costs": costs}


@pytest.mark.parametrize("seed", range(60))
def test_the_result_is_that_of_the_general_way(seed):
    request = random_request(seed, 8)
    assert tiny.is_plain_and_tiny(parse_request(request))
    general = solve_checked(check_request(request))
    result = solve_and_check(request, general.distance)
    assert general.stats.keys() >= {"threads", "workers"} <= result.stats.keys()
    if general.lower_bound == general.distance:
        assert [getattr(result, name) for name in SAME_FIELDS] == [
            getattr(general, name) for name in SAME_FIELDS
        ]


@pytest.mark.parametrize("seed", range(30))
def test_networkx_costs_against_brute_force(seed):
    request = random_request(seed, 4)
    graphs = [nx.node_link_graph(request[side], edges="edges") for side in ("source", "target")]
    arguments = {}
    for kind, rule in request["costs"].items():
        arguments |= {f"{kind}_del_cost": rule["delete"], f"{kind}_ins_cost": rule["insert"]}
        if seed % 2:
            arguments |= {f"{kind}_match": dict.__eq__, f"{kind}_subst_cost": rule["substitute"]}
        else:
            arguments[f"{kind}_subst_cost"] = lambda a, b, cost=rule["substitute"]: cost * (a != b)
    assert graph_edit_distance(*graphs, **arguments) == pytest.approx(
        brute_force(request), rel=1e-6, abs=1e-9
    )


def test_a_search_that_runs_out_of_steps_is_finished_by_the_later_stages():
    graphs = [nx.gnm_random_graph(12, 30, seed) for seed in (1, 2)]
    request = {"source": graphs[0], "target": graphs[1]}
    assert tiny.search_parsed(parse_request(request)).is_cut_short
    result = solve(*graphs)
    assert result.optimal and result.distance == solve_checked(check_request(request)).distance
    assert graph_edit_distance(*graphs) == result.distance


def test_on_bound_sees_the_result_before_it_ends():
    seen = []
    result = solve(nx.path_graph(3), nx.cycle_graph(3), on_bound=seen.append)
    assert [(each.distance, each.stop_reason) for each in (*seen, result)] == [(1, None), (1, "optimal")]


def test_costs_that_change_between_calls_are_read_again():
    costs = {"node": {"insert": 1}}
    pair = nx.empty_graph(1), nx.empty_graph(2)
    solve(*pair, costs=costs).costs["node"]["compare"].append("x")
    assert solve(*pair, costs=costs).costs["node"]["compare"] == []
    costs["node"]["insert"] = 2
    assert solve(*pair, costs=costs).distance == 2
    costs["node"]["insert"] = True
    with pytest.raises(InputError, match=r"costs\.node\.insert"):
        solve(*pair, costs=costs)
