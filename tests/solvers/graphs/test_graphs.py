"""Tests the parsing of node-link JSON and NetworkX graphs, with their errors and limits."""

import re

import networkx as nx
import pytest

from anyged import InputError, solve
from solvers.errors import LimitError
from solvers.graphs.limits import Limits
from solvers.requests.checking import check_request

EMPTY = {"nodes": []}


def test_short_forms_mean_the_same_as_the_full_one():
    full = {"nodes": [{"id": "a"}, {"id": "b"}], "links": [{"source": "a", "target": "b"}]}
    for short in ({"edges": [["a", "b"]]}, {"nodes": ["a", "b"], "edges": [["a", "b"], ["b", "a"]]}):
        result = solve(short, full)
        assert (result.distance, result.edit_path) == (0, [])


def test_ids_come_back_as_they_were_sent():
    ids = [1, "1", 2.5, [1, ["a"]], 10**30, ""]
    assert solve({"nodes": ids}, EMPTY).node_map == [[node, None] for node in ids]


def test_parallel_edges_get_the_free_keys():
    edges = [[0, 1], {"source": 1, "target": 0, "key": 0}, {"source": 0, "target": 1, "key": "k"}, [0, 1]]
    path = solve({"multigraph": True, "edges": edges}, {"nodes": [0, 1]}).edit_path
    assert [edit["source"] for edit in path] == [[0, 1, 1], [1, 0, 0], [0, 1, "k"], [0, 1, 2]]


def test_networkx_nodes_and_attribute_names_are_free():
    node = frozenset({1})
    source, target = nx.MultiDiGraph(), nx.MultiDiGraph()
    source.add_edge(node, (0, 0), source="wiki")
    target.add_edge("a", "b", source="book")
    result = solve(source, target, anchors=[(node, "a")])
    assert result.node_map == [[node, "a"], [(0, 0), "b"]]
    assert result.distance == 1


def test_a_free_substitution_is_listed_only_if_it_changes_something():
    source = {"nodes": [{"id": 0, "kind": "a", "note": 1}, {"id": 1, "kind": "b", "note": 1}]}
    target = {"nodes": [{"id": 0, "kind": "a", "note": True}, {"id": 1, "kind": "b", "note": 1.0}]}
    path = solve(source, target, costs={"node": {"compare": ["kind"]}}).edit_path
    assert path == [{"op": "substitute", "kind": "node", "source": 0, "target": 0, "cost": 0}]


@pytest.mark.parametrize(
    ("graph", "field", "words"),
    [
        ([], "source", "a graph is an object"),
        ({"vertices": [1]}, "source.vertices", "valid ones are nodes"),
        ({"nodes": 3}, "source.nodes", "array"),
        ({"nodes": [1, 1.0]}, "source.nodes[1]", "repeated"),
        ({"nodes": [{"name": 1}]}, "source.nodes[0]", "needs an `id`"),
        ({"nodes": [True]}, "source.nodes[0]", "not true"),
        ({"nodes": [[1, None]]}, "source.nodes[0]", "not null"),
        ({"nodes": [float("nan")]}, "source.nodes[0]", "finite"),
        ({"nodes": [1], "links": [[1, "1"]]}, "source.links[0]", 'its end "1" is not in `nodes`'),
        ({"nodes": [1], "edges": [[1, True]]}, "source.edges[0]", "not true"),
        ({"edges": [[1, 2, 3]]}, "source.edges[0]", "an edge is [a, b]"),
        ({"edges": [], "links": []}, "source", "both"),
        ({"edges": [[1, 2], {"source": 2, "target": 1, "w": 1}]}, "source.edges[1]", "multigraph"),
        (
            {"multigraph": True, "edges": [{"source": 1, "target": 1, "key": 0}] * 2},
            "source.edges[1]",
            "repeated",
        ),
        ({"directed": "yes"}, "source.directed", "true or false"),
        ({"directed": True}, "target.directed", "source is directed and target is undirected"),
        ({"format": "gxl"}, "source", "two strings"),
    ],
)
def test_a_bad_graph_is_refused_by_its_element(graph, field, words):
    with pytest.raises(InputError, match=re.escape(words)) as error:
        solve(graph, EMPTY)
    assert error.value.field == field


@pytest.mark.parametrize(
    ("limits", "words"),
    [
        (Limits(nodes=1), "limit on nodes"),
        (Limits(edges=2), "limit on edges"),
        (Limits(parallel_edges=2), "limit on parallel edges"),
        (Limits(table_bytes=8), "limit on cost-table memory"),
    ],
)
def test_limits_are_named(limits, words):
    graph = {"multigraph": True, "edges": [[0, 1]] * 3}
    with pytest.raises(LimitError, match=words):
        check_request({"source": graph, "target": graph}, limits)
