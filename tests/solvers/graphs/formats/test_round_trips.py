"""A graph that another tool writes in any format comes back as the same graph."""

import json
import warnings

import igraph
import networkx as nx
import numpy as np
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st

from anyged import read_graph, solve
from solvers.graphs.formats import parse_text
from solvers.graphs.formats.recognition import detect_format
from tests.support.reading import without_incidentals

VALUES = {
    "label": st.sampled_from(["C", "Zoë", "two words", 'a "b" <c> & d']),
    "count": st.integers(-3, 3),
    "size": st.sampled_from([0.5, -1.25, 1e-7, 1e20]),
}


@st.composite
def graphs(draw, node_values=tuple(VALUES), edge_values=("label", "count")):
    graph = draw(st.sampled_from([nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph]))()
    ids = draw(st.sampled_from([[0, 1, 2, 3], [7, 3, 9, 1], ["p", "q q", "r", "é"]]))
    for node in ids:
        graph.add_node(node, **{name: draw(VALUES[name]) for name in node_values})
    for a, b in draw(st.lists(st.tuples(st.sampled_from(ids), st.sampled_from(ids)), min_size=1, max_size=7)):
        graph.add_edge(a, b, **{name: draw(VALUES[name]) for name in edge_values})
    return graph


def write_dot(graph):
    def quoted(value):
        return '"' + str(value).replace('"', '\\"') + '"'

    def listed(values):
        return "[" + ", ".join(f"{name}={quoted(value)}" for name, value in values.items()) + "]"

    kind, arrow = ("digraph", "->") if graph.is_directed() else ("graph", "--")
    nodes = [f"{quoted(node)} {listed(values)};" for node, values in graph.nodes(data=True)]
    edges = [f"{quoted(a)} {arrow} {quoted(b)} {listed(values)};" for a, b, values in graph.edges(data=True)]
    return "\n".join([kind + " {", *nodes, *edges, "}"])


WRITERS = {
    "json": lambda graph: json.dumps(nx.node_link_data(graph)),
    "graphml": lambda graph: "\n".join(nx.generate_graphml(graph)),
    "gexf": lambda graph: "\n".join(nx.generate_gexf(graph)),
    "gml": lambda graph: "\n".join(nx.generate_gml(graph)),
    "dot": write_dot,
}


def assert_same(data, graph):
    def content(graph):
        ends = list if graph.is_directed() else sorted
        edges = [(ends([str(a), str(b)]), sorted(values.items())) for a, b, values in graph.edges(data=True)]
        return (
            graph.is_directed(),
            {str(node): values for node, values in graph.nodes(data=True)},
            sorted(edges),
        )

    assert content(nx.node_link_graph(without_incidentals(data))) == content(graph)


@pytest.mark.parametrize("format", WRITERS)
@settings(max_examples=30, deadline=None, derandomize=True)
@given(data=st.data())
def test_written_graphs_come_back(format, data):
    # GML has no room for a node's own label: NetworkX keeps the id there.
    choices = [(), ("count", "size")] + ([] if format == "gml" else [tuple(VALUES)])
    graph = data.draw(graphs(node_values=data.draw(st.sampled_from(choices))))
    text = WRITERS[format](graph)
    assert detect_format(text) == format
    assert_same(parse_text(format, text, "source"), graph)


@settings(max_examples=30, deadline=None, derandomize=True)
@given(graphs(node_values=()))
def test_networkx_edge_lists_come_back(graph):
    graph = nx.convert_node_labels_to_integers(graph)
    graph.remove_nodes_from(list(nx.isolates(graph)))
    mark = f"# {'directed' if graph.is_directed() else 'undirected'} {'multi' * graph.is_multigraph()}graph\n"
    assert_same(parse_text("edgelist", mark + "\n".join(nx.generate_edgelist(graph)), "source"), graph)


@pytest.mark.parametrize("format", ["graphml", "gexf", "dot"])
def test_attributes_named_like_node_link_fields_are_kept(format):
    graph = nx.Graph([("a", "b", {"source": "survey", "target": "none"})])
    edge = parse_text(format, WRITERS[format](graph), "source")["edges"][0]
    assert edge == {"source": "a", "target": "b", "source_": "survey", "target_": "none"}


NETWORKX_WRITERS = {
    "a.adjlist": nx.write_adjlist,
    "adjacency.txt": nx.write_adjlist,
    "a.net": nx.write_pajek,
    "a.g6": nx.write_graph6,
    "graph6.txt": lambda graph, path: nx.write_graph6(graph, path, header=False),
    "a.s6": nx.write_sparse6,
    "a.cyjs": lambda graph, path: path.write_text(json.dumps(nx.cytoscape_data(graph))),
    "a.mtx": lambda graph, path: scipy.io.mmwrite(path, nx.to_scipy_sparse_array(graph)),
    "dense.mtx": lambda graph, path: scipy.io.mmwrite(path, nx.to_numpy_array(graph)),
    "matrix.txt": lambda graph, path: np.savetxt(path, nx.to_numpy_array(graph)),
    "matrix.csv": lambda graph, path: np.savetxt(path, nx.to_numpy_array(graph), "%d", ","),
}


@pytest.mark.parametrize("name", NETWORKX_WRITERS)
@pytest.mark.parametrize("nodes", [3, 4, 9])
def test_structure_comes_back_from_networkx_numpy_and_scipy(name, nodes, tmp_path):
    graph = nx.gnm_random_graph(nodes, nodes - 1, seed=nodes)
    NETWORKX_WRITERS[name](graph, tmp_path / name)
    assert solve(read_graph(tmp_path / name), graph).distance == 0


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("name", ["a.graphml", "a.gml", "a.dot", "a.net", "a.ncol"])
def test_weights_come_back_from_igraph(name, directed, tmp_path):
    graph = igraph.Graph([(0, 1), (1, 2), (2, 0), (3, 1)], directed, edge_attrs={"weight": [1e-5, 2, 1, 3.5]})
    with warnings.catch_warnings(action="ignore"):
        graph.write(str(tmp_path / name))
    assert solve(read_graph(tmp_path / name, directed=directed), graph).distance == 0


@pytest.mark.parametrize("target_format", WRITERS)
@pytest.mark.parametrize("source_format", WRITERS)
def test_the_distance_is_the_same_across_formats(source_format, target_format):
    source, target = nx.path_graph(["a", "b", "c"]), nx.cycle_graph(3)
    for graph, elements in ((source, "CCO"), (target, "CCN")):
        nx.set_node_attributes(graph, dict(zip(graph, elements, strict=True)), "element")
        nx.set_edge_attributes(graph, 1.5, "weight")
    result = solve(
        {"format": source_format, "data": WRITERS[source_format](source)},
        {"format": target_format, "data": WRITERS[target_format](target)},
    )
    forces_labels = bool({source_format, target_format} & {"gexf", "gml"})
    assert result.distance == 2
    expected = ['The node attribute "label" is not compared'] if forces_labels else []
    assert [warning[:42] for warning in result.warnings] == expected
