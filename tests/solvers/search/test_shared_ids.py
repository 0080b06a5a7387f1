"""Tests that nodes keep their ids where that costs nothing, and the preset `named`, on both back ends."""

import random
import time

import networkx as nx
import numpy as np
import pytest

from anyged import Collection, distance_matrix, nearest_neighbors, solve
from benchmarks.differential.limits import LIMITS, lowered
from solvers.requests.checking import check_request
from solvers.search.backend import choose_backend
from solvers.search.shared_ids import path_keeping_ids, start_from_ids
from solvers.search.stopping import StoppingRules
from tests.support.brute_force import brute_force
from tests.support.checks import solve_and_check
from tests.support.strategies import random_graph


@pytest.fixture(params=["dense", "sparse"])
def backend(request):
    with lowered(LIMITS.get(request.param, {})):
        yield


def reordered(graph, rng, names=None):
    """Return the graph with its nodes and edges in a new order, and with the ids in `names` replaced."""
    copy = nx.Graph()
    copy.add_nodes_from(rng.sample(list(graph), len(graph)))
    copy.add_edges_from(rng.sample(list(graph.edges), len(graph.edges)))
    return nx.relabel_nodes(copy, names or {})


def renamed(result):
    return {a: b for a, b in result.node_map if a != b}


SYMMETRIC = [
    nx.cycle_graph(9),
    nx.balanced_tree(2, 3),
    nx.petersen_graph(),
    nx.star_graph(7),
    nx.grid_graph([4, 4]),
]


@pytest.mark.parametrize("graph", SYMMETRIC)
def test_a_removed_edge_is_the_only_edit(graph, backend):
    rng = random.Random(0)
    target = reordered(graph, rng)
    edge = rng.choice(list(graph.edges))
    target.remove_edge(*edge)
    for result in (solve(graph, target), distance_matrix([graph, target]).pair(0, 1)):
        assert (renamed(result), result.optimal) == ({}, True)
        assert [set(edit["source"]) for edit in result.edit_path] == [set(edge)]


@pytest.mark.parametrize("costs", ["unit", {"edge": {"insert": 2**0.5, "delete": 3**0.5}}])
@pytest.mark.parametrize("graph", SYMMETRIC)
def test_only_a_renamed_node_changes_its_id(graph, costs, backend):
    rng = random.Random(1)
    node = rng.choice(list(graph))
    result = solve(graph, reordered(graph, rng, {node: "new"}), costs=costs)
    assert (result.distance, renamed(result)) == (0, {node: "new"})


def test_a_symmetric_tree_keeps_its_ids_beside_several_new_ones():
    for nodes in (12, 30, 1000):
        graph, names = nx.full_rary_tree(2, nodes), {1: "a", 5: "b", nodes - 2: "c"}
        result = solve(graph, reordered(graph, random.Random(0), names), threads=1)
        assert (result.distance, renamed(result)) == (0, names)


@pytest.mark.parametrize("seed", range(20))
def test_no_distance_changes_and_constraints_hold(seed, backend):
    rng = random.Random(seed)
    source, target = (random_graph(rng, rng.randint(2, 5), seed % 2 == 0, labels=1) for _ in "st")
    (a, b, *_), (c, d, *_) = ([node["id"] for node in graph["nodes"]] for graph in (source, target))
    costs = rng.choice(
        [
            "unit",
            {"node": {"require": ["id"]}},
            {"node": {"require": ["id"], "substitute": 3, "compare": ["label"]}},
        ]
    )
    request = {"source": source, "target": target, "costs": costs, "forbidden": [[b, b if seed % 3 else d]]}
    if costs == "unit":
        request["anchors"] = [[a, c]]
    if request["forbidden"][0][1] not in [node["id"] for node in target["nodes"]]:
        del request["forbidden"]
    assert solve_and_check(request, brute_force(request)).optimal


def test_a_given_map_is_left_as_it_is():
    pair = {"edges": [["a", "b"]]}
    assert renamed(solve(pair, pair, initial_map=[["a", "b"], ["b", "a"]])) == {"a": "b", "b": "a"}


def differences(first, second):
    edges = [set(map(frozenset, graph.edges)) for graph in (first, second)]
    return len(set(first) ^ set(second)) + len(edges[0] ^ edges[1])


def test_named_counts_the_differences_at_every_size():
    rng = random.Random(0)
    graphs = [
        reordered(nx.gnm_random_graph(nodes, 3 * nodes, seed), rng, {0: f"only in {seed}"})
        for seed, nodes in enumerate([8, 9, 50, 100, 300, 3000])
    ]
    expected = [[differences(a, b) for b in graphs] for a in graphs]
    matrix = distance_matrix(graphs, costs="named")
    assert matrix.distances.tolist() == expected and matrix.optimal.all()
    found = nearest_neighbors(graphs[3:4], Collection(graphs), costs="named", k=3)
    assert [each["distance"] for each in found.neighbors[0]] == sorted(expected[3])[:3] and found.exact[0]
    result = solve(graphs[4], graphs[5], costs="named")
    assert (result.distance, result.optimal, result.warnings) == (expected[4][5], True, [])


def test_unrelated_molecules_that_share_their_atoms_numbers_are_solved():
    """Their best map gives up so many ids that the search with a bonus for ids runs."""
    ibuprofen, caffeine = "CC(C)Cc1ccc(cc1)C(C)C(=O)O", "CN1C=NC2=C1C(=O)N(C)C(=O)N2C"
    result = solve(*({"format": "smiles", "data": text} for text in (ibuprofen, caffeine)), threads=1)
    assert (result.distance, result.optimal) == (15, True)


def tied_pair(substitute):
    """Return a request for 200 nodes with different labels and no common edge, whose ids can all be kept."""
    source, target = nx.empty_graph(200), nx.empty_graph(range(199, -1, -1))
    for graph in source, target:
        nx.set_node_attributes(graph, {node: at for at, node in enumerate(graph)}, "label")
    source.add_edge(0, 1, kind="a")
    target.add_edge(2, 3, kind="b")
    costs = {"node": {"substitute": substitute}, "edge": {"require": ["kind"]}}
    return {"source": source, "target": target, "costs": costs}


def test_one_slow_call_of_a_cost_function_does_not_lose_the_ids():
    pauses = [0.1]

    def substitute(old, new):
        time.sleep(pauses.pop() if pauses else 0)
        return 0

    result = solve(**tied_pair(substitute), time_limit=100)
    assert (result.distance, renamed(result)) == (2, {})


def test_a_report_keeps_the_ids_while_the_ending_search_refuses_new_callbacks():
    checked = check_request(tied_pair(lambda old, new: 0))
    backend = choose_backend(checked.method, checked.labelled_source, checked.labelled_target, checked.costs)
    search = backend.new_search(StoppingRules(100))
    same_id = start_from_ids(backend, search, checked.source, checked.target, checked.costs.node)
    search.offer_map(np.roll(same_id, 1))
    backend.folded.callback.is_late = lambda: True
    assert (path_keeping_ids(backend, search, same_id).nodes.image == same_id).all()
