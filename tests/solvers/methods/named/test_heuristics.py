"""Tests each heuristic against a plain, slow reading of its paper."""

import random
from itertools import islice, permutations

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from anyged import solve
from benchmarks.generators import unrelated
from benchmarks.suites import load_suite
from solvers.methods.heuristics.bp_beam import BpBeam
from solvers.methods.heuristics.ipfp import Ipfp
from solvers.methods.heuristics.k_refine import KRefine
from solvers.methods.heuristics.randpost import LocalOptimum, Scores
from solvers.requests.options import BpBeamOptions, IpfpOptions, KRefineOptions
from tests.support.strategies import random_graph

NEVER = np.zeros(1, np.int64)


def real_request(seed, directed=True):
    """Return a request in which every cost is a number of its own, so that no two choices tie."""
    rng = random.Random(seed)
    source, target = (random_graph(rng, rng.randint(4, 6), directed, density=0.5) for _ in range(2))
    costs = {}
    for kind in ("node", "edge"):
        rows, columns = source[f"{kind}s"], target[f"{kind}s"]
        costs[kind] = {
            "delete": {"vector": [rng.random() for _ in rows]},
            "insert": {"vector": [rng.random() for _ in columns]},
            "substitute": {"matrix": [[1.5 * rng.random() for _ in columns] for _ in rows]},
        }
    return {"source": source, "target": target, "costs": costs}


def quadratic_matrix(problem):
    source, target = problem.source.kind_at, problem.target.kind_at
    return problem.edge_gain[source[:, None, :, None], target[None, :, None, :]]


def as_matrix(problem, image):
    rows, columns = problem.node_gain.shape
    return (np.array(image[:rows])[:, None] == np.arange(columns)).astype(float)


def objective(problem):
    quadratic = quadratic_matrix(problem)
    return lambda x: (x * (problem.node_gain + np.tensordot(quadratic, x) / 2)).sum()


def gain_function(problem):
    value = objective(problem)
    return lambda image: value(as_matrix(problem, image))


def first_map(problem):
    rows, columns = problem.node_gain.shape
    return np.array([i if i < columns else -1 for i in range(rows)], np.int32)


def with_insertions(problem, image):
    return [*image, *(k for k in range(problem.node_gain.shape[1]) if k not in image)]


def best_edition(profit):
    x = np.zeros(profit.shape)
    x[linear_sum_assignment(profit.clip(0), maximize=True)] = 1
    return x * (profit > 0)


def plain_k_refine(problem, image, k, dummy):
    gain, size = gain_function(problem), 2
    while size <= k:
        listed = with_insertions(problem, image) + [-1] * dummy
        swapped = [
            [
                listed[dict(zip(cycle, cycle[1:] + cycle[:1], strict=True)).get(i, i)]
                for i in range(len(image))
            ]
            for cycle in permutations(range(len(listed)), size)
            if cycle[0] == min(cycle)
        ]
        best = max(swapped, key=gain, default=image)
        image, size = (best, 2) if gain(best) > gain(image) + 1e-12 else (image, size + 1)
    return image


@pytest.mark.parametrize(("k", "dummy"), [(2, False), (2, True), (3, True), (4, True)])
def test_k_refine_takes_the_steps_of_its_paper(new_search, k, dummy):
    for seed in range(12):
        search = new_search(real_request(seed))
        image = first_map(search.problem)
        expected = plain_k_refine(search.problem, image.tolist(), k, dummy)
        KRefine(search.problem, search, KRefineOptions(k=k, dummy=dummy), None).improve(image, NEVER)
        assert image.tolist() == expected


def plain_ipfp(problem, image, options):
    quadratic, value = quadratic_matrix(problem), objective(problem)
    x = as_matrix(problem, image)
    met = [x]
    for _ in range(options.iterations):
        gradient = problem.node_gain + np.tensordot(quadratic, x)
        met.append(best_edition(gradient))
        direction = met[-1] - x
        converged = (gradient * direction).sum() <= options.epsilon * (problem.base_cost - value(x))
        parabola = np.polyfit([0, 0.5, 1], [value(x + step * direction) for step in (0, 0.5, 1)], 2)
        x = x + direction * (min(1, -parabola[1] / (2 * parabola[0])) if parabola[0] < -1e-12 else 1)
        if converged:
            break
    return max(map(value, [*met, best_edition(x)]))


@pytest.mark.parametrize("iterations", [1, 100])
def test_ipfp_takes_the_steps_of_its_paper(new_search, iterations):
    options = IpfpOptions(iterations=iterations)
    for seed in range(40):
        search = new_search(real_request(seed))
        image = first_map(search.problem)
        expected = plain_ipfp(search.problem, image, options)
        Ipfp(search.problem, search, options).improve(image)
        assert gain_function(search.problem)(image) == pytest.approx(expected)


def plain_bp_beam(problem, image, order, width):
    gain = gain_function(problem)
    queue = [(with_insertions(problem, image), 0)]
    best = gain(image)
    while queue:
        listed, depth = queue.pop(0)
        best = max(best, gain(listed))
        for other in order[depth:] if depth + 1 < len(order) else []:
            child = list(listed)
            child[order[depth]], child[other] = child[other], child[order[depth]]
            queue.append((child, depth + 1))
        queue = sorted(queue, key=lambda node: -round(gain(node[0]), 9))[:width]
    return best


@pytest.mark.parametrize("width", [1, 5])
def test_bp_beam_takes_the_steps_of_its_paper(new_search, width):
    for seed in range(20):
        search = new_search(real_request(seed))
        problem, image = search.problem, first_map(search.problem)
        order = np.random.default_rng(seed).permutation(len(with_insertions(problem, image)))
        expected = plain_bp_beam(problem, image, order, width)
        BpBeam(problem, search, BpBeamOptions(width=width), np.random.default_rng(seed)).improve(image, NEVER)
        assert gain_function(problem)(image) == pytest.approx(expected)


def test_bipartite_assigns_nodes_with_their_edges(new_search):
    for seed in range(20):
        request = real_request(seed, directed=False)
        problem = new_search(request).problem
        quadratic, profit = quadratic_matrix(problem), problem.node_gain.copy()
        for pair in np.ndindex(profit.shape):
            profit[pair] += (best_edition(quadratic[pair]) * quadratic[pair]).sum()
        expected = problem.base_cost - max(0, objective(problem)(best_edition(profit)))
        assert solve(**request, method="bipartite").distance == pytest.approx(expected)


def test_hausdorff_charges_each_node_half_of_its_nearest_partner():
    source, target = (
        {"nodes": [{"id": x, "x": x} for x in xs], "edges": []} for xs in ([0, 1, 50], [2, 3, 4])
    )
    matrix = [[abs(a["x"] - b["x"]) for b in target["nodes"]] for a in source["nodes"]]
    costs = {"node": {"insert": 10, "delete": 10, "substitute": {"matrix": matrix}}}
    result = solve(source, target, costs=costs, method="hausdorff")
    assert result.lower_bound == (2 + 1) / 2 + 10 + (1 + 2 + 3) / 2 + 0.5  # rounded up to whole costs
    assert result.distance == 24


def test_randpost_scores_favour_cheap_optima_and_draw_only_from_them(new_search):
    scores = Scores(new_search(unrelated(3, 2).request()).problem, penalty=0.5)
    scores.update([LocalOptimum([0, 1, -1], 8.0), LocalOptimum([0, 2, 1], 6.0)], best_gain=8.0, bound=10.0)
    assert scores.matrix.tolist() == [[1.75, 0, 0, 0], [0, 1, 0.75, 0], [0, 0.75, 0, 1]]
    for seed in range(20):
        first, second = (
            tuple(image) for image in islice(scores.different_maps(np.random.default_rng(seed)), 2)
        )
        assert first in [(0, 1, -1), (0, 2, 1), (0, 2, -1)]
        assert len({k for k in second if k >= 0}) == sum(k >= 0 for k in second)


@pytest.mark.parametrize("threads", [1, 2])
def test_each_round_ends_at_its_share_of_the_starts(threads):
    options = {"starts": 30, "ratio": 0.1, "loops": 4}
    result = solve(
        **unrelated(20, 40).request(), method="ipfp", options=options, threads=threads, time_limit=60
    )
    assert result.stats["local_optima"] == 3 * 5


def test_a_local_search_starts_from_the_initial_map():
    request = unrelated(20, 40).request(method="k-refine", threads=1, time_limit=60)
    good = solve(**request, options={"starts": 200})
    again = solve(**request, options={"starts": 1}, initial_map=good.node_map)
    assert again.node_map == good.node_map


@pytest.mark.parametrize("method", ["k-refine", "ipfp"])
def test_randpost_beats_as_many_random_starts(shared, method):
    pairs = load_suite(shared, "muta-70")[::9]
    plain, randpost = (
        sum(
            solve(**pair.request(method=method, options=options, threads=1, time_limit=60)).distance
            for pair in pairs
        )
        for options in ({}, {"loops": 7, "ratio": 0.125})
    )
    assert randpost < plain
