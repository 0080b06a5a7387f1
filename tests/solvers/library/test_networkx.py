"""NetworkX's four functions mean what its own do, and are right where those are wrong."""

import inspect
import math
import random
import threading
import traceback
from itertools import pairwise

import networkx as nx
import numpy as np
import pytest
from networkx.algorithms.tests import test_similarity as networkx_tests

import anyged
from anyged import (
    InputError,
    distance_matrix,
    graph_edit_distance,
    optimal_edit_paths,
    optimize_edit_paths,
    optimize_graph_edit_distance,
)
from tests.support.brute_force import brute_force
from tests.support.strategies import random_graph

FUNCTIONS = [
    "graph_edit_distance",
    "optimal_edit_paths",
    "optimize_edit_paths",
    "optimize_graph_edit_distance",
]
NETWORKX_TESTS = [
    name
    for name, test in vars(networkx_tests.TestSimilarity).items()
    if name.startswith("test") and any(function in inspect.getsource(test) for function in FUNCTIONS)
]
# The assertion at which each test stops, for the reasons in docs/python.md.
WRONG_IN_NETWORKX = {
    "test_graph_edit_distance_roots_and_timeout": "timeout=0.0001) is None",
    "test_symmetry_with_custom_matching": "assert",
}


def same_label(first, second):
    return first["label"] == second["label"]


def labels_differ(first, second):
    return first["label"] != second["label"]


ARGUMENTS = [
    {},
    {"node_match": same_label},
    {"edge_match": same_label},
    {"node_match": same_label, "node_subst_cost": lambda a, b: 0.25, "edge_subst_cost": labels_differ},
    {"node_del_cost": lambda node: 1 + node["label"], "edge_ins_cost": lambda edge: 0.5 + edge["label"]},
    {"node_ins_cost": lambda node: 3, "edge_del_cost": lambda edge: 2 * edge["label"]},
    {"node_match": same_label, "edge_match": same_label, "upper_bound": 4},
    {"timeout": 60, "upper_bound": float("inf")},
]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_signature_is_networkxs(name):
    def positional(module):
        parameters = inspect.signature(getattr(module, name)).parameters.values()
        return [(each.name, each.default) for each in parameters if each.kind is each.POSITIONAL_OR_KEYWORD]

    assert positional(anyged) == positional(nx)


@pytest.mark.parametrize("name", NETWORKX_TESTS)
def test_networkxs_own_tests(name, monkeypatch):
    for function in FUNCTIONS:
        monkeypatch.setattr(nx, function, getattr(anyged, function))
        monkeypatch.setattr(networkx_tests, function, getattr(anyged, function), raising=False)
    test = getattr(networkx_tests.TestSimilarity(), name)
    if name not in WRONG_IN_NETWORKX:
        test()
        return
    with pytest.raises(AssertionError) as failure:
        test()
    assert WRONG_IN_NETWORKX[name] in traceback.extract_tb(failure.tb)[-1].line


@pytest.mark.parametrize("arguments", ARGUMENTS)
@pytest.mark.parametrize("directed", [False, True])
def test_agrees_with_networkx_on_simple_graphs(arguments, directed):
    rng = random.Random(1)
    for _ in range(8):
        graphs = [nx.node_link_graph(random_graph(rng, rng.randint(1, 4), directed)) for _ in range(2)]
        assert graph_edit_distance(*graphs, **arguments) == nx.graph_edit_distance(*graphs, **arguments)


@pytest.mark.parametrize("seed", range(30))
def test_agrees_with_brute_force_on_loops_parallel_edges_and_roots(seed):
    rng = random.Random(seed)
    source, target = (random_graph(rng, rng.randint(1, 4), seed % 2 == 0, seed % 3 == 0, True) for _ in "st")
    roots = (0, 0) if seed % 5 < 2 else None
    costs = {"node": {"substitute": 3}}
    truth = brute_force({"source": source, "target": target, "costs": costs, "anchors": roots and [roots]})
    graphs = nx.node_link_graph(source), nx.node_link_graph(target)
    arguments = {
        "node_subst_cost": lambda a, b: 3 * labels_differ(a, b),
        "edge_match": same_label,
        "roots": roots,
    }
    assert graph_edit_distance(*graphs, **arguments) == truth
    assert graph_edit_distance(*graphs, **arguments, upper_bound=truth) == truth
    assert graph_edit_distance(*graphs, **arguments, upper_bound=truth + 9) == truth
    assert graph_edit_distance(*graphs, **arguments, upper_bound=truth - 0.5) is None


def test_any_hashable_is_a_node():
    center = frozenset({1})
    star = nx.star_graph([center, (0, 1), object()])
    assert graph_edit_distance(star, nx.star_graph(2), roots=(center, 0), upper_bound=5) == 0


def test_a_timeout_gives_the_best_so_far():
    source, target = nx.gnm_random_graph(60, 400, seed=1), nx.gnm_random_graph(60, 400, seed=2)
    assert 0 < graph_edit_distance(source, target, timeout=0.1) < 800


def test_errors_are_networkxs():
    with pytest.raises(nx.NodeNotFound):
        graph_edit_distance(nx.path_graph(2), nx.path_graph(2), roots=(0, 5))
    with pytest.raises(nx.NetworkXError):
        graph_edit_distance(nx.path_graph(2), nx.path_graph(2), timeout=0)


def labelled(*labels):
    graph = nx.path_graph(len(labels))
    nx.set_node_attributes(graph, dict(enumerate(labels)), "label")
    return graph


@pytest.mark.parametrize(
    ("cost", "distance"),
    [(-2e-16, 0), (np.float32(-1e-7), 0), (np.array([[0.25]]), 0.5), (np.array([0.25]), 0.5), (np.True_, 2)],
)
def test_a_cost_is_whatever_numpy_takes_for_a_number(cost, distance):
    assert (
        graph_edit_distance(nx.path_graph(2), nx.path_graph(2), node_subst_cost=lambda a, b: cost) == distance
    )


@pytest.mark.parametrize("cost", [-0.5, math.nan, None, "1", np.ones(2)])
def test_other_costs_are_refused(cost):
    with pytest.raises(InputError, match="is not a number from 0"):
        graph_edit_distance(nx.path_graph(2), nx.path_graph(2), node_del_cost=lambda node: cost)


def test_a_plain_number_is_a_cost():
    source, target = labelled(*"abc"), labelled(*"ax")
    assert graph_edit_distance(source, target, node_del_cost=0, edge_del_cost=2.5) == 2.5
    assert graph_edit_distance(source, target, node_subst_cost=0.25) == 2.5
    assert graph_edit_distance(source, target, same_label, node_subst_cost=0.25) == 2.25


@pytest.mark.parametrize("seed", range(20))
def test_infinite_removals_against_brute_force(seed):
    rng = random.Random(seed)
    source, target = (random_graph(rng, rng.randint(1, 4)) for _ in "st")
    by_label = {
        edit: [rng.choice([0.3, 2, math.inf]), 1] for edit in ("node_del", "node_ins", "edge_del", "edge_ins")
    }

    def vector(graph, edit):
        return {"vector": [by_label[edit][element["label"]] for element in graph[f"{edit[:4]}s"]]}

    costs = {
        kind: {
            "delete": vector(source, f"{kind}_del"),
            "insert": vector(target, f"{kind}_ins"),
            "substitute": 7,
        }
        for kind in ("node", "edge")
    }
    truth = brute_force({"source": source, "target": target, "costs": costs})
    arguments = {f"{edit}_cost": lambda element, at=at: at[element["label"]] for edit, at in by_label.items()}
    arguments |= {f"{kind}_subst_cost": lambda a, b: 7 * labels_differ(a, b) for kind in costs}
    graphs = nx.node_link_graph(source), nx.node_link_graph(target)
    expected = None if truth == math.inf else pytest.approx(truth)
    assert (
        graph_edit_distance(*graphs, **arguments) == optimal_edit_paths(*graphs, **arguments)[1] == expected
    )


def test_a_graph_without_edges_goes_with_either_direction():
    assert graph_edit_distance(nx.Graph(), nx.DiGraph([(0, 1), (1, 0)])) == 4
    assert graph_edit_distance(nx.path_graph(2), nx.empty_graph(2, nx.DiGraph)) == 1
    with pytest.raises(InputError, match="directed"):
        graph_edit_distance(nx.path_graph(2), nx.DiGraph([(0, 1)]))


def test_roots_may_be_a_list_of_pairs():
    path, grid = nx.path_graph(4), nx.grid_2d_graph(2, 2)
    assert graph_edit_distance(path, path, roots=[(0, 0), (3, 3)]) == 0
    assert graph_edit_distance(path, path, roots=[(0, 0), (3, 1)]) == 2
    assert graph_edit_distance(grid, grid, roots=[(0, 0), (1, 1)]) == 0


@pytest.mark.parametrize(
    "values",
    [(2, 2.0), ((1,), [1]), (1, True), (0.0, -0.0), (np.float32(1), 1.0), ({"a": [2]}, {"a": [2.0]})],
)
def test_functions_see_every_value_that_they_can_tell_apart(values):
    def cost(old, new):
        return float(repr(old) != repr(new))

    source, target = labelled(*values), labelled(values[1], values[1])
    assert graph_edit_distance(source, target, node_subst_cost=cost) == 1
    assert distance_matrix([source], [target], costs={"node": {"substitute": cost}}).distances[0, 0] == 1


def test_the_generators_improve_up_to_the_distance():
    source, target = nx.gnm_random_graph(12, 24, seed=1), nx.gnm_random_graph(12, 24, seed=2)
    distance = graph_edit_distance(source, target)
    for bound in (None, distance + 6):
        costs = list(optimize_graph_edit_distance(source, target, upper_bound=bound))
        assert all(earlier > later for earlier, later in pairwise(costs))
        assert (costs[0] <= (bound or math.inf), costs[-1]) == (True, distance)
    assert list(optimize_edit_paths(source, target, upper_bound=distance - 1)) == []


def test_a_generator_searches_only_while_it_is_asked():
    """These graphs would take years to prove."""
    source, target = nx.gnm_random_graph(60, 400, seed=1), nx.gnm_random_graph(60, 400, seed=2)
    threads = set(threading.enumerate())
    paths = optimize_edit_paths(source, target)
    nodes, edges, cost = next(paths)
    assert cost == sum(None in edit for edit in nodes + edges)
    assert set(threading.enumerate()) <= threads
    assert 0 < list(optimize_edit_paths(source, target, strictly_decreasing=False, timeout=0.05))[-1][2] < 800
