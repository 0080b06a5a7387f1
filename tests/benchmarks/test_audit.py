import copy
import random

import pytest

from anyged import solve
from benchmarks.audit import WrongAnswer, check_result, map_cost
from benchmarks.pairs import Pair
from benchmarks.peers.numeric import image_of
from benchmarks.runs import Bounds, checked_run
from tests.support.brute_force import BruteForce
from tests.support.strategies import random_graph

PAIR = Pair(
    "carbon monoxide to a chain",
    {
        "nodes": [{"id": 0, "chem": "C"}, {"id": 1, "chem": "O"}],
        "edges": [{"source": 0, "target": 1, "valence": 3}],
    },
    {
        "nodes": [{"id": "a", "chem": "C"}, {"id": "b", "chem": "N"}, {"id": "c", "chem": "H"}],
        "edges": [{"source": "b", "target": "a", "valence": 3}, {"source": "b", "target": "c", "valence": 1}],
    },
    "greyc",
    known=7.0,
    proved=True,
)
RESULT = {
    "distance": 7.0,
    "lower_bound": 7.0,
    "optimal": True,
    "node_map": [[0, "a"], [1, "b"], [None, "c"]],
    "edit_path": [
        {"op": "substitute", "kind": "node", "source": 1, "target": "b", "cost": 1.0},
        {"op": "insert", "kind": "node", "source": None, "target": "c", "cost": 3.0},
        {"op": "insert", "kind": "edge", "source": None, "target": ["c", "b"], "cost": 3.0},
    ],
}


def test_a_right_result_passes():
    run = checked_run(PAIR, 2.0, RESULT, [Bounds(0.5, 9, 1), Bounds(1.0, 7, 4)])
    assert (run.seconds_to_optimum, run.seconds_to_proof) == (1.0, 2.0)


@pytest.mark.parametrize(
    ("spoil", "fault"),
    [
        (lambda result: result["edit_path"][0].update(cost=0.5), "should cost 1"),
        (lambda result: result["edit_path"][0].update(target="c"), "disagrees with the node map"),
        (lambda result: result["edit_path"].pop(0), "leaves out"),
        (lambda result: result["edit_path"].pop(), "never makes"),
        (lambda result: result["edit_path"].append(result["edit_path"][1]), "already used"),
        (lambda result: result["node_map"].pop(), "every node once"),
        (lambda result: result.update(distance=6.0, lower_bound=6.0), "the path costs 7"),
        (lambda result: result.update(lower_bound=6.0), "called optimal"),
        (lambda result: result.update(lower_bound=8.0, optimal=False), "exceeds"),
    ],
)
def test_a_spoiled_result_is_caught(spoil, fault):
    result = copy.deepcopy(RESULT)
    spoil(result)
    with pytest.raises(WrongAnswer, match=fault):
        check_result(PAIR, result)


@pytest.mark.parametrize(("known", "fault"), [(6.0, "exceeds a path of cost 6"), (8.0, "below the proved")])
def test_a_result_must_agree_with_the_known_distance(known, fault):
    with pytest.raises(WrongAnswer, match=fault):
        check_result(Pair("", PAIR.source, PAIR.target, PAIR.costs, known, proved=True), RESULT)


def test_announced_bounds_must_not_get_worse():
    with pytest.raises(WrongAnswer, match="got worse"):
        checked_run(PAIR, 2.0, RESULT, [Bounds(0.5, 9, 5), Bounds(1.0, 9, 4)])


def test_a_map_is_evaluated_with_the_edges_it_keeps():
    assert map_cost(PAIR, {0: "a", 1: "b"}) == 7
    assert map_cost(PAIR, {0: "a", 1: "c"}) == 1 + 3 + 3 * 3
    assert map_cost(PAIR, {}) == 8 * 3


@pytest.mark.parametrize("seed", range(12))
def test_multigraphs_are_evaluated_as_by_brute_force_and_need_every_step(seed):
    rng = random.Random(seed)
    source, target = (random_graph(rng, 4, seed % 2 == 1, multigraph=True, loops=True) for _ in range(2))
    costs = {"node": {"require": ["label"]}, "edge": {"substitute": rng.choice([1, 3]), "compare": ["label"]}}
    pair = Pair("", source, target, costs if seed % 3 else "unit")
    positions = rng.sample([None, None, 0, 1, 2, 3], 4)
    cost = BruteForce(pair.request()).cost(positions)
    assert map_cost(pair, image_of(pair, positions)) == cost

    result = solve(**pair.request()).to_json()
    check_result(pair, result)
    steps = result["edit_path"]
    for at in range(len(steps)):
        with pytest.raises(WrongAnswer, match=r"leaves out|never makes"):
            check_result(pair, result | {"edit_path": steps[:at] + steps[at + 1 :]})


def test_costs_by_attribute_are_evaluated_and_unknown_forms_are_refused():
    by_valence = {"attribute": "valence", "weight": 2}
    distance = {"metric": "manhattan", "attributes": ["valence"]}
    costs = {
        "node": {"compare": []},
        "edge": {"insert": by_valence, "delete": by_valence, "substitute": distance},
    }
    assert map_cost(Pair("", PAIR.source, PAIR.target, costs), {0: "c", 1: "b"}) == 1 + (3 - 1) + 2 * 3
    with pytest.raises(ValueError, match="cannot evaluate"):
        map_cost(
            Pair("", PAIR.source, PAIR.target, {"node": {"mismatch": {"attributes": ["chem"], "cost": 2}}}),
            {},
        )


def test_a_path_must_be_the_cheapest_for_its_map():
    needless = [
        {"op": "delete", "kind": "edge", "source": [0, 1], "target": None, "cost": 3.0},
        {"op": "insert", "kind": "edge", "source": None, "target": ["a", "b"], "cost": 3.0},
    ]
    result = RESULT | {"distance": 13.0, "optimal": False, "edit_path": RESULT["edit_path"] + needless}
    with pytest.raises(WrongAnswer, match="has a path of cost 7"):
        check_result(PAIR, result)


def test_inserting_may_cost_other_than_deleting():
    source, target = {"nodes": [{"id": 0}], "edges": []}, {"nodes": [{"id": 0}, {"id": 1}], "edges": []}
    assert map_cost(Pair("", source, target, {"node": {"insert": 2, "delete": 7}}), {}) == 7 + 2 * 2
