"""`optimal_edit_paths` lists each optimal map once, with a path that adds up."""

import math
import random

import networkx as nx
import pytest

from anyged import InputError, optimal_edit_paths, optimize_edit_paths
from solvers.graphs.formats import parse_text
from solvers.library.networkx_compat import optimal_maps
from tests.support.brute_force import BruteForce, partial_maps
from tests.support.strategies import random_graph


def random_case(rng):
    """A request for the brute force, and the same as NetworkX's arguments."""
    directed, scale = rng.random() < 0.4, rng.choice([[1], [0, 1, 2, 3], [0.1, 0.2, 0.3], [math.pi, 1, 0.5]])
    source, target = (
        random_graph(rng, rng.randint(0, 4), directed, rng.random() < 0.3, rng.random() < 0.3) for _ in "st"
    )
    costs = {
        kind: {edit: rng.choice(scale) for edit in ("insert", "delete", "substitute")}
        for kind in ("node", "edge")
    }
    arguments = {}
    for kind, rule in costs.items():
        arguments |= {f"{kind}_ins_cost": rule["insert"], f"{kind}_del_cost": rule["delete"]}
        arguments[f"{kind}_subst_cost"] = lambda a, b, cost=rule["substitute"]: cost * (a != b)
    return {"source": source, "target": target, "costs": costs}, arguments


def path_cost(path, source, target, arguments):
    """Also checks that the path has each node and edge once, and that edges follow their ends."""
    image, total = dict(path[0]), 0
    for kind, edits, olds, news in zip(
        ("node", "edge"), path, *((g.nodes, g.edges) for g in (source, target)), strict=True
    ):
        assert sorted(old for old, _ in edits if old is not None) == sorted(olds)
        assert sorted(new for _, new in edits if new is not None) == sorted(news)
        for old, new in edits:
            if old is None or new is None:
                total += arguments[f"{kind}_{'ins' if old is None else 'del'}_cost"]
                continue
            total += arguments[f"{kind}_subst_cost"](olds[old], news[new])
            ends = list if source.is_directed() else set
            assert kind == "node" or ends(image[end] for end in old[:2]) == ends(new[:2])
    return total


@pytest.mark.parametrize("asks_the_solver", [False, True])
@pytest.mark.parametrize("seed", range(50))
def test_against_brute_force(seed, asks_the_solver, monkeypatch):
    if asks_the_solver:
        monkeypatch.setattr(optimal_maps, "MAX_OPEN_WITHOUT_SOLVER", 0)
    request, arguments = random_case(random.Random(seed))
    olds, news = ([node["id"] for node in request[side]["nodes"]] for side in ("source", "target"))
    oracle = BruteForce(request)
    costs = {image: oracle.cost(image) for image in partial_maps(len(olds), range(len(news)))}
    least = min(costs.values())
    expected = [
        sorted((old, news[k]) for old, k in zip(olds, image, strict=True) if k is not None)
        for image, cost in costs.items()
        if cost < least + 1e-9
    ]
    graphs = nx.node_link_graph(request["source"]), nx.node_link_graph(request["target"])
    paths, cost = optimal_edit_paths(*graphs, **arguments)
    assert cost == pytest.approx(least)
    assert sorted(sorted(pair for pair in nodes if None not in pair) for nodes, _ in paths) == sorted(
        expected
    )
    assert [path_cost(path, *graphs, arguments) for path in paths] == pytest.approx([least] * len(paths))


def test_a_molecule_of_thirty_atoms_has_a_path_for_each_symmetry():
    smiles = "CC(C)(C)c1ccc(cc1)C(=O)NCCN1CCN(CC1)c1ccc(cc1)C(F)(F){}".format
    source, target = (nx.node_link_graph(parse_text("smiles", smiles(last), "")) for last in ("F", "Cl"))
    paths, cost = optimal_edit_paths(source, target, dict.__eq__, dict.__eq__)
    symmetries = list(
        nx.isomorphism.GraphMatcher(source, source, dict.__eq__, dict.__eq__).isomorphisms_iter()
    )
    assert (len(source), cost) == (31, 1)
    assert len({tuple(nodes) for nodes, _ in paths}) == len(paths) == len(symmetries) == 288


def test_a_cap_ends_the_list():
    paths, cost = optimal_edit_paths(nx.complete_graph(20), nx.complete_graph(20), max_paths=5)
    assert (len({tuple(nodes) for nodes, _ in paths}), cost) == (5, 0)
    with pytest.raises(InputError, match="max_paths"):
        optimal_edit_paths(nx.Graph(), nx.Graph(), max_paths=0)


def test_no_path_is_within_the_bound():
    assert optimal_edit_paths(nx.path_graph(3), nx.cycle_graph(3), upper_bound=0.5) == ([], None)


def test_ties_keep_to_the_roots():
    paths = optimize_edit_paths(nx.star_graph(3), nx.star_graph(3), strictly_decreasing=False, roots=(1, 2))
    assert [dict(nodes)[1] for nodes, _, cost in paths if cost == 0] == [2, 2]
