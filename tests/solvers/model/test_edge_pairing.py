"""The pairing of parallel edges, against SciPy's assignment."""

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from anyged import solve
from solvers.model.edge_pairing import pair_groups
from solvers.model.sparse import group_pairing


def two_nodes(weights):
    return {"multigraph": True, "edges": [{"source": 0, "target": 1, "w": weight} for weight in weights]}


@pytest.mark.parametrize("seed", range(30))
@pytest.mark.parametrize("max_edges", [8, 120], ids=["assignment", "transport"])
def test_a_pairing_has_the_greatest_gain(seed, max_edges):
    rng = np.random.default_rng(seed)
    gain = rng.normal(1, 2, size=(5, 6)).clip(0)
    labels, others = (
        np.sort(rng.integers(count, size=rng.integers(max_edges // 3, max_edges))).astype(np.int32)
        for count in gain.shape
    )
    partners = np.empty(len(labels), np.int32)
    total = pair_groups(gain, labels, others, partners)

    profit = gain[np.ix_(labels, others)]
    paired = np.flatnonzero(partners >= 0)
    assert total == pytest.approx(profit[linear_sum_assignment(profit, maximize=True)].sum())
    assert total == pytest.approx(profit[paired, partners[paired]].sum())
    assert len(set(partners[paired])) == len(paired)


def test_many_equal_parallel_edges_are_paired_by_their_labels():
    result = solve(two_nodes([1] * 10_000), two_nodes([1] * 9_000), time_limit=60)
    assert (result.distance, result.optimal) == (1_000, True)


def test_groups_that_are_paired_in_blocks_give_a_true_path_and_a_true_bound(monkeypatch):
    rng = np.random.default_rng(0)
    weights, others = rng.random(400), rng.random(350)
    costs = {"edge": {"substitute": {"metric": "manhattan", "attributes": ["w"]}}}
    cost = abs(np.subtract.outer(weights, others))
    truth = 50 + cost[linear_sum_assignment(cost)].sum()

    monkeypatch.setattr("solvers.requests.catalogue.MAX_DENSE_NODES", -1)
    monkeypatch.setattr(group_pairing, "_MAP_SHARE", 0)
    source, target = two_nodes(weights.tolist()), two_nodes(others.tolist())
    result = solve(source, target, costs=costs, stall_limit=0.2, threads=1)
    assert sum(edit["cost"] for edit in result.edit_path) == pytest.approx(result.distance)
    assert result.lower_bound <= truth < result.distance < 1.2 * truth
    assert not result.optimal
