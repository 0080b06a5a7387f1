"""Tests the warnings on attributes that are compared but can hardly be equal."""

from pathlib import Path

import numpy as np
import pytest

from anyged import Collection, distance_matrix, solve

TWIN = Path(__file__).parents[1] / "graphs" / "formats" / "inputs" / "TWIN"
EUCLIDEAN = {"node": {"substitute": {"metric": "euclidean", "attributes": ["attributes"]}}}


def graph(edge=(), **node):
    return {"nodes": [{"id": 0, **node}], "edges": [{"source": 0, "target": 0, **dict(edge)}]}


def test_an_attribute_on_one_graph_only():
    plain, rich = graph(kind="a"), graph({"since": 1}, kind="a", degree=2, club="x")
    on_nodes, on_edges = solve(plain, rich).warnings
    assert on_nodes.startswith(
        'target: The node attributes "club", "degree" are compared, but only this graph'
    )
    assert on_edges.startswith('target: The edge attribute "since" is compared')
    assert solve(plain, rich, costs={"node": {"compare": ["kind"]}, "edge": {"compare": []}}).warnings == []
    for graphs in ([plain, plain, rich], Collection([plain, plain, rich])):
        assert distance_matrix(graphs).warnings[0].startswith("graphs[2]: The node attributes")


def test_no_warning_where_absence_has_a_meaning():
    assert solve(graph(element="O"), graph(element="O", charge=-1)).warnings == []
    assert solve(np.array([[0, 1], [1, 0]]), np.array([[0, 2], [2, 0]])).warnings == []
    assert solve(graph(kind="a"), {"nodes": []}).warnings == []


def test_real_vectors_that_are_compared_for_equality():
    twins = Collection(TWIN)
    for warnings in (solve(*twins).warnings, distance_matrix(twins).warnings):
        (warning,) = warnings
        assert '{"metric": "euclidean", "attributes": ["attributes"]}' in warning
    assert solve(*twins, costs=EUCLIDEAN).warnings == []


@pytest.mark.parametrize(
    ("first", "second", "warning"),
    [
        (np.array([0.5, 1]), np.array([0.5, 2]), "vectors of real numbers"),
        ("0.5 1", "0.5 2", "vectors of real numbers"),
        (1, True, "true or false in one graph and numbers in another"),
        (6, "6", "numbers in one graph and text in another"),
        ([0.0, 1.0], [1.0, 0.0], None),
        (0.5, 1, None),
        (6, "C", None),
    ],
)
def test_values_that_are_never_equal(first, second, warning):
    warnings = solve(graph(value=first), graph(value=second)).warnings
    assert warning in warnings[0] if warning else warnings == []
