"""Checks filter and verify on its own: the full search would hide a pair that it wrongly gave up."""

import math
import random

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings

from anyged import distance_matrix, nearest_neighbors, paired_distances, solve
from benchmarks.neighbors import listed, nearest_in
from solvers.batches.batch import check_batch
from solvers.batches.filter_verify import counts
from solvers.batches.filter_verify.table_builder import TableBuilder
from solvers.batches.pair_solver import PairSolver
from solvers.batches.records import unpack
from solvers.batches.work import Prepared, new_work
from tests.support.graph_sets import batches, random_costs, true_matrix
from tests.support.strategies import random_graph


@pytest.fixture
def full_searches(monkeypatch):
    pairs, solve = [], PairSolver.solve
    monkeypatch.setattr(PairSolver, "solve", lambda solver, *pair: pairs.append(pair) or solve(solver, *pair))
    return pairs


def one_by_one(graphs, targets, costs):
    results = [solve(a, b, costs=costs, threads=1) for a in graphs for b in targets]
    assert all(result.optimal for result in results)
    return np.array([result.distance for result in results]).reshape(len(graphs), -1)


def rich_costs(rng, labels):
    table = {str(a): {str(b): rng.uniform(0, 4) for b in range(labels)} for a in range(labels)}
    rules = [
        {"substitute": [{"metric": "table", "attributes": ["label"], "table": table}]},
        {"substitute": [{"metric": "manhattan", "attributes": ["label"]}], "insert": {"attribute": "label"}},
        {
            "substitute": lambda a, b: 2.0 * (a["label"] > b["label"]),
            "delete": lambda a: 1 / (1 + a["label"]),
        },
        {"insert": 0, "delete": 0, "substitute": 0, "require": ["label"]},
        {"insert": 1e4, "delete": 1e-3, "substitute": 0.1},
        *random_costs(rng).values(),
    ]
    return {"node": rng.choice(rules), "edge": rng.choice(rules)}


def with_twins(rng, graph):
    """Give some nodes a copy, which a label on one of its edges may tell apart."""
    for node in rng.sample(graph["nodes"], min(2, len(graph["nodes"]))):
        old, new = node["id"], len(graph["nodes"])
        graph["nodes"].append(node | {"id": new})
        for edge in graph["edges"].copy():
            if ends := {end: new for end in ("source", "target") if edge[end] == old}:
                graph["edges"].append(edge | ends | ({"label": 0} if rng.random() < 0.1 else {}))
    return graph


def rich_batch(seed):
    rng = random.Random(seed)
    shape = {"directed": seed % 2 == 1, "labels": rng.choice([1, 2, 4, 40])}

    def graph():
        kinds = {"multigraph": rng.random() < 0.2, "loops": rng.random() < 0.3}
        return with_twins(rng, random_graph(rng, rng.randint(2, 5), **kinds, **shape, density=0.45))

    lists = {"graphs": [graph() for _ in range(3)], "targets": [graph() for _ in range(5)]}
    return lists | {"costs": rich_costs(rng, shape["labels"])}


@pytest.mark.parametrize("seed", range(40))
def test_filter_and_verify_agrees_with_the_full_search(seed, full_searches):
    batch = rich_batch(seed)
    expected = one_by_one(**batch)
    result = distance_matrix(**batch)
    np.testing.assert_allclose(result.distances, expected, rtol=1e-6)
    assert result.optimal.all() and len(full_searches) < expected.size / 2
    prepared = Prepared(check_batch(batch))
    work = new_work(prepared, prepared.batch.plan, 0, unpack(b""), {}, {})
    work.run(1, lambda: None)
    chunk = work.log.drain().chunk
    for pair, distance in np.ndenumerate(result.distances):
        path = prepared.folder.of(*pair).path(np.array(chunk.find(*pair).image, np.int32))
        assert path.cost == pytest.approx(distance, rel=1e-14)
    for rule in ({"k": 2}, {"threshold": np.sort(result.distances, axis=None)[7].item()}):
        assert listed(nearest_neighbors(**batch, **rule).neighbors) == nearest_in(
            result.distances, False, **rule
        )


@settings(max_examples=60)
@given(batches)
def test_the_filters_are_lower_bounds(batch):
    matrix = true_matrix(batch)
    rows, columns = (np.arange(size, dtype=np.int32) for size in matrix.shape)
    tables = TableBuilder(check_batch(batch)).tables(rows, columns)
    for row, distances in enumerate(matrix):
        lower_bounds, is_counted = np.empty(len(columns)), np.zeros(len(columns), bool)
        kept = np.empty_like(columns)
        for column, distance in enumerate(distances):
            count = counts.filter_by_sizes(tables, row, columns, distance, kept, lower_bounds)
            assert column in kept[:count]
        assert counts.filter_by_sizes(tables, row, columns, math.inf, kept, lower_bounds) == len(columns)
        profile = counts.new_profile(tables, row)
        counts.filter_by_counts(
            tables, row, profile, columns, lower_bounds, is_counted, np.array([math.inf]), columns.copy()
        )
        assert is_counted.all() and (lower_bounds <= distances).all()


def edited_chain(rng, nodes, edits, directed=False):
    graph = nx.path_graph(nodes, nx.DiGraph if directed else nx.Graph)
    nx.set_node_attributes(graph, {node: node % 37 for node in graph}, "label")
    nx.set_edge_attributes(graph, {edge: edge[0] % 19 for edge in graph.edges}, "label")
    for _ in range(edits):
        graph.add_edge(*rng.sample(range(nodes), 2), label=rng.randrange(19))
    return graph


@pytest.mark.parametrize("directed", [False, True])
def test_graphs_on_both_sides_of_the_size_limit(directed, full_searches):
    rng = random.Random(0)
    query = edited_chain(rng, 64, 1, directed)
    targets = [edited_chain(rng, nodes, 2, directed) for nodes in (62, 63, 64, 65, 66)]
    expected = one_by_one([query], targets, "unit")
    assert distance_matrix([query], targets).distances.tolist() == expected.tolist()
    assert sorted(full_searches) == [(0, 3), (0, 4)]
    for threshold in expected[0].tolist():
        found = nearest_neighbors([query], targets, threshold=threshold)
        assert listed(found.neighbors) == nearest_in(expected, False, threshold=threshold)


def test_stars_rule_out_graphs_that_are_too_large_for_the_tree(full_searches):
    path, tree = nx.path_graph(100), nx.full_rary_tree(3, 100)
    assert listed(nearest_neighbors([path], [tree, path], threshold=5).neighbors) == [[(1, 0)]]
    assert [pair[1] for pair in full_searches] == [1]


def test_gains_too_large_for_16_bits_go_to_the_full_search(full_searches):
    costs = {"edge": {"insert": math.pi, "delete": math.e}}
    result = distance_matrix([nx.star_graph(40)], [nx.star_graph(39)], costs=costs)
    assert result.distances.item() == pytest.approx(1 + math.e) and len(full_searches) == 1


def test_distances_are_the_decimals_of_a_single_pair():
    graphs = [nx.path_graph(size) for size in range(1, 9)]
    for cost in (0.1, 0.825, 1 / 3, 1e-9, 7e5):
        costs = {kind: {"insert": cost, "delete": 3 * cost} for kind in ("node", "edge")}
        assert (
            distance_matrix(graphs, costs=costs).distances.tolist()
            == one_by_one(graphs, graphs, costs).tolist()
        )


def test_a_threshold_is_met_as_by_a_single_pair_though_other_targets_have_no_granularity():
    query, *targets = ({"nodes": [{"id": 0, "x": x}]} for x in (100.1, 100.2, math.pi))
    costs = {"node": {"substitute": [{"metric": "manhattan", "attributes": ["x"]}]}}
    assert solve(query, targets[0], costs=costs, threshold=0.1).within_threshold
    assert listed(nearest_neighbors([query], targets, costs=costs, threshold=0.1).neighbors) == [[(0, 0.1)]]
    assert paired_distances([query] * 2, targets, costs=costs, threshold=0.1).within_threshold == [
        True,
        False,
    ]


def test_labels_too_many_for_one_table_are_tabulated_in_blocks(full_searches):
    rng = random.Random(0)
    graphs = [random_graph(rng, 4, labels=10**6) for _ in range(150)]
    rule = {"substitute": [{"metric": "manhattan", "attributes": ["label"], "weight": math.pi * 1e-6}]}
    costs, pairs = {"node": rule, "edge": rule}, [[at, (7 * at + 1) % 150] for at in range(150)]
    expected = [solve(graphs[row], graphs[column], costs=costs).distance for row, column in pairs]
    np.testing.assert_allclose(
        paired_distances(graphs, None, pairs, costs=costs).distances, expected, rtol=1e-6
    )
    assert not full_searches


def test_a_function_is_asked_little_more_than_the_listed_pairs_need():
    graphs, asked = [{"nodes": [{"id": 0, "x": x}]} for x in range(400)], []
    costs = {"node": {"substitute": lambda a, b: asked.append(1) or abs(a["x"] - b["x"]) / 800}}
    result = paired_distances(graphs[:200], graphs[200:], costs=costs)
    assert result.distances.tolist() == [0.25] * 200 and len(asked) <= 400
