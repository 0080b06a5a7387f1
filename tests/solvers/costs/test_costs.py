import math
import re

import numpy as np
import pytest

from anyged import InputError, solve
from solvers.costs.presets import PRESETS


def node(**attributes):
    return {"nodes": [{"id": 0, **attributes}]}


def edge(**attributes):
    return {"edges": [{"source": 0, "target": 1, **attributes}]}


def substitution(old, new, substitute):
    rule = {"insert": 100, "delete": 100, "substitute": substitute}
    return solve(node(v=old), node(v=new), costs={"node": rule}).distance


@pytest.mark.parametrize(
    ("old", "new", "differ"),
    [
        (1, 1.0, False),
        (1, "1", True),
        (1, True, True),
        (0, None, True),
        ([1, [2]], (1.0, [2]), False),
        ([1], [True], True),
        ({"a": 1, "b": 2}, {"b": 2, "a": 1}, False),
        (np.array([1, 2]), [1, 2], False),
        (np.True_, 1, True),
        (float("nan"), float("nan"), False),
    ],
)
def test_which_values_differ(old, new, differ):
    assert substitution(old, new, 1) == differ


@pytest.mark.parametrize(
    ("term", "old", "new", "cost"),
    [
        ({"metric": "equality", "weight": 2.5}, "a", "b", 2.5),
        ({"metric": "euclidean"}, [0, 0], [3, 4], 5),
        ({"metric": "manhattan", "weight": 2}, [0, 0], [3, -4], 14),
        ({"metric": "cosine"}, [1, 0], [1, 1], 1 - math.sqrt(0.5)),
        ({"metric": "cosine"}, [0.1, 0.7], [0.1, 0.7], 0),
        ({"metric": "cosine"}, [0, 0], [1, 1], 1),
        ({"metric": "cosine"}, [0, 0], [0, 0], 0),
        ({"metric": "angle"}, 0.1, 2 * math.pi - 0.1, 0.2),
        ({"metric": "angle", "period": 360}, -10, 740, 30),
        ({"metric": "levenshtein"}, "kitten", "sitting", 3),
        ({"metric": "levenshtein"}, [-1, "mov"], [-2, "mov", "ret"], 2),
        ({"metric": "multiset"}, ["a", "a", "b"], ["a", "c"], 3),
        ({"metric": "table", "table": {"a": {"b": 2}, "b": {"a": 3}}}, "b", "a", 3),
        ({"metric": "table", "table": {"6": {"7": 2}}}, 7.0, 6, 2),
        ({"metric": "table", "table": {}, "default": 4}, "a", "b", 4),
        ({"metric": "table", "table": {}, "default": 4}, "a", "a", 0),
    ],
)
def test_metric(term, old, new, cost):
    assert substitution(old, new, [term | {"attributes": ["v"]}]) == pytest.approx(cost, rel=1e-9, abs=0)


def test_insert_and_delete_by_attribute():
    rule = {
        "delete": {"attribute": "v", "table": {"a": 3}, "default": 7},
        "insert": {"attribute": "v", "weight": 0.5},
        "require": ["v"],
    }
    source = {"nodes": [{"id": 0, "v": "a"}, {"id": 1, "v": "b"}, {"id": 2}]}
    assert solve(source, node(v=5), costs={"node": rule}).distance == 3 + 7 + 7 + 2.5


def test_explicit_costs_count_the_edges_as_they_were_listed():
    source = {"edges": [[0, 1], [1, 0], [1, 2]]}
    rule = {"delete": {"vector": [1, 1, 10]}, "substitute": {"matrix": np.array([[5], [5], [0.5]])}}
    assert solve(source, edge(), costs={"node": {"delete": 0}, "edge": rule}).distance == 1.5


def test_a_null_in_a_matrix_forbids_the_match():
    assert solve(node(), node(), costs={"node": {"substitute": {"matrix": [[None]]}}}).distance == 2


TWO_LINES = {"frequency": 2, "type0": "line", "type1": "line"}
LINE_AND_ARC = {"frequency": 2, "type0": "arc", "type1": "line"}


@pytest.mark.parametrize(
    ("preset", "nodes", "edges", "distance"),
    [
        ("unit", ({"a": 1}, {"a": 2}), ({"b": 1}, {}), 3),
        ("mutagenicity", ({"chem": 1}, {"chem": 2}), ({"valence": 1}, {"valence": 2}), 11.825),
        ("greyc", ({"chem": 1}, {"chem": 2}), ({"valence": 1}, {"valence": 2}), 3),
        ("letter", ({"x": 0, "y": 0}, {"x": 0.6, "y": 0.8}), ({"b": 1}, {}), 1.5),
        ("grec", ({"type": 1, "x": 0, "y": 0}, {"type": 1, "x": 3, "y": 4}), (TWO_LINES, LINE_AND_ARC), 20),
        ("grec", ({"type": 1, "x": 0, "y": 0}, {"type": 2, "x": 3, "y": 4}), (TWO_LINES, TWO_LINES), 180),
        (
            "protein",
            ({"type": 1, "sequence": "AB"}, {"type": 1, "sequence": "B"}),
            (TWO_LINES, TWO_LINES | {"frequency": 1}),
            1.75,
        ),
        ("cmu", ({"x": 0}, {"x": 9}), ({"dist": 10}, {"dist": 4}), 3),
        ("fingerprint", ({}, {}), ({"orient": 1.5}, {"orient": -1.5}), 0.25 * (math.pi - 3)),
    ],
)
def test_preset_and_its_echo(preset, nodes, edges, distance):
    graphs = [
        edge(**on_edge) | {"nodes": [{"id": 0, **on_node}, {"id": 1, **on_node}]}
        for on_node, on_edge in zip(nodes, edges, strict=True)
    ]
    result = solve(*graphs, costs=preset)
    assert result.distance == pytest.approx(distance)
    assert solve(*graphs, costs=result.costs).distance == result.distance
    assert solve(*graphs, costs=PRESETS[preset].describe()).distance == result.distance


def test_a_preset_fits_graphs_without_edges():
    assert solve(node(chem=1), {"nodes": []}, costs="greyc").distance == 3


def test_ids_and_positions_that_are_compared_give_warnings():
    graph = {"nodes": [{"id": at, "x": at / 2, "name": str(at), "element": "C"} for at in range(2)]}
    result = solve(graph, graph)
    assert result.costs["node"]["compare"] == ["element", "name", "x"]
    assert [re.search(r'"(\w+)"', warning)[1] for warning in result.warnings] == ["name", "x"]
    assert solve(graph, graph, costs={"node": {"compare": ["element"]}}).warnings == []


@pytest.mark.parametrize(
    ("rule", "field", "words"),
    [
        ({"insert": -1}, "insert", "greater than or equal to 0"),
        ({"insert": math.inf}, "insert", "finite"),
        ({"insert": 1e13}, "insert", "less than or equal"),
        ({"delete": True}, "delete", "number"),
        ({"delete": "1"}, "delete", "should be a number"),
        ({"subst": 1}, "subst", "valid ones are insert, delete, substitute"),
        ({"compare": ["colour"]}, "compare", 'has the attribute "colour"; they have ["v"]'),
        ({"delete": {"vector": [1, 2]}}, "delete.vector", "has 2 entries, but source has 1 nodes"),
        ({"substitute": {"matrix": [[]]}}, "substitute.matrix[0]", "target has 1 nodes"),
        ({"delete": {"attribute": "v", "table": {}}}, "delete", 'node 0 of source: "v" is "a"'),
        ({"insert": {"attribute": "v"}}, "insert", "a cost of -2.0"),
        ({"substitute": [{"metric": "l3", "attributes": ["v"]}]}, "substitute[0].metric", "'euclidean'"),
        ({"substitute": [{"metric": "euclidean", "attributes": ["v"]}]}, "substitute", "node 0 of source"),
        ({"substitute": [{"metric": "levenshtein", "attributes": ["v"]}]}, "substitute", "node 0 of target"),
        ({"substitute": lambda old, new: math.nan}, "substitute", "a cost of NaN"),
    ],
)
def test_bad_costs_are_refused_by_their_field(rule, field, words):
    with pytest.raises(InputError, match=re.escape(words)) as error:
        solve(node(v="a"), node(v=-2), costs={"node": rule})
    assert error.value.field == f"costs.node.{field}"


def test_vectors_must_be_of_one_length():
    with pytest.raises(InputError, match="different lengths"):
        substitution([1], [1, 2], {"metric": "cosine", "attributes": ["v"]})


def test_an_unknown_preset_lists_the_valid_ones():
    with pytest.raises(InputError, match=r"unit, .*mutagenicity"):
        solve(node(), node(), costs="uni")
