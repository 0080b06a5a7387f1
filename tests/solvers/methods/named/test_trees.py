"""Tests the tree searches: their heuristic against a plain version, their limits, and resuming."""

import json
import random
from itertools import combinations

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from anyged import solve
from benchmarks.generators import dense_graph, random_graph, unrelated
from solvers.methods.bounds import transport
from solvers.methods.exact import subtrees
from solvers.methods.exact.best_first import BestFirst
from solvers.methods.exact.dfs import DfsPool
from solvers.methods.exact.partial_maps import new_tree
from solvers.methods.exact.subtrees import Subtrees
from solvers.requests.options import TreeOptions
from tests.support.brute_force import brute_force
from tests.support.checks import check_path, solve_and_check
from tests.support.strategies import random_request


def best_matching(gain):
    gain = gain.clip(0)
    return gain[linear_sum_assignment(gain, maximize=True)].sum()


def plain_bound(problem, decided):
    """Return the gain of the decided pairs, plus one assignment of the other nodes and one of their edges."""
    source, target = problem.source.kind_at, problem.target.kind_at
    pairs = [(i, k) for i, k in decided.items() if k >= 0]
    gain = sum(problem.node_gain[pair] for pair in pairs)
    gain += sum(problem.edge_gain[source[i, j], target[k, l]] for (i, k), (j, l) in combinations(pairs, 2))
    rows = [i for i in range(len(source)) if i not in decided]
    columns = [k for k in range(len(target)) if k not in decided.values()]
    alive = sorted(rows + [i for i, _ in pairs])
    edges = [source[i, j] for i, j in combinations(alive, 2) if source[i, j] and (i in rows or j in rows)]
    others = [
        (k, l)
        for k, l in combinations(range(len(target)), 2)
        if target[k, l] and (k in columns or l in columns)
    ]
    edge_gain = [
        [max(problem.edge_gain[a, target[k, l]], problem.edge_gain[a, target[l, k]]) for k, l in others]
        for a in edges
    ]
    edge_gain = np.array(edge_gain).reshape(len(edges), len(others))
    return gain + best_matching(problem.node_gain[np.ix_(rows, columns)]) + best_matching(edge_gain)


def test_bounds_are_those_of_the_bipartite_heuristic(new_search):
    checked = 0
    for seed in range(40):
        search = new_search(random_request(random.Random(seed), max_nodes=9, min_nodes=6))
        tree = new_tree(search.problem, search, TreeOptions(first_bound=False))
        best_first = BestFirst(search, tree, memory_mb=16)
        best_first.advance(enough=30)
        for path, bound in best_first.open_paths():
            if len(path):
                assert bound == pytest.approx(plain_bound(search.problem, dict(enumerate(path))))
                checked += 1
    assert checked > 500


def test_merging_too_many_classes_keeps_the_search_exact(monkeypatch):
    monkeypatch.setattr(transport, "MAX_CLASSES", 2)
    for seed in range(40):
        request = random_request(random.Random(seed))
        assert solve_and_check(request, brute_force(request), method="dfs", time_limit=60).optimal


def test_the_heuristic_and_the_first_bound_save_nodes():
    request = {"source": random_graph(7, 9, 1), "target": random_graph(7, 14, 2), "method": "astar"}
    full, bare = (solve(**request, options={"heuristic": on, "first_bound": on}) for on in (True, False))
    assert full.distance == bare.distance
    assert full.stats["nodes"] < bare.stats["nodes"]


def test_astar_ends_at_its_memory_cap_with_a_path_and_a_bound():
    request = {"source": random_graph(30, 60, 1), "target": random_graph(30, 70, 2)}
    result = solve(**request, method="astar", options={"memory_mb": 1}, time_limit=60)
    check_path(request, result.to_json())
    assert (result.stop_reason, result.stats["memory_cap_reached"]) == ("exhausted", True)
    assert 10 <= result.lower_bound < result.distance <= solve(**request, method="bipartite").distance


def test_a_beam_of_width_one_expands_one_node_a_level():
    result = solve(**unrelated(20, 40).request(), method="beam", options={"width": 1}, time_limit=60)
    assert result.stats["nodes"] == 21


def test_an_idle_thread_gets_work_from_a_busy_one(new_search):
    search = new_search(unrelated(20, 50).request())
    tree = new_tree(search.problem, search, TreeOptions())
    pool = DfsPool(search, tree, 3, [Subtrees.single(np.empty(0, np.int32), search.bound)])
    search.offer_bound = lambda bound: all(searcher.expanded for searcher in pool.searchers) and search.stop()
    search.in_parallel(pool.work, 3)
    assert pool.steals[1] and pool.steals[2]
    assert pool.idle_seconds[1] > 0


@pytest.fixture(scope="module")
def long_proof():
    """Return a request whose proof takes some hundred thousand nodes, and the result of one unbroken run."""
    request = {"source": dense_graph(10, 0.5, 3), "target": dense_graph(10, 0.5, 4)}
    return request, solve(**request, method="dfs", time_limit=120)


def test_threads_share_the_tree_without_losing_any(long_proof):
    request, whole = long_proof
    result = solve(**request, method="parallel-dfs", options={"paths": 1}, threads=2, time_limit=120)
    assert (result.optimal, result.distance) == (True, whole.distance)
    by_thread = [result.stats[f"{name}_by_thread"] for name in ("nodes", "steals", "idle_seconds")]
    assert [len(figures) for figures in by_thread] == [result.stats["threads"]] * 3


def in_slices(run_until, request):
    """Return the results of runs that are each stopped at the third poll, and resumed through JSON."""
    results, checkpoint = [], None
    while not (results and results[-1].optimal):
        polls = iter(range(3, 0, -1))
        results.append(run_until(request, lambda polls=polls: next(polls) == 1, checkpoint=checkpoint))
        checkpoint = json.loads(json.dumps(results[-1].checkpoint()))
    return results


def test_dfs_resumes_without_repeating_a_node(run_until, long_proof):
    request, whole = long_proof
    results = in_slices(run_until, request | {"method": "dfs"})
    assert len(results) > 1
    assert results[-1].distance == whole.distance
    assert sum(result.stats["nodes"] for result in results) == whole.stats["nodes"]


def test_parallel_dfs_resumes_from_its_subtrees(run_until, long_proof):
    request, whole = long_proof
    results = in_slices(run_until, request | {"method": "parallel-dfs"})
    assert results[-1].distance == whole.distance
    assert all(result.lower_bound <= whole.distance for result in results)
    assert sum(result.stats["nodes"] for result in results) < 2 * whole.stats["nodes"]


def test_a_frontier_too_large_is_cut_to_ancestors_that_cover_it(monkeypatch):
    path = [4, 2, 0]
    deep = Subtrees.from_lists([path, [1, 2, 3, 4, 4], [1, 3, 1, 3, 1], [9.0, 5.0, 7.0, 6.0, 8.0]])
    monkeypatch.setattr(subtrees, "MAX_FRONTIER_NUMBERS", 12)
    frontier = subtrees.to_frontier(np.arange(4), [deep])
    assert frontier["subtrees"] == [[[4, 2], [1, 2, 2], [1, 3, 2], [9.0, 5.0, 8.0]]]


def test_a_frontier_of_another_format_starts_the_tree_afresh(run_until):
    request = unrelated(6, 8).request(method="dfs")
    checkpoint = {"image": [-1] * 6, "lower_bound": 0.0, "frontier": {"format": "depth-first/99"}}
    result = run_until(request, lambda: False, checkpoint=checkpoint)
    assert (result.optimal, result.distance) == (True, brute_force(request))
