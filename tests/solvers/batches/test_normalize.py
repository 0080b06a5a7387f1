"""Tests `normalize` against brute force, with the denominators worked out as fractions."""

import random
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest

from anyged import Collection, InputError, distance_matrix, nearest_neighbors, paired_distances, solve
from solvers.batches.answers import neighbor_rows
from solvers.batches.batch import check_batch
from solvers.batches.records import PackedRecords, unpack
from solvers.batches.work import Prepared, new_work
from tests.support.graph_sets import random_batch, true_matrix
from tests.support.turns import run_for_one_turn

KINDS = "total", "larger", "mean_nodes"
EDGE, PATH, NODE = {"edges": [[1, 2]]}, {"edges": [[1, 2], [2, 3]]}, {"nodes": [1]}


def exact(number):
    return Fraction(f"{number:.13g}")


def true_scores(batch, normalize):
    def size(graph, field):
        if normalize == "mean_nodes":
            return Fraction(len(graph["nodes"]), 2)
        return sum(len(graph[f"{kind}s"]) * exact(batch["costs"][kind][field]) for kind in ("node", "edge"))

    def score(source, target, distance):
        denominator = (max if normalize == "larger" else sum)(
            [size(source, "delete"), size(target, "insert")]
        )
        return float(exact(distance) / denominator) if denominator else 0.0

    targets = batch.get("targets") or batch["graphs"]
    rows = zip(batch["graphs"], true_matrix(batch), strict=True)
    return np.array([[score(a, b, d) for b, d in zip(targets, row, strict=True)] for a, row in rows])


def expected_lists(scores, batch, k=None, threshold=np.inf):
    lists = []
    for row, values in enumerate(scores.round(10).tolist()):
        others = [(value, at) for at, value in enumerate(values) if "targets" in batch or at != row]
        lists.append([at for value, at in sorted(others)[:k] if value <= threshold + 1e-10])
    return lists


def indices(neighbors):
    return [[found["index"] for found in row] for row in neighbors]


def drawn(seed):
    """Return a batch, its true scores, and a threshold that is one of them where that is exact."""
    rng = random.Random(seed)
    batch = random_batch(rng) | {"normalize": KINDS[seed % 3]}
    scores = true_scores(batch, batch["normalize"])
    costs = [cost for rule in batch["costs"].values() for cost in rule.values() if not isinstance(cost, list)]
    margin = 0 if all(cost == round(cost, 3) for cost in costs) else 1e-7
    return batch, scores, rng.choice(scores.ravel().tolist()) + margin


@pytest.mark.parametrize("seed", range(45))
def test_every_kind_of_batch_goes_by_the_normalised_distance(seed):
    batch, scores, threshold = drawn(seed)
    np.testing.assert_allclose(distance_matrix(**batch).normalized, scores, rtol=1e-10)
    for rule in ({"k": 2}, {"threshold": threshold}, {"k": 3, "threshold": threshold}):
        result = nearest_neighbors(**batch, **rule)
        assert indices(result.neighbors) == expected_lists(scores, batch, **rule) and all(result.exact)
    pairs = list(np.ndindex(scores.shape))
    listed = paired_distances(**{"targets": None} | batch, pairs=pairs, threshold=threshold)
    assert listed.within_threshold == (scores.ravel() <= threshold + 1e-12).tolist()
    targets = batch.get("targets") or batch["graphs"]
    fields = {"costs": batch["costs"], "normalize": batch["normalize"]}
    for (row, column), is_within in list(zip(pairs, listed.within_threshold, strict=True))[:4]:
        result = solve(batch["graphs"][row], targets[column], threshold=threshold, **fields)
        assert result.within_threshold == is_within
        assert listed.pair(row, column).normalized >= scores[row, column] - 1e-12


@pytest.mark.parametrize("seed", range(30))
def test_a_search_resumes_from_its_cursors_and_hands_over_hard_pairs(seed):
    batch, scores, threshold = drawn(seed)
    rule = {"threshold": threshold} if seed % 5 == 0 else {"k": 2}
    prepared = Prepared(check_batch(batch | rule))
    prepared.cutoffs = prepared.cutoffs._replace(work=10_000 * (seed % 2), max_solved=1)
    plan, chunk, cursors, is_complete = prepared.batch.plan, PackedRecords(), {}, False
    while not is_complete:
        work = new_work(prepared, plan, 0, unpack(chunk.records), {}, cursors)
        is_complete = run_for_one_turn(work)
        more, _, cursors = work.log.drain()
        chunk = PackedRecords.joined(chunk, more)
    found, _, exact = neighbor_rows(
        plan, unpack(chunk.records), range(plan.rows), prepared.batch.denominators
    )
    assert indices(found) == expected_lists(scores, batch, **rule) and all(exact)


def test_equal_quotients_of_decimals_tie():
    rule = {"insert": 0.1, "delete": 0.1}
    targets = [nx.empty_graph(nodes) for nodes in (12, 3, 12, 3)]
    fields = {"costs": {"node": rule}, "normalize": "larger"}
    found = nearest_neighbors([nx.empty_graph(6)], targets, k=3, threshold=0.5, **fields).neighbors[0]
    assert [(each["index"], each["normalized"]) for each in found] == [(0, 0.5), (1, 0.5), (2, 0.5)]


def test_a_collections_sizes_follow_its_costs_and_its_appends():
    def weighted(*weights):
        return {"nodes": [{"id": at, "w": weight} for at, weight in enumerate(weights)]}

    kept = Collection([weighted(), weighted(0.1, 0.2)])
    for scale in (1, 3):
        costs = {"node": {"insert": {"attribute": "w", "weight": scale}, "delete": 1, "compare": []}}
        result = distance_matrix([weighted(5)], kept, costs=costs, normalize="total")
        assert result.normalized[0, :2].tolist() == pytest.approx([1, 0.1 * scale / (1 + 0.3 * scale)])
        kept.add([weighted()])


def test_a_denominator_of_zero_gives_zero():
    free = {"node": {"insert": 0, "delete": 0}}
    source, target = {"nodes": [{"id": 0, "a": 1}]}, {"nodes": [{"id": 0, "a": 2}]}
    result = solve(source, target, costs=free, anchors=[[0, 0]], normalize="larger", threshold=0)
    assert (result.distance, result.normalized, result.within_threshold) == (1, 0, True)
    found = nearest_neighbors([{}], [NODE, {}, {}], k=1, normalize="mean_nodes")
    assert found.neighbors == [
        [{"index": 1, "distance": 0, "lower_bound": 0, "optimal": True, "normalized": 0}]
    ]


def test_files_have_the_normalised_values():
    assert distance_matrix([EDGE, PATH], normalize="total").to_csv().split() == [
        ",0,1",
        "0,0.0,0.25",
        "1,0.25,0.0",
    ]
    assert nearest_neighbors([EDGE, {}], [PATH], threshold=0.5, normalize="larger").to_csv().split() == [
        "query,rank,target,index,distance,lower_bound,optimal,normalized,exact",
        "0,1,0,0,2.0,2.0,True,0.4,True",
        "1,,,,,,,,True",
    ]
    assert paired_distances([EDGE], [PATH], normalize="mean_nodes").to_csv().split() == [
        "row,column,source,target,distance,lower_bound,optimal,normalized",
        "0,0,0,0,2.0,2.0,True,0.8",
    ]
    assert "normalized" not in distance_matrix([EDGE]).to_json()


def test_an_unknown_denominator_is_refused():
    with pytest.raises(InputError, match=r"normalize.*'total', 'larger' or 'mean_nodes'"):
        solve(EDGE, PATH, normalize="max")
