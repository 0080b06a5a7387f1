"""One rule of exactness, whatever the size of the graphs and the function that is called."""

import json
import math
from pathlib import Path
from types import SimpleNamespace

import networkx as nx
import numpy as np
import pytest

import anyged
from benchmarks.differential.entries import check_seed
from solvers.model import tolerance
from solvers.search.incumbent import BOUND, THRESHOLD_GAIN, offer_bound
from solvers.search.state import new_incumbent
from solvers.search.stopping import StoppingRules

CASES = {
    case["name"]: case for case in json.loads(Path(__file__).with_name("exactness-cases.json").read_text())
}
FUNCTIONS = {"<lambda a, b: 0>": lambda a, b: 0, "<lambda a, b: True>": lambda a, b: True}


def request_of(name):
    """Return the case's arguments, with functions in place of their texts, and its true distance."""

    def with_functions(fields):
        return {
            key: FUNCTIONS.get(value, value) if isinstance(value, str) else value
            for key, value in fields.items()
        }

    request = json.loads(json.dumps(CASES[name]["request"]), object_hook=with_functions)
    for key in request.keys() & {"G1", "G2"}:
        request[key] = nx.node_link_graph(request[key], multigraph=False, edges="edges")
    return request, CASES[name]["distance"]


@pytest.mark.parametrize("name", ["large-target-missed", "large-target-false-optimum"])
def test_the_granularity_of_small_graphs_does_not_round_the_bound_of_a_large_one(name):
    request, distance = request_of(name)
    result = anyged.nearest_neighbors(**request)
    [found] = result.neighbors[0]
    assert (found["distance"], found["optimal"], result.exact[0]) == (distance, True, True)


def test_a_negative_node_gain_does_not_hide_the_overflow_of_parallel_edges():
    request, distance = request_of("parallel-edges-false-optimum")
    result = anyged.distance_matrix(**request)
    assert (result.distances[0, 0], result.optimal[0, 0]) == (distance, True)


@pytest.mark.parametrize("name", ["function-loses-step", "huge-removal-past-160"])
def test_large_graphs_keep_their_granularity_beside_huge_removals(name):
    request, distance = request_of(name)
    result = anyged.solve(**request, time_limit=60)
    assert (result.distance, result.lower_bound, result.optimal) == (distance, distance, True)


def test_the_networkx_distance_of_large_graphs_is_exact_beside_huge_removals():
    request, distance = request_of("function-loses-step-networkx")
    assert anyged.graph_edit_distance(**request) == distance


def test_huge_removals_make_no_false_ties_among_optimal_paths():
    request, distance = request_of("ties-that-are-not")
    paths, cost = anyged.optimal_edit_paths(**request)
    assert (len(paths), cost) == (2, distance)


def test_a_shared_id_is_not_kept_where_that_costs_a_little_more_than_removing_everything():
    source, target = ({"nodes": [{"id": "a", "label": label}], "edges": []} for label in (0, 1))
    result = anyged.solve(source, target, costs={"node": {"substitute": 2.189}})
    assert result.distance == sum(edit["cost"] for edit in result.edit_path) == 2


def test_a_bound_without_a_function_is_not_rounded_past_the_cost_of_a_mismatch(monkeypatch):
    monkeypatch.setattr("solvers.model.sparse.records._MAX_CALLS", 0)
    source, target = nx.path_graph(200), nx.path_graph(200)
    nx.set_node_attributes(source, "a", "kind")
    nx.set_node_attributes(target, {node: "b" if node < 3 else "a" for node in target}, "kind")
    rule = {"substitute": lambda old, new: 0, "mismatch": {"attributes": ["kind"], "cost": 0.125}}
    result = anyged.solve(source, target, costs={"node": rule}, time_limit=60)
    assert result.lower_bound == result.distance == 0.375


def test_a_path_that_pays_removals_which_were_factored_out_is_not_rounded(monkeypatch):
    """The sample is made to miss that the function forbids every match."""
    monkeypatch.setattr("solvers.requests.catalogue.MAX_DENSE_NODES", -1)
    monkeypatch.setattr("solvers.model.sparse.records._MAX_CALLS", 0)
    monkeypatch.setattr("solvers.model.sparse.exactness.SampledCosts.sample", np.array([1.001]))
    node = {"insert": 1e9, "delete": 1e9, "substitute": lambda old, new: math.inf}
    costs = {"node": node, "edge": {"insert": 1.001, "delete": 1.001, "substitute": 1.001}}
    result = anyged.solve(nx.path_graph(3), nx.path_graph(2), costs=costs, stall_limit=1)
    assert result.lower_bound <= result.distance == 5_000_000_003.003


@pytest.mark.parametrize("granularity", [0.0, 0.001, 1.0])
@pytest.mark.parametrize("fixed_cost", [0.0, 1e9, 6.2e13, 3e15])
def test_a_search_that_ends_at_its_cutoff_decides_the_threshold(fixed_cost, granularity):
    scale = SimpleNamespace(
        fixed_cost=fixed_cost,
        base_cost=1000.0,
        cost_granularity=granularity,
        gain_granularity=granularity,
        rounding_error=1e-11,
    )
    for threshold in fixed_cost + np.random.default_rng(0).uniform(0, 900, 200):
        incumbent = new_incumbent(scale, StoppingRules(60, cutoff=threshold), 1)
        offer_bound(incumbent, incumbent.values[THRESHOLD_GAIN])
        bound = tolerance.lower_bound(scale, incumbent.values[BOUND])
        assert tolerance.within(threshold, math.inf, bound) is False


# The last seeds draw corners that the first ones miss: a rounded pairing, gains that overflow 16 bits,
# bounds that meet before the granularity is known, and removals that only just dwarf a function's costs.
@pytest.mark.parametrize("seed", [*range(16), 59, 1022, 5413, 4146, 6056, 20580, 30274, 40167])
def test_every_entry_agrees_with_brute_force(seed):
    assert check_seed(seed) == []
