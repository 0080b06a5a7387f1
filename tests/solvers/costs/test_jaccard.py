"""Tests the metric `jaccard`."""

import numpy as np
import pytest

from anyged import InputError, distance_matrix, solve
from benchmarks.differential.limits import LIMITS, lowered

COSTS = {"node": {"substitute": {"metric": "jaccard", "attributes": ["tags"]}}}
CASES = [
    ([1, 1, 0, 0], [1, 0, 1, 0], 2 / 3),
    ([True, True, False], np.array([1.0, 0.0, 0.0]), 1 / 2),
    ([0, 0], [0, 0], 0),
    ([0, 0], [0, 1], 1),
    ([0, 1], [1, 0, 0], 0),  # of different lengths, so their items count
    ([0, 1], [1, 2], 2 / 3),
    (["a", "b", "b"], ("b", "c", "a"), 1 / 3),
    ({0, 1}, {1}, 1 / 2),
    ([[1, 2], 3], [[1, 2], 3.0, "3"], 1 / 3),
    ([], [], 0),
    ([], ["a"], 1),
]


def nodes(*arrays):
    return {"nodes": [{"id": at, "tags": tags} for at, tags in enumerate(arrays)]}


@pytest.mark.parametrize(("first", "second", "distance"), CASES)
def test_the_distance_of_two_arrays(first, second, distance):
    result = solve(nodes(first), nodes(second), costs=COSTS)
    assert result.distance == pytest.approx(distance) and result.optimal


def test_each_pair_of_a_table_is_read_in_its_own_way():
    sources, targets, distances = zip(*CASES, strict=True)
    result = distance_matrix(map(nodes, sources), map(nodes, targets), costs=COSTS)
    assert result.distances.diagonal() == pytest.approx(distances)


def test_what_is_no_array_is_refused():
    with pytest.raises(InputError, match='node 0 of target: "tags" should be an array, not "0101"'):
        solve(nodes([1]), nodes("0101"), costs=COSTS)


@pytest.mark.parametrize(("first", "second", "distance"), CASES)
def test_the_kernel_for_large_graphs_agrees(first, second, distance):
    with lowered(LIMITS["sparse without tables"]):
        result = solve(nodes(first), nodes(second), costs=COSTS)
    assert result.distance == pytest.approx(distance) and result.optimal
