"""Attributes that costs can name though no element has them: a node's id, and an atom's charge."""

import random

import networkx as nx
import pytest

from anyged import Client, InputError, distance_matrix, solve
from tests.support.brute_force import brute_force
from tests.support.checks import solve_and_check
from tests.support.strategies import random_graph

FOX = {"directed": True, "edges": [["fox", "hen"]]}
HEN = {"directed": True, "edges": [["hen", "fox"]]}
BY_ID = {"node": {"compare": ["id"]}}


def test_ids_mean_nothing_until_they_are_named():
    ignored, compared = solve(FOX, HEN), solve(FOX, HEN, costs=BY_ID)
    assert (ignored.distance, compared.distance, compared.warnings) == (0, 2, [])
    assert "names were ignored" in ignored.warnings[0]


@pytest.mark.parametrize("seed", range(25))
def test_ids_against_brute_force(seed):
    rng = random.Random(seed)
    source, target = (random_graph(rng, rng.randint(1, 4), seed % 2 == 0) for _ in "st")
    rule = rng.choice(
        [{"compare": ["id"]}, {"compare": ["id", "label"], "substitute": 3}, {"require": ["id"]}]
    )
    request = {"source": source, "target": target, "costs": {"node": rule}}
    assert solve_and_check(request, brute_force(request)).optimal


def test_a_metric_reads_ids():
    costs = {"node": {"substitute": {"metric": "levenshtein", "attributes": ["id"], "weight": 0.25}}}
    assert solve({"nodes": ["kitten"]}, {"nodes": ["sitting"]}, costs=costs).distance == 0.75


def test_anchors_must_agree_on_a_required_id():
    with pytest.raises(InputError, match="cannot be matched"):
        solve(FOX, HEN, costs={"node": {"require": ["id"]}}, anchors=[["fox", "hen"]])


def test_a_networkx_attribute_named_id_is_still_that_attribute():
    source, target = nx.Graph(), nx.Graph()
    source.add_node("a", id=1)
    target.add_node("b", id=1)
    assert solve(source, target, costs=BY_ID).distance == 0


def test_batches_and_their_paths_compare_ids(service):
    matrix = distance_matrix([FOX, HEN], costs=BY_ID)
    assert matrix.distances[0, 1] == matrix.pair(0, 1).distance == 2
    with Client(service.url) as client:
        batch = client.submit_batch([FOX, HEN], costs=BY_ID)
        assert batch.wait().distances[0][1] == batch.pair(0, 1).wait().distance == 2


@pytest.mark.parametrize(
    ("first", "second", "costs"),
    [
        (["node1", "node2"], ["node1", "node2"], {}),
        (["a", "b"], ["a", "b"], {}),
        (["fox", "hen"], ["cat", "dog"], {}),
        (["fox", "hen"], ["fox", "hen"], {"node": {"compare": []}}),
        ([{"id": "fox", "legs": 4}, "hen"], ["fox", "hen"], {}),
    ],
)
def test_no_warning_where_no_names_are_lost(first, second, costs):
    assert solve({"nodes": first}, {"nodes": second}, costs=costs).warnings == []


def test_ids_that_are_numbers_on_one_side_only_get_a_warning():
    assert "numbers in one graph" in solve({"nodes": [1]}, {"nodes": ["1"]}, costs=BY_ID).warnings[0]


@pytest.mark.parametrize(("target", "distance"), [("CCO", 0), ("CC[O-]", 1)])
@pytest.mark.parametrize(
    "rule",
    [{"compare": ["element", "charge"]}, {"substitute": {"metric": "manhattan", "attributes": ["charge"]}}],
)
def test_an_atom_without_a_charge_has_none(target, distance, rule):
    molecules = ({"format": "smiles", "data": smiles} for smiles in ("CCO", target))
    assert solve(*molecules, costs={"node": rule}).distance == distance
