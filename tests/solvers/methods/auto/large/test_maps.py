"""Checks the search for maps: its parts on small graphs, and the whole on graphs that are large enough."""

import random

import networkx as nx
import numpy as np
import pytest

from anyged import InputError, distance_matrix, solve
from benchmarks.audit import check_result
from benchmarks.large_pairs import edited, rewritten_library
from solvers.methods.auto.large.maps.crossover import partition_crossover
from solvers.model.sparse.problem import evaluate_map
from solvers.requests.checking import check_request
from solvers.runtime.memory import Memory
from solvers.search.runner import run
from tests.solvers.methods.auto.large.conftest import sparse_search
from tests.support.strategies import random_request


def random_map(rng, search):
    rows, columns = search.shape
    image = np.array(rng.sample([*range(columns), *[-1] * rows], rows), np.int32)
    return image, evaluate_map(search.problem, image)


def test_a_crossover_is_as_good_as_either_map_and_at_times_better():
    better = 0
    for seed in range(200):
        rng = random.Random(seed)
        request = random_request(rng, 9, 3)
        search = sparse_search(request | {"anchors": None})
        (first, gain), (second, other_gain) = random_map(rng, search), random_map(rng, search)
        partition_crossover(search.problem, first, second)
        assert len(set(second[second >= 0])) == (second >= 0).sum()
        child = evaluate_map(search.problem, second)
        assert child >= max(gain, other_gain) - 1e-9
        better += child > max(gain, other_gain) + 1e-9
    assert better


def edited_copy(graph, removed, added):
    return edited("", "", graph, removed, added, seed=0).pair


PAIRS = {
    "program": lambda: rewritten_library(3000, seed=0).pair,
    "grid": lambda: edited_copy(nx.grid_2d_graph(18, 25), 8, 4),
    "cubic": lambda: edited_copy(nx.random_regular_graph(3, 600, seed=0), 8, 4),
    "noisy network": lambda: edited_copy(nx.powerlaw_cluster_graph(300, 6, 0.5, seed=0), 250, 0),
}


@pytest.mark.parametrize("name", PAIRS)
def test_it_finds_a_path_as_cheap_as_the_edits(name):
    pair = PAIRS[name]()
    result = solve(**pair.request(threshold=pair.known, time_limit=120, threads=1))
    check_result(pair, result.to_json())
    assert result.within_threshold


def test_a_program_of_a_thousand_nodes_is_proved():
    pair = rewritten_library(1500, seed=1).pair
    result = solve(**pair.request(time_limit=120))
    check_result(pair, result.to_json())
    assert result.optimal


def test_a_function_is_asked_for_few_pairs_and_for_each_once():
    source, rng, asked = nx.random_geometric_graph(1500, 0.035, seed=0), random.Random(0), []
    nx.set_node_attributes(source, {node: rng.random() for node in source}, "x")
    target = nx.relabel_nodes(source, dict(zip(source, rng.sample(list(source), 1500), strict=True)))
    for _, attributes in target.nodes(data=True):
        attributes["x"] += 1e-3

    def cost(old, new):
        asked.append((old["x"], new["x"]))
        return abs(old["x"] - new["x"])

    result = solve(source, target, costs={"node": {"substitute": cost}}, threshold=150, time_limit=120)
    assert result.within_threshold
    assert len(set(asked)) == len(asked) < 1500**2 / 20


def test_a_stopped_search_goes_on_from_its_checkpoint():
    checked, seen = check_request(PAIRS["noisy network"]().request()), []
    first = run(checked, threads=2, time_limit=120, on_progress=seen.append, should_stop=lambda: bool(seen))
    at_once = run(checked, threads=1, time_limit=1e-6, checkpoint=first.checkpoint())
    assert (at_once.distance, at_once.lower_bound) == (first.distance, first.lower_bound)
    assert run(checked, threads=2, time_limit=120, checkpoint=first.checkpoint()).distance == 250


def test_a_batch_takes_large_graphs():
    pair = PAIRS["noisy network"]()
    matrix = distance_matrix([pair.source], [pair.target, pair.source], time_limit=120)
    assert matrix.distances.tolist() == [[250, 0]]


def test_a_named_method_refuses_tables_that_cannot_fit(monkeypatch):
    monkeypatch.setattr("solvers.search.backend.usable_memory", lambda: Memory(2**30, "small"))
    graph = {"nodes": list(range(20_000))}
    with pytest.raises(InputError, match=r"method: .* GiB of memory\. Use the method auto"):
        solve(graph, graph, method="ipfp")
    assert solve(graph, graph).optimal
