from itertools import permutations

import pytest

from benchmarks import generators
from benchmarks.audit import map_cost
from benchmarks.pairs import Pair, shuffled
from benchmarks.peers import highs

FAMILIES = {
    "random": lambda seed: generators.random_graph(5, 6, seed),
    "grid": lambda seed: generators.grid(2, 2),
    "tree": lambda seed: generators.tree(5, seed),
    "labelled": lambda seed: generators.sparse_labelled(5, seed),
    "control flow": lambda seed: generators.control_flow(5, seed),
}


def unit_distance(pair):
    """Return the distance under unit costs, where some best map keeps as many nodes as it can."""
    sources, targets = ([node["id"] for node in graph["nodes"]] for graph in (pair.source, pair.target))
    orders = permutations(targets + [None] * (len(sources) - len(targets)), len(sources))
    return min(map_cost(pair, dict(zip(sources, order, strict=True))) for order in orders)


@pytest.mark.parametrize("family", FAMILIES)
def test_the_planted_cost_is_an_upper_bound(family):
    for seed in range(9):
        edits = 1 + seed % 3
        pair = generators.planted(family, FAMILIES[family](seed), edits, seed)
        distance = unit_distance(pair)
        assert distance <= pair.known == edits
        assert edits > 1 or distance == 1


@pytest.mark.parametrize("family", FAMILIES)
def test_shuffling_changes_the_listing_and_keeps_the_distance(family):
    source, target = FAMILIES[family](0), FAMILIES[family](1)
    mixed = Pair("", shuffled(source, 1), shuffled(target, 2))
    assert mixed.source["edges"] != source["edges"]
    assert unit_distance(mixed) == unit_distance(Pair("", source, target))
    assert unit_distance(generators.shuffled_copy("", source)) == 0


@pytest.mark.parametrize("seed", range(3))
def test_the_integer_program_that_anyged_is_timed_against_is_exact(seed):
    pair = Pair("", generators.sparse_labelled(5, seed, 2, 2), generators.sparse_labelled(4, seed + 9, 2, 2))
    run = highs.solve(pair, 60)
    assert run.proved
    assert run.distance == pytest.approx(unit_distance(pair))
