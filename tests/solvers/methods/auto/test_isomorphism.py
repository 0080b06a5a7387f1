import copy
import itertools
import random

import networkx as nx
import pytest

from anyged import solve
from benchmarks import generators
from benchmarks.pairs import shuffled
from benchmarks.regular_graphs import cai_furer_immerman, latin_square, switched
from solvers.methods.auto.isomorphism import search as isomorphism
from solvers.methods.auto.isomorphism.search import IsomorphismSearch, may_be_isomorphic
from solvers.model.sparse import folding
from tests.support.brute_force import brute_force
from tests.support.searches import backend_and_search, best_distance
from tests.support.strategies import random_request, random_rule


def node_link(graph):
    return nx.node_link_data(nx.convert_node_labels_to_integers(graph), edges="edges")


def decided(request, is_sparse=False):
    """Return the search after the isomorphism search alone has run, and the work that it took."""
    _, search = backend_and_search(request, is_sparse)
    return search, sum(IsomorphismSearch(search).steps()) if may_be_isomorphic(search) else 0


COPIED = {
    "grid": generators.grid(9, 12),
    "tree": generators.tree(150),
    "dense": generators.dense_graph(60, 0.4),
    "labelled": generators.sparse_labelled(150),
    "directed": generators.control_flow(100),
    "regular": node_link(nx.random_regular_graph(3, 60, seed=1)),
    "cliques": node_link(nx.ring_of_cliques(6, 6)),
    "latin square": node_link(latin_square(7, seed=1)),
    "cycles": node_link(nx.disjoint_union_all(map(nx.cycle_graph, [3, 3, 4, 4, 6, 6, 8]))),
}


@pytest.mark.parametrize("is_sparse", [False, True])
@pytest.mark.parametrize("name", COPIED)
def test_a_shuffled_copy_is_matched(name, is_sparse):
    search, _ = decided(generators.shuffled_copy(name, COPIED[name]).request(), is_sparse)
    assert best_distance(search) == 0


def near_copy_request(rng):
    """Return a graph and a copy in which one label or one end of an edge may differ, under any costs."""
    request = random_request(rng, 5, 2)
    source, target = request["source"], copy.deepcopy(request["source"])
    if rng.random() < 0.4:
        rng.choice(target["nodes"] + target["edges"])["label"] = rng.randrange(3)
    elif target["edges"] and rng.random() < 0.7:
        moved = rng.choice(target["edges"])
        ends = moved["source"], rng.choice(target["nodes"])["id"]
        if all({edge["source"], edge["target"]} != set(ends) for edge in target["edges"]):
            moved["target"] = ends[1]
    costs = {
        kind: random_rule(rng, len(source[f"{kind}s"]), len(source[f"{kind}s"])) for kind in ("node", "edge")
    }
    request = {"source": source, "target": target, "costs": rng.choice([costs, "unit"])}
    if "require" not in costs["node"] and rng.random() < 0.3:
        request[rng.choice(["anchors", "forbidden"])] = [[0, rng.randrange(2)]]
    return request


@pytest.mark.parametrize("backend", ["dense", "sparse", "sparse without tables"])
def test_the_bound_is_true_and_above_0_where_all_edits_cost(backend, monkeypatch):
    if backend == "sparse without tables":
        monkeypatch.setattr(folding, "_MAX_TABLE_ENTRIES", 0)
    refuted = 0
    for seed in range(80):
        request = near_copy_request(random.Random(f"{backend} {seed}"))
        truth, (search, _) = brute_force(request), decided(request, backend != "dense")
        assert search.lower_bound <= truth + 1e-9
        if request["costs"] == "unit" and len(request) == 3 and may_be_isomorphic(search):
            assert (search.lower_bound > 0, best_distance(search) > 0) == (truth > 0, truth > 0)
            refuted += truth > 0
    assert refuted > 3


def test_skipping_symmetric_partners_loses_no_isomorphism(monkeypatch):
    """Unions of cycles and cubic graphs look alike to refinement, and have partners of several orbits."""
    monkeypatch.setattr(isomorphism, "_COSTLY_FRACTION", 0.0)
    parts = [nx.circular_ladder_graph(3), nx.complete_bipartite_graph(3, 3), nx.circular_ladder_graph(6)]
    unions = [[0, 0, 1, 1], [0, 1, 1, 1], [0, 0, 2], [0, 1, 2], [1, 1, 2]]
    for seed, (first, second) in enumerate(itertools.product(unions * 2, unions)):
        source, target = (
            shuffled(node_link(nx.disjoint_union_all(parts[at] for at in union)), f"{seed} {side}")
            for side, union in enumerate((first, second))
        )
        search, _ = decided({"source": source, "target": target})
        assert (best_distance(search) == 0, search.lower_bound == 0) == (first == second, first == second)


def test_graphs_with_many_symmetries_are_told_apart_without_trying_them_all():
    base = nx.random_regular_graph(3, 60, seed=0)  # 2**31 automorphisms
    source, target = (node_link(cai_furer_immerman(base, twisted)) for twisted in (False, True))
    search, work = decided({"source": source, "target": shuffled(target, 0)}, is_sparse=True)
    assert search.lower_bound == 2 and work < 1e9


NEAR_COPIES = {
    "random": nx.random_regular_graph(10, 300, seed=0),
    "latin square": latin_square(8, seed=0),
    "paley, on the dense back end": nx.Graph(nx.paley_graph(37)),
}


@pytest.mark.parametrize("name", NEAR_COPIES)
def test_auto_finds_two_switched_edges_in_a_regular_graph(name):
    graph = NEAR_COPIES[name]
    target = shuffled(node_link(switched(graph, seed=0)), 0)
    assert solve(node_link(graph), target, threshold=4, threads=1, time_limit=20).within_threshold


def test_near_copies_keep_directions_anchors_and_forbidden_pairs():
    graph = nx.DiGraph(list(nx.eulerian_circuit(nx.random_regular_graph(8, 200, seed=0))))
    target = graph.copy()
    target.remove_node(199)
    constraints = {"anchors": [[0, 0]], "forbidden": [[1, 2]]}
    result = solve(graph, target, threshold=9, threads=1, time_limit=20, **constraints)
    assert result.distance == 9 and [0, 0] in map(list, result.node_map)


def test_auto_tells_two_isomers_of_a_polymer_apart():
    def polymer(branch_at):
        chain = nx.path_graph(600)
        chain.add_edges_from((at, 600 + at) for at in [*range(0, 600, 20), branch_at])
        return chain

    result = solve(polymer(207), polymer(307), threshold=0, time_limit=20)
    assert result.within_threshold is False
