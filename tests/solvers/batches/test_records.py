"""Tests that a batch's records keep every node map."""

import anyged
from solvers.batches.records import MAX_NARROW_NODES, Outcome, PackedRecords, stored_size


def test_narrow_and_wide_maps_are_read_back_from_one_chunk():
    images = [[1, -1, 0], [-1, MAX_NARROW_NODES, 199_999], [], [MAX_NARROW_NODES - 1], [2**16 - 2]]
    outcomes = [Outcome(0, column, 2.0, 1.0, image) for column, image in enumerate(images)]
    chunk = PackedRecords.of(outcomes)
    assert [chunk.find(0, column) for column in range(len(images))] == outcomes
    assert len(chunk.records + chunk.maps) <= stored_size(len(images), sum(map(len, images)), is_wide=True)


def test_the_path_to_a_large_target_comes_from_the_batch_and_not_from_a_new_search(monkeypatch):
    source = {"nodes": [{"id": "a", "label": "x"}]}
    target = {"nodes": [*range(MAX_NARROW_NODES), {"id": "last", "label": "x"}]}
    matrix = anyged.distance_matrix([source], [target])
    monkeypatch.delattr("solvers.library.batches.solve_checked")
    result = matrix.pair(0, 0)
    assert result.distance == matrix.distances[0, 0] == MAX_NARROW_NODES
    assert result.node_map[0] == ["a", "last"]
