import random

import networkx as nx
import numpy as np
import pytest

from anyged import solve
from benchmarks import generators
from solvers.methods.auto.alike.isomorphism import offer_isomorphism
from solvers.methods.auto.proof.orbits import Symmetry
from solvers.requests.checking import check_request
from solvers.search.runner import fold_request
from solvers.search.state import Search
from solvers.search.stopping import Rules

GRAPHS = {
    "petersen": nx.petersen_graph(),
    "tree": nx.balanced_tree(2, 3),
    "regular with no symmetry": nx.frucht_graph(),
    "regular with two orbits": nx.disjoint_union(nx.cycle_graph(6), nx.cycle_graph(3)),
    "twins": nx.barbell_graph(3, 1),
    "directed": nx.cycle_graph(6, nx.DiGraph),
    "directed pair": nx.DiGraph([(0, 1), (2, 3), (3, 2)]),
}


def new_search(source, target):
    folded = fold_request(check_request({"source": source, "target": target}))
    return Search(folded.problem, folded.removal, Rules(120))


@pytest.mark.parametrize("name", GRAPHS)
def test_orbits_are_those_of_all_automorphisms(name):
    graph, rng = GRAPHS[name], random.Random(0)
    search = new_search(graph, graph)
    problem = search.problem
    symmetry = Symmetry(problem.source, problem.node_gain, len(problem.edge_gain), search.incumbent)
    automorphisms = list(nx.vf2pp_all_isomorphisms(graph, graph))
    position = {node: at for at, node in enumerate(graph)}
    for node in graph:
        pinned = rng.sample([other for other in graph if other != node], rng.randrange(3))
        orbit = {position[move[node]] for move in automorphisms if all(move[at] == at for at in pinned)}
        assert set(symmetry.orbit(position[node], [position[at] for at in pinned])) == orbit


def test_nodes_that_gain_differently_are_not_symmetric():
    search = new_search(nx.empty_graph(3), nx.empty_graph(2))
    gain = np.array([[1.0, 2.0], [2.0, 1.0], [1.0, 2.0]])
    assert Symmetry(search.problem.source, gain, 1, search.incumbent).orbit(0, []) == [0, 2]


COPIED = {
    "grid": generators.grid(9, 12),
    "tree": generators.tree(150),
    "dense": generators.dense_graph(60, 0.4),
    "labelled": generators.sparse_labelled(150),
    "directed": generators.control_flow(100),
    "regular": nx.node_link_data(nx.random_regular_graph(3, 60, seed=1), edges="edges"),
    "cliques": nx.node_link_data(nx.ring_of_cliques(6, 6), edges="edges"),
}


@pytest.mark.parametrize("name", COPIED)
def test_colour_refinement_alone_matches_a_shuffled_copy(name):
    pair = generators.shuffled_copy(name, COPIED[name])
    search = new_search(pair.source, pair.target)
    offer_isomorphism(search.problem, search)
    assert search.best_gain == search.problem.base_cost


@pytest.mark.parametrize("name", ["tree", "dense", "labelled", "directed"])
def test_planted_edits_are_found(name):
    result = solve(**generators.planted(name, COPIED[name], 8).request(threshold=8, time_limit=120))
    assert result.within_threshold
