"""Checks the list of candidates, its relaxation and its regions against all maps, with no local search."""

import json
import math
import random
from functools import cache

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from anyged import solve
from benchmarks.audit import check_result
from benchmarks.generators import noisy_roads, sparse_labelled
from solvers.methods.auto.large import strategy
from solvers.methods.auto.large.best_partners import PartnerFinder
from solvers.methods.auto.large.bounds.duals import local_gaps
from solvers.methods.auto.large.candidates import listing, proof, region_search
from solvers.methods.auto.large.candidates.decomposition import OUTSIDE, decompose
from solvers.methods.auto.large.candidates.listing import CandidateFinder
from solvers.methods.auto.large.candidates.program import CandidateProgram
from solvers.methods.auto.large.candidates.region_search import search_region
from solvers.methods.auto.large.maps.move_choice import MoveSelector
from solvers.methods.auto.large.subgraphs import edge_gain_table, node_gain_table
from solvers.requests import catalogue
from solvers.requests.checking import check_request
from solvers.search.runner import run
from tests.solvers.methods.auto.conftest import KINDS, Case, cases_of
from tests.solvers.methods.auto.large.conftest import measured_request, sparse_search
from tests.solvers.methods.auto.test_explorer import NoLocalSearch

CASES = 12


@pytest.fixture
def no_local_search(monkeypatch):
    monkeypatch.setattr(region_search, "Improver", lambda *_: NoLocalSearch())


@cache
def solved_requests(kind):
    """Return requests with their distances."""
    make = KINDS.get(kind, lambda rng: measured_request(rng, (5, 6)))
    requests = [make(random.Random(seed)) for seed in range(CASES)]
    cases = cases_of(kind)[:CASES] if kind in KINDS else map(Case, requests)
    distances = [case.problem.fixed_cost + case.problem.base_cost - case.best for case in cases]
    return list(zip(requests, distances, strict=True))


def each_case(kind):
    """Yield a sparse search, and the best gain in its problem."""
    for request, distance in solved_requests(kind):
        search = sparse_search(request)
        yield search, search.problem.fixed_cost + search.problem.base_cost - distance


def true_potentials(search):
    """Return each pair's node gain plus the best pairing of its arcs."""
    problem, (n, m) = search.problem, search.shape
    source, target = problem.source, problem.target
    potential = node_gain_table(problem, *(np.arange(k, dtype=np.int32) for k in (n, m)), search.incumbent)
    arcs = edge_gain_table(problem, source.kind, target.kind, search.incumbent)
    for i, k in np.ndindex(n, m):
        gains = arcs[source.start[i] : source.start[i + 1], target.start[k] : target.start[k + 1]]
        potential[i, k] += gains[linear_sum_assignment(gains, maximize=True)].sum()
    return potential


def spread_request(rng):
    """Return a request whose nodes lie so far apart that many pairs cannot pay for themselves."""
    request = measured_request(rng, (10, 16), density=0.1)
    rule, scale = request["costs"]["node"], rng.choice([3, 20])
    rule["substitute"] = [term | {"weight": scale * term.get("weight", 1)} for term in rule["substitute"]]
    if "mismatch" in rule:
        rule["mismatch"]["cost"] = rng.choice([0.9, 4, 100])
    if "require" not in rule:
        request["anchors"] = [[0, 1], [2, 0]][: rng.randrange(3)]
    return request


@pytest.mark.usefixtures("tables")
@pytest.mark.parametrize("way", ["all pairs", "blocks", "tree"])
def test_no_pair_that_is_left_out_could_gain_more_than_its_row_allows(way, monkeypatch):
    by_tree = way == "tree"
    monkeypatch.setattr(listing, "_FIRST_NEIGHBOURS", 1)
    if by_tree:
        monkeypatch.setattr(listing, "_SCAN_TIME_SHARE", -1)
    pruned = 0
    for seed in range(24):
        search = sparse_search(spread_request(random.Random(seed)))
        partners = PartnerFinder(search) if way == "blocks" else None
        potential, finder = true_potentials(search), CandidateFinder(search, search.problem, partners)
        for per_row in (2, search.shape[1]):
            if (listed := finder.find(per_row)) is None:
                assert by_tree
                continue
            is_left_out = np.ones(search.shape, bool)
            is_left_out[listed.rows, listed.columns] = False
            assert (~is_left_out).sum() == len(listed.rows)
            assert (~is_left_out).sum(axis=1).max() <= per_row
            assert (np.where(is_left_out, potential, 0) <= listed.left_out[:, None] + 1e-9).all()
            pruned += not listed.left_out.any() and is_left_out.mean() > 0.5
    assert pruned >= 5


@pytest.mark.usefixtures("no_local_search")
@pytest.mark.parametrize("kind", [*KINDS, "measured"])
def test_any_regions_under_any_iterate_give_a_true_bound_no_worse_than_the_duals(kind):
    rng, stronger = np.random.default_rng(0), 0
    for search, best in each_case(kind):
        (n, m), error = search.shape, 1e-7 + search.problem.rounding_error
        listed = CandidateFinder(search, search.problem).find(rng.choice([2, m, m]))
        program = CandidateProgram(search.problem, listed, unit=2.0)
        assert program.build(search, math.inf)
        for steps in (1, 5, 60):
            duals = program.improve(search.incumbent, steps)
            dual_bound = program.constant + duals.row.sum() + duals.column.sum()
            matched = (
                program.columns_in(program.rounded()) if rng.random() < 0.5 else np.full(n, -1, np.int32)
            )
            assert local_gaps(program.lp, duals, matched).min() >= -error
            _, number = np.unique(
                np.append(rng.integers(OUTSIDE, 2, n - 1), [0, OUTSIDE]), return_inverse=True
            )
            regions, rest = decompose(program.lp, duals, number[:n].astype(np.int32) - 1)
            subtrees = rng.choice([1, math.inf])
            results = [search_region(region, matched, 2.0, 1e-9, subtrees, search) for region in regions]
            bound = program.constant + rest + sum(result.bound for result in results)
            assert best - error <= bound <= dual_bound + error
            stronger += bound < dual_bound - 1e-3
            for region, result in zip(regions, results, strict=True):
                matched[region.rows] = result.matched
                assert result.gain - error <= region.gain_of(matched) <= result.bound + error
    assert stronger


@pytest.mark.usefixtures("no_local_search")
@pytest.mark.parametrize("kind", ["any", "cycles", "lattice", "measured"])
def test_the_regions_grow_until_they_prove_the_optimum(kind, monkeypatch):
    monkeypatch.setattr(proof, "_MAX_CANDIDATE_SHARE", 1)
    monkeypatch.setattr(proof, "_FIRST_ROWS", 2)
    for search, best in each_case(kind):
        candidates = proof.candidate_proof(search, unit=2.0)
        while not (search.should_stop or candidates.is_exhausted):
            candidates.advance(threads=2)
            assert search.bound >= best - 1e-7
        assert search.bound - 1e-4 <= best <= search.best_gain + 1e-4


@pytest.mark.parametrize("directed", [False, True])
def test_road_maps_get_the_distance_of_the_dense_search(directed, monkeypatch):
    pair = noisy_roads(200, seed=1, directed=directed)
    result = solve(**pair.request(threads=2, time_limit=60))
    check_result(pair, result.to_json())
    monkeypatch.setattr(catalogue, "MAX_DENSE_NODES", 1000)
    monkeypatch.setattr(catalogue, "MAX_DENSE_EDGES", 1000)
    dense = solve(**pair.request(time_limit=60))
    assert result.optimal
    assert dense.optimal
    assert result.distance == pytest.approx(dense.distance, rel=1e-6)


def test_a_large_road_map_is_proved_with_anchors_thresholds_and_after_a_stop():
    pair = noisy_roads(2500, seed=2)
    request = pair.request(anchors=[[0, 0]])
    result = solve(**request, time_limit=60)
    check_result(pair, result.to_json())
    assert result.optimal
    assert [0, 0] in result.to_json()["node_map"]
    for factor in (0.999, 1.001):
        assert solve(**request, threshold=factor * result.distance, time_limit=60).within_threshold == (
            factor > 1
        )
    rough = run(check_request(request | {"gap": 0.2}), threads=1, time_limit=60)
    assert rough.stop_reason == "gap"
    checkpoint = json.loads(json.dumps(rough.checkpoint()))
    resumed = run(check_request(request), threads=1, time_limit=60, checkpoint=checkpoint)
    assert resumed.optimal
    assert resumed.distance == pytest.approx(result.distance, rel=1e-6)


def test_graphs_that_lie_far_apart_have_no_candidates_and_are_proved():
    pair = noisy_roads(300)
    for node in pair.target["nodes"]:
        node["x"] += 1e6
    result = solve(**pair.request(time_limit=60))
    check_result(pair, result.to_json())
    assert result.optimal
    assert result.normalized == 1


def test_a_map_that_is_wider_than_all_its_costs_together_is_proved():
    pair = noisy_roads(2500)
    for node in pair.source["nodes"] + pair.target["nodes"]:
        node["x"] += 1e6 * (node["x"] // 100)
    assert solve(**pair.request(time_limit=20)).optimal


def test_a_function_of_edges_is_asked_for_the_pairs_of_candidates_alone():
    pair, calls = noisy_roads(2500), []

    def substitute(old, new):
        calls.append(1)
        return abs(old["length"] - new["length"])

    for at, edge in enumerate(pair.source["edges"] + pair.target["edges"]):
        edge["length"] = math.sin(at)
    node, edge = pair.costs["node"], pair.costs["edge"]
    by_function, by_metric = (
        solve(
            pair.source, pair.target, costs={"node": node, "edge": edge | {"substitute": cost}}, time_limit=20
        )
        for cost in (substitute, {"metric": "manhattan", "attributes": ["length"]})
    )
    assert by_function.optimal
    assert by_function.distance == pytest.approx(by_metric.distance, rel=1e-6)
    assert len(calls) < 20 * len(pair.source["edges"])


@pytest.mark.usefixtures("always_sparse")
def test_one_thread_starts_its_proof_although_the_map_never_settles(monkeypatch):
    monkeypatch.setattr(MoveSelector, "is_idle", lambda *_: False)
    monkeypatch.setattr(strategy, "_PATIENCE_BEFORE_PROOF", 1e5)
    result = solve(sparse_labelled(20, seed=1), sparse_labelled(20, seed=2), threads=1, time_limit=60)
    assert result.optimal
    assert result.stats["nodes"]


def test_the_deferred_table_holds_the_gains_that_are_computed_on_demand():
    search = sparse_search(noisy_roads(30).request())
    rows, columns = (np.arange(nodes, dtype=np.int32) for nodes in search.shape)
    assert not search.problem.node_table.size
    on_demand = node_gain_table(search.problem, rows, columns, search.incumbent)
    search.fill_node_table()
    assert search.problem.node_table.shape == search.shape
    assert (node_gain_table(search.problem, rows, columns, search.incumbent) == on_demand).all()


@pytest.mark.parametrize("stopped", ["before the search", "as it starts"])
def test_a_search_without_time_matches_near_nodes_and_obeys_the_constraints(stopped, monkeypatch):
    pair = noisy_roads(400)
    best = solve(**pair.request(), threads=1)
    matched = [each for each in best.node_map if None not in each]
    anchor = [matched[0][0], matched[1][1]]
    checked = check_request(pair.request(anchors=[anchor], forbidden=matched[2:9]))
    if stopped == "before the search":
        result = run(checked, threads=1, time_limit=1e-9)
    else:
        monkeypatch.setattr(strategy, "candidate_proof", lambda search, *_: search.stop())
        result = run(checked, threads=1, time_limit=60)
    check_result(pair, result.to_json())
    assert anchor in result.node_map
    assert not any(each in result.node_map for each in matched[2:9])
    assert result.distance < 1.3 * best.distance < best.distance / best.normalized / 2
