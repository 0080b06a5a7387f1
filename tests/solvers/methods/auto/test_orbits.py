import random

import networkx as nx
import numpy as np
import pytest

from anyged import solve
from benchmarks import generators
from solvers.methods.auto.proof import explorer
from solvers.methods.auto.proof.explorer import SharedTree
from solvers.methods.auto.proof.frontier import Decision
from solvers.methods.auto.proof.orbits import Symmetry
from solvers.requests.checking import check_request
from solvers.search.state import Search
from solvers.search.stopping import StoppingRules
from tests.support.folding import fold_request

GRAPHS = {
    "petersen": nx.petersen_graph(),
    "tree": nx.balanced_tree(2, 3),
    "regular with no symmetry": nx.frucht_graph(),
    "regular with two orbits": nx.disjoint_union(nx.cycle_graph(6), nx.cycle_graph(3)),
    "twins": nx.barbell_graph(3, 1),
    "directed": nx.cycle_graph(6, nx.DiGraph),
    "directed pair": nx.DiGraph([(0, 1), (2, 3), (3, 2)]),
}


def new_search(source, target, **fields):
    folded = fold_request(check_request({"source": source, "target": target, **fields}))
    return Search(folded.problem, folded.removal, StoppingRules(120))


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
    "tree": generators.tree(150),
    "dense": generators.dense_graph(60, 0.4),
    "labelled": generators.sparse_labelled(150),
    "directed": generators.control_flow(100),
}


@pytest.mark.parametrize("name", COPIED)
def test_planted_edits_are_found(name):
    result = solve(**generators.planted(name, COPIED[name], 8).request(threshold=8, time_limit=120))
    assert result.within_threshold


def new_tree(source, target, **fields):
    search = new_search(source, target, **fields)
    return SharedTree(search.problem, search, 2.0)


def forbidden_with(tree, monkeypatch, pair, decisions=()):
    """Return the rows and the columns that are forbidden along with `pair`."""
    monkeypatch.setattr(explorer, "choose_pair", lambda *_: pair)
    *_, decision = tree.split(tree.bounder.root, decisions)[0]
    return set(decision.rows), set(decision.columns)


def test_a_forbidden_pair_takes_along_only_its_images_that_keep_the_matched_nodes(monkeypatch):
    tree = new_tree(nx.cycle_graph(6), nx.cycle_graph(8))
    assert forbidden_with(tree, monkeypatch, (1, 5)) == (set(range(6)), set(range(8)))
    assert forbidden_with(tree, monkeypatch, (1, 5), (Decision(True, (0,), (3,)),)) == ({1, 5}, {1, 5})
    matched = Decision(True, (0,), (3,)), Decision(True, (2,), (4,))
    assert forbidden_with(tree, monkeypatch, (1, 5), matched) == ({1}, {5})


def test_a_forbidden_pair_takes_along_only_its_images_that_keep_the_anchors(monkeypatch):
    # Without the anchors, both graphs are paths. With them, only one end of each is beside an anchor.
    tree = new_tree(nx.path_graph(5), nx.path_graph(7), anchors=[[4, 6]])
    assert forbidden_with(tree, monkeypatch, (0, 0)) == ({0}, {0})
    tree = new_tree(nx.cycle_graph(5), nx.cycle_graph(7), anchors=[[4, 6]])
    assert forbidden_with(tree, monkeypatch, (0, 0)) == ({0, 3}, {0, 5})


def test_parts_that_only_useless_edges_tell_apart_are_interchanged(monkeypatch):
    chain = nx.path_graph(8)
    nx.set_node_attributes(chain, dict(enumerate("CCNCCNCC")), "element")
    other = nx.path_graph(9)
    nx.set_node_attributes(other, "C", "element")
    tree = new_tree(chain, other, costs={"node": {"require": ["element"]}})
    assert forbidden_with(tree, monkeypatch, (0, 0)) == ({0, 1, 3, 4, 6, 7}, {0, 8})
