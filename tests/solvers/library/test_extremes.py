"""Numbers of unusual size or type."""

import random

import networkx as nx
import numpy as np
import pytest

from anyged import solve


def weighted_over_many_digits(rng):
    graph = nx.gnm_random_graph(16, 22, seed=rng.randrange(1000))
    for *_, attributes in graph.edges(data=True):
        attributes["p"] = 10 ** -rng.uniform(0, rng.choice([1, 80]))
    return graph


@pytest.mark.parametrize("seed", range(8))
def test_edge_costs_that_span_many_digits_need_only_a_small_tree(seed):
    rng, weight = random.Random(seed), {"attribute": "p"}
    edge = {"insert": weight, "delete": weight, "substitute": {"metric": "manhattan", "attributes": ["p"]}}
    graphs = weighted_over_many_digits(rng), weighted_over_many_digits(rng)
    result = solve(*graphs, costs={"edge": edge}, threads=1, time_limit=60)
    assert result.optimal
    assert result.stats["nodes"] < 200


def test_numpy_integers_are_integers():
    fields = {"seed": np.int64(3), "threads": np.int32(1), "options": {"iterations": np.uint8(5)}}
    assert solve(nx.path_graph(3), nx.cycle_graph(3), method="ipfp", **fields).distance == 1


def test_terms_may_be_a_tuple():
    old, new = ({"nodes": [{"id": 0, "x": x}]} for x in (1, 1.5))
    terms = ({"metric": "manhattan", "attributes": ("x",)},) * 2
    assert solve(old, new, costs={"node": {"substitute": terms}}).distance == 1


def test_an_infinity_in_single_precision_forbids_a_match():
    costs = {"node": {"substitute": lambda old, new: np.float32("inf")}}
    assert solve({"nodes": [0]}, {"nodes": [0]}, costs=costs).distance == 2
