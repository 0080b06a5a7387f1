"""`graph_edit_distance` means what NetworkX's does, and is right where that is wrong."""

import inspect
import random

import networkx as nx
import pytest

from anyged import graph_edit_distance
from tests.support.brute_force import brute_force
from tests.support.strategies import random_graph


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


def test_the_signature_is_networkxs():
    theirs = [name for name in inspect.signature(nx.graph_edit_distance).parameters if "backend" not in name]
    assert list(inspect.signature(graph_edit_distance).parameters) == theirs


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
