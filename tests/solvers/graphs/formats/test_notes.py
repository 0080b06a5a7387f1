"""What readers guess, leave out or set aside reaches the result, and is decided for the whole request."""

import json
import shutil
import subprocess

import networkx as nx
import pytest

from anyged import Client, InputError, distance_matrix, read_graph, read_graphs, solve

LABELS = {"node": {"compare": ["label"]}}


def exported(format, *names, **attributes):
    graph = nx.path_graph(names)
    for name, values in attributes.items():
        nx.set_node_attributes(graph, dict(zip(names, values, strict=True)), name)
    return {"format": format, "data": "\n".join(getattr(nx, f"generate_{format}")(graph))}


@pytest.mark.parametrize("format", ["gexf", "gml", "pajek"])
def test_a_forced_label_is_left_out_with_a_warning_and_can_be_named(format):
    source, target = exported(format, "C", "O", kind="ab"), exported(format, "N", "S", kind="ab")
    result = solve(source, target)
    assert (result.distance, result.costs["node"]["compare"]) == (0, ["kind"])
    assert any('"label" is not compared' in warning for warning in result.warnings)
    advised = solve(source, target, costs=LABELS)
    assert (advised.distance, advised.warnings) == (2, [])


def test_labels_are_compared_on_all_graphs_once_one_means_them():
    forced, other, meant = (
        exported("gexf", "C", "O"),
        exported("gexf", "N", "S"),
        exported("gexf", 0, 1, label="CN"),
    )
    result = solve(forced, meant)
    assert (result.distance, result.warnings) == (1, [])
    matrix = distance_matrix([forced, other, meant])
    assert matrix.distances[0].tolist() == [0, 2, 1]
    assert matrix.pair(0, 1).distance == 2


def test_gexf_without_any_weight_has_weights_of_one():
    weighted = {"edges": [{"source": 0, "target": 1, "weight": 1}, {"source": 1, "target": 2, "weight": 2}]}
    assert solve(exported("gexf", 0, 1, 2), weighted).distance == 1


@pytest.mark.skipif(not shutil.which("dot"), reason="Graphviz is not installed")
@pytest.mark.parametrize("output", ["dot", "xdot", "canon"])
def test_dot_equals_what_graphviz_makes_of_it(output):
    text = """digraph { node [width=0.5]; a [shape=record, label="{x|<p>y}"]; a:p -> b [label=yes, xlabel=z]
        subgraph cluster_0 { node [color=red]; c -> {d e} } b -> c; b -> c }"""
    drawn = subprocess.run(
        ["dot", f"-T{output}"], input=text, text=True, capture_output=True, check=True
    ).stdout
    assert solve({"format": "dot", "data": text}, {"format": "dot", "data": drawn}).distance == 0


@pytest.mark.parametrize(
    ("format", "text", "warning"),
    [
        ("smiles", "C[C@H](N)O", "Stereochemistry was left out"),
        ("csv", "id,smiles\nX1,CCO\nX2,", "no structure were skipped, on line 3"),
        ("dot", "graph { a -- b [style=invis] }", "Invisible edges were left out"),
        ("dot", "graph { a [fillcolor=red] }", "looks like part of a drawing"),
        ("gml", "graph [ node [ id 1 graphics [ x 1 ] ] ]", "graphics were left out"),
        ("gexf", '<gexf><graph><node id="a" start="1"/></graph></gexf>', "Times were left out"),
        ("graphml", '<graphml><graph><node id="a"><graph/></node></graph></graphml>', "were flattened"),
    ],
)
def test_omissions_are_told(format, text, warning):
    graph = {"format": format, "data": text}
    assert warning in " ".join(solve(graph, graph).warnings)


def test_a_warning_goes_wherever_the_graph_goes(service, tmp_path):
    for name in "abc":
        (tmp_path / f"{name}.csv").write_text("1,2\n1,2")
    graph, plain = read_graph(tmp_path / "a.csv"), {"edges": []}
    (warning,) = solve(graph, plain).warnings
    assert warning.startswith("source: Rows that repeat an edge count once")
    assert solve(json.loads(json.dumps(graph)), plain).warnings == [warning]
    assert solve(nx.node_link_graph(graph), plain).warnings == [warning]
    of_all = [warning.replace("source", "graphs[0] and 2 others")]
    assert distance_matrix(read_graphs(tmp_path)).warnings == of_all
    with Client(service.url) as client:
        assert client.solve(nx.node_link_graph(graph), plain).warnings == [warning]
        assert client.submit_batch(read_graphs(tmp_path)).wait().warnings == of_all


@pytest.mark.parametrize("notes", [[], {"warnings": "text"}, {"incidental": {"node": ["x"]}}, {"implied": 1}])
def test_damaged_notes_are_refused(notes):
    with pytest.raises(InputError, match=r"^source\.graph\.anyged"):
        solve({"graph": {"anyged": notes}}, {})
