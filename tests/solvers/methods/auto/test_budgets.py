import random
from itertools import islice

import igraph
import networkx as nx
import numpy as np
import pytest

from anyged import solve
from benchmarks import generators
from solvers.methods.auto.budget.pattern import MAX_PATTERN_NODES, pattern_and_host
from solvers.methods.auto.budget.search import BudgetSearch
from solvers.model.sparse import folding
from tests.support.brute_force import brute_force
from tests.support.searches import backend_and_search, best_distance
from tests.support.strategies import random_request

MAX_YIELDS = 300  # real-valued costs have more budgets than are worth the time


def budgets_of(search):
    return BudgetSearch(search, *pattern_and_host(search))


@pytest.mark.parametrize("backend", ["dense", "sparse", "sparse without tables"])
def test_every_budget_is_a_lower_bound_and_the_last_is_the_distance(backend, monkeypatch):
    if backend == "sparse without tables":
        monkeypatch.setattr(folding, "_MAX_TABLE_ENTRIES", 0)
    proved = 0
    for seed in range(60):
        request = random_request(random.Random(f"{backend} {seed}"), 5, 3)
        truth, (_, search) = brute_force(request), backend_and_search(request, backend != "dense")
        steps = budgets_of(search).steps()
        for _ in islice(steps, MAX_YIELDS):
            assert search.lower_bound <= truth + 1e-9
        assert search.lower_bound <= truth + 1e-9
        if steps.gi_frame is None:  # it has ended
            assert search.should_stop and best_distance(search) == pytest.approx(truth)
            proved += 1
    assert proved > 30


def test_every_map_gives_up_a_demand_of_every_core(cases):
    checked = 0
    for case in cases[:8]:
        _, search = backend_and_search(case.request, False)
        pattern, _ = pattern_and_host(search)
        budgets = budgets_of(search)
        for _ in islice(budgets.steps(), 40):
            assert search.bound >= case.best - 1e-6
        if pattern.is_target:
            continue
        problem, maps = case.problem, case.maps
        node_gain, kind_at = (
            np.pad(pattern.node_gain, ((0, 0), (0, 1))),
            np.pad(problem.target.kind_at, (0, 1)),
        )
        gains = [node_gain[i][maps[:, i]] for i in range(len(node_gain))]
        gains += [problem.edge_gain[kind][kind_at][maps[:, i], maps[:, j]] for i, j, kind, _ in pattern.edges]
        for core in budgets._cores:
            gives_up = np.any([gains[element] <= gain for element, gain in core.items()], axis=0)
            assert gives_up[case.gains > -np.inf].all()
            checked += 1
    assert checked


def test_a_pattern_fits_exactly_where_another_solver_embeds_it():
    """These are near the threshold of embedding, and long enough for restarts and arc consistency."""
    embedded = 0
    for seed in range(60):
        rng = random.Random(seed)
        pattern, host = nx.gnm_random_graph(11, rng.randint(15, 21), seed), nx.gnm_random_graph(26, 62, -seed)
        _, search = backend_and_search({"source": pattern, "target": host, "costs": "subgraph"}, seed % 2)
        for _ in budgets_of(search).steps():
            if search.lower_bound:
                break
        fits = igraph.Graph.from_networkx(host).subisomorphic_lad(igraph.Graph.from_networkx(pattern))
        assert (best_distance(search) == 0, search.lower_bound == 0) == (fits, fits)
        embedded += fits
    assert 15 < embedded < 45


def test_the_largest_pattern_uses_every_bit_of_a_word():
    host = nx.grid_2d_graph(12, 12)
    for nodes, distance in ((MAX_PATTERN_NODES, 0), (MAX_PATTERN_NODES + 1, None)):
        pattern = nx.disjoint_union(nx.path_graph(nodes - 24), nx.ladder_graph(12))
        _, search = backend_and_search({"source": pattern, "target": host, "costs": "subgraph"}, True)
        if distance is None:
            assert pattern_and_host(search) is None
        else:
            list(budgets_of(search).steps())
            assert best_distance(search) == distance


@pytest.mark.parametrize("is_target", [False, True])
def test_the_part_of_a_pattern_that_fits_is_handed_on(is_target):
    graphs = [nx.ladder_graph(6), nx.grid_2d_graph(8, 8)]
    graphs[0].add_edge(0, 2)
    request = dict(zip(("source", "target"), graphs[:: -1 if is_target else 1], strict=True))
    _, search = backend_and_search(request, False)
    images = []
    list(budgets_of(search).fit_part(images.append))
    (image,) = images
    assert 9 <= (image >= 0).sum() < 12 and search.offer_map(image) >= 2 * (9 + 9)


@pytest.mark.parametrize("side", [9, 30])
def test_auto_proves_what_a_bipartite_graph_lacks(side):
    """The relaxation lays an odd cycle on even ones in fractions, and so proves nothing."""
    pattern = nx.Graph([(0, 1), (1, 2), (2, 0), (2, 3), (3, 4), (4, 5), (5, 6), (6, 7), (7, 3)])
    result = solve(pattern, generators.grid(side, side), costs="subgraph", time_limit=60)
    assert (result.distance, result.optimal) == (2, True)
