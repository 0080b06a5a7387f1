"""Tests that a symmetric matrix is directed beside directed graphs, by every way into a batch."""

import json
from itertools import permutations

import numpy as np
import pytest

from anyged import Client, Collection, InputError, distance_matrix, nearest_neighbors
from tests.support.commands import invoke

ZEROS, ARC, EDGE = np.zeros((3, 3), int), np.zeros((3, 3), int), np.zeros((3, 3), int)
ARC[0, 1] = EDGE[0, 1] = EDGE[1, 0] = 1


@pytest.mark.parametrize("matrices", list(permutations([ZEROS, ARC, EDGE])))
def test_symmetric_matrices_beside_a_directed_one(matrices, tmp_path):
    expected = [[abs(a.sum() - b.sum()) for b in matrices] for a in matrices]
    grown = Collection()
    for at, matrix in enumerate(matrices):
        grown.add([matrix])
        np.savetxt(tmp_path / f"{at}.matrix", matrix, "%d")
    for graphs in (matrices, Collection(matrices), grown, Collection(tmp_path)):
        result = distance_matrix(graphs)
        assert result.distances.tolist() == expected
        assert [result.pair(0, column).distance for column in range(3)] == expected[0]
        assert "each edge was taken for two arcs" in result.warnings[0]
    assert distance_matrix(matrices[:1], Collection(matrices[1:])).distances.tolist() == [expected[0][1:]]
    (tmp_path / "pairs.csv").write_text("0.matrix,1.matrix\n0.matrix,2.matrix")
    listed = json.loads(invoke("pairs", str(tmp_path / "pairs.csv"), "--json").stdout)
    assert listed["distances"] == expected[0][1:]


def test_a_graph_that_is_said_to_be_undirected_stays_so():
    with pytest.raises(InputError, match=r"graphs\[2\] is directed and graphs\[1\] is undirected"):
        distance_matrix([ZEROS, {"edges": [[0, 1]]}, ARC])
    with pytest.raises(InputError, match="must agree"):
        nearest_neighbors([ARC], Collection([ZEROS, {"edges": [[0, 1]]}]), k=1)


def test_the_service_gives_the_edits_of_two_symmetric_matrices_as_arcs(service):
    with Client(service.url) as client:
        batch = client.submit_batch([ZEROS, EDGE, ARC])
        assert batch.wait().distances[0] == [0, 2, 1]
        assert len(batch.pair(0, 1).wait().edit_path) == 2
