"""Tests what each format allows, and what its usual writers add."""

import subprocess
import sys

import pytest

from solvers.errors import InputError
from solvers.graphs.formats import parse_text
from solvers.graphs.formats.registry import parse_all
from tests.support.reading import without_incidentals


def read(format, text):
    """Return the nodes and edges, with the attributes that are compared by default."""
    graph = without_incidentals(parse_text(format, text, "source"))
    nodes = {node.pop("id"): node for node in graph["nodes"]}
    return nodes, [(edge.pop("source"), edge.pop("target"), edge) for edge in graph["edges"]]


def test_gxl_values_as_the_public_data_sets_write_them():
    nodes, edges = read(
        "gxl",
        """
        <?xml version="1.0"?><!DOCTYPE gxl SYSTEM "absent.dtd">
        <gxl><graph edgemode="undirected"><node id="a">
          <attr name="sequence"><int>INF</int></attr><attr name="symbol"><string>C  </string></attr>
          <attr name="x"><Integer>3</Integer></attr><attr name="y"><Double>1,5</Double></attr>
          <attr name="code"><String>1</String></attr><attr name="on"><bool>true</bool></attr>
          <attr name="at"><tup><int>1</int><float>.5</float></tup></attr>
        </node><node id="b"/><edge from="a" to="b"/><edge from="b" to="a"/></graph></gxl>""",
    )
    assert nodes["a"] == {
        "sequence": "INF",
        "symbol": "C",
        "x": 3,
        "y": 1.5,
        "code": "1",
        "on": True,
        "at": [1, 0.5],
    }
    assert edges == [("a", "b", {})]


@pytest.mark.parametrize(("mode", "multigraph"), [("directed", False), ("undirected", True)])
def test_gxl_keeps_opposite_edges_that_differ(mode, multigraph):
    edge = '<edge from="{}" to="{}"><attr name="orient"><float>{}</float></attr></edge>'.format
    text = (
        f'<gxl><graph edgemode="{mode}"><node id="a"/><node id="b"/>{edge("a", "b", 1)}{edge("b", "a", -1)}'
    )
    graph = parse_text("gxl", text + "</graph></gxl>", "source")
    assert (len(graph["edges"]), graph["multigraph"]) == (2, multigraph)


def test_graphml_defaults_nested_graphs_and_the_order_of_edges():
    nodes, edges = read(
        "graphml",
        """<graphml><key id="color"><default>red</default></key>
        <graph edgedefault="undirected">
          <node id="a"><graph><node id="b"><data key="color"> blue </data></node></graph></node><node id="c"/>
          <edge id="e" source="b" target="c"/>
          <edge id="e" source="a" target="b"><data key="color">green</data></edge>
        </graph></graphml>""",
    )
    assert nodes == {"a": {"color": "red"}, "b": {"color": "blue"}, "c": {"color": "red"}}
    assert edges == [("b", "c", {"color": "red"}), ("a", "b", {"color": "green"})]


def test_graphml_from_yed_keeps_labels_and_no_drawing():
    nodes, _ = read(
        "graphml",
        """<graphml xmlns:y="http://www.yworks.com/xml/graphml">
        <key id="d6" for="node" yfiles.type="nodegraphics"/>
        <graph><node id="n0"><data key="d6"><y:ShapeNode>
          <y:Geometry x="1" y="2"/><y:NodeLabel>start</y:NodeLabel><y:Shape type="ellipse"/>
        </y:ShapeNode></data></node></graph></graphml>""",
    )
    assert nodes == {"n0": {"label": "start"}}


def test_graphml_from_gephi_loses_what_gephi_added():
    drawing = ["r", "g", "b", "x", "y", "size"]
    keys = "".join(f'<key id="{name}" attr.type="float" for="node"/>' for name in drawing)
    keys += '<key id="label" for="node"/><key id="weight" attr.type="double" for="edge"/>'
    data = "".join(f'<data key="{name}">1</data>' for name in drawing) + '<data key="label">a</data>'
    graph = f'<node id="a">{data}</node><edge source="a" target="a"><data key="weight">1.0</data></edge>'
    assert read("graphml", f"<graphml>{keys}<graph>{graph}</graph></graphml>") == (
        {"a": {}},
        [("a", "a", {})],
    )


def test_gexf_defaults_and_no_drawing():
    nodes, edges = read(
        "gexf",
        """<gexf xmlns="http://gexf.net/1.3" xmlns:viz="http://gexf.net/1.3/viz" version="1.3"><graph>
        <attributes class="node"><attribute id="0" title="old" type="boolean"><default>true</default>
        </attribute></attributes>
        <nodes><node id="a" label="a"><viz:size value="3"/></node><node id="b" label="Bob"/></nodes>
        <edges><edge id="9" source="a" target="b" weight="2" type="directed"/></edges></graph></gexf>""",
    )
    assert nodes == {"a": {"old": True, "label": "a"}, "b": {"old": True, "label": "Bob"}}
    assert edges == [("a", "b", {"weight": 2})]


@pytest.mark.parametrize(
    ("header", "labels", "nodes"),
    [
        ("", "CO", {0: {"label": "C"}, 1: {"label": "O"}}),
        ("", "CC", {0: {"label": "C"}, 1: {"label": "C"}}),
        ('Creator "igraph"\n', "CO", {0: {"label": "C"}, 1: {"label": "O"}}),
        ('Creator "Gephi"\n', "01", {0: {}, 1: {}}),
    ],
)
def test_gml_labels(header, labels, nodes):
    body = " ".join(f'node [ id {i} label "{label}" graphics [ x 1 ] ]' for i, label in enumerate(labels))
    assert read("gml", f"{header}graph [ {body} ]")[0] == nodes


def test_gml_parallel_edges_need_no_announcement():
    text = "graph [ node [ id 1 ] node [ id 2 ] edge [ id 1 source 1 target 2 ] edge [ source 1 target 2 ] ]"
    assert read("gml", text)[1] == [(1, 2, {})] * 2


def test_dot_scopes_groups_ports_and_strings():
    nodes, edges = read(
        "dot",
        r"""/* a control-flow graph */ DiGraph "f" {
          rankdir=LR; node [kind=block]
          subgraph cluster_0 { label="loop"; node [kind=test]; a }
          a:s -> {b c} -> d:in:n [weight=0.5] // four edges
          b [label="x \"y\" " + "z"]; c, d [label=<<b>hi</b>>]
        }""",
    )
    assert nodes == {
        "a": {"kind": "test"},
        "b": {"kind": "block", "label": 'x "y" z'},
        "c": {"kind": "block", "label": "<b>hi</b>"},
        "d": {"kind": "block", "label": "<b>hi</b>"},
    }
    assert edges == [(a, b, {"weight": 0.5}) for a, b in ("ab", "ac", "bd", "cd")]


@pytest.mark.parametrize(
    ("text", "attributes"),
    [
        ("strict graph { a -- b [x=1]; b -- a [y=2] }", [{"x": 1, "y": 2}]),
        ("graph { a -- b; b -- a }", [{}, {}]),
        ("graph { a -- b [key=0]; a -- b [key=1] }", [{}, {}]),
    ],
)
def test_dot_repeated_edges(text, attributes):
    assert [values for _, _, values in read("dot", text)[1]] == attributes


def test_dot_loses_the_layout_that_graphviz_added():
    text = r'graph { graph [bb="0,0,5,5"]; node [label="\N"]; a [pos="1,2", width=0.75]; a -- a [pos="3,4"] }'
    assert read("dot", text) == ({"a": {}}, [("a", "a", {})])
    assert read("dot", 'graph { a [pos="NOUN"] }')[0] == {"a": {"pos": "NOUN"}}


def test_tve_holds_many_graphs():
    text = "t # one\nv 0 C\nv 1 O\ne 0 1 2\ne 1 0 2\n\nt 1 0\nv 0 5 0\nt # -1\n"
    first, second = parse_all("auto", text, "source")
    assert first["graph"] == {"name": "one"}
    assert first["edges"] == [{"source": 0, "target": 1, "label": 2}]
    assert second["nodes"] == [{"id": 0, "label": 5}]


def test_json_may_have_comments_and_trailing_commas():
    text = '{ // an edge\n "edges": [["http://a", "/* b */,]"],], /* end */ }'
    assert parse_text("json", text, "source") == {"edges": [["http://a", "/* b */,]"]]}


@pytest.mark.parametrize("text", ['[{"edges": []}, {"nodes": [1]}]', '{"edges": []}\n{"nodes": [1]}\n'])
def test_json_holds_many_graphs(text):
    assert list(parse_all("json", text, "source")) == [{"edges": []}, {"nodes": [1]}]


def test_molecules_agree_however_they_are_written():
    chem = pytest.importorskip("rdkit.Chem")
    with_hydrogens = chem.AddHs(chem.MolFromSmiles("c1ccccc1[O-]"))
    block = chem.MolToMolBlock(with_hydrogens)
    nodes, edges = read("smiles", "SMILES Name\nC1=CC=CC=C1[O-] phenolate")
    assert nodes[6] == {"element": "O", "charge": -1}
    assert sorted(values["order"] for _, _, values in edges) == [1] + [1.5] * 6
    for text in (block, block.lstrip(), "\n\n" + block + "$$$$\n", chem.MolToV3KMolBlock(with_hydrogens)):
        assert read("auto", text) == (nodes, edges)
    assert len(list(parse_all("sdf", (block + "> <x>\n1\n\n$$$$\n") * 3, "source"))) == 3


@pytest.mark.parametrize("format", ["csv", "smiles", "auto"])
@pytest.mark.parametrize(
    "text",
    [
        "name,smiles\nethyl alcohol,CCO\nmethane,C",
        'mass;"Canonical SMILES";mol_id\n46,07;CCO;ethyl alcohol\n16,04;C;methane',
        "SMILES\tName\tMass\nCCO\tethyl alcohol\t46\nC\tmethane\t16",
        "smiles name\nCCO ethyl alcohol\nC methane",
    ],
)
def test_a_table_with_a_smiles_column_holds_molecules(format, text):
    pytest.importorskip("rdkit")
    found = [(graph["graph"]["name"], len(graph["nodes"])) for graph in parse_all(format, text, "source")]
    assert found == [("ethyl alcohol", 3), ("methane", 1)]


@pytest.mark.parametrize(
    ("text", "message"), [("C\nC(", "line 2: 'C\\(' is not valid SMILES"), ("C(C)(C)(C)(C)C", "valence")]
)
def test_bad_molecules(text, message, capfd):
    pytest.importorskip("rdkit")
    with pytest.raises(InputError, match=message):
        read("smiles", text)
    assert capfd.readouterr().err == ""


def test_molecules_say_how_to_get_rdkit():
    code = "import sys; sys.modules['rdkit'] = None; import solvers.graphs.formats as f"
    code += "; f.parse_text('smi', 'C', '')"
    stderr = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stderr
    assert "InputError: molecule formats need RDKit: pip install rdkit" in stderr


@pytest.mark.parametrize(
    ("format", "text", "message"),
    [
        ("gml", "graph [\nedge [ source 0 ] ]", "line 2: invalid GML: this list needs one 'target'"),
        ("gml", "graph [ node [ id 0 ]", "line 1: invalid GML: .*the end of the text"),
        (
            "graphml",
            '<graphml><key id="w" attr.type="int"/><graph>\n<node id="a"><data key="w">x</data></node>'
            "</graph></graphml>",
            "line 2: 'w' should be of type int, not 'x'",
        ),
        ("pajek", "*Vertices 2\n*Arcs\n1 3", "line 3: .*not a node"),
        ("mtx", "%%MatrixMarket matrix coordinate real general\n2 3 0", "an adjacency matrix is square"),
        ("graph6", "Bw\nD", "line 2: invalid graph6"),
        ("ct", "name\n2 1\n0 0 0 C", "line 2: the file has fewer than 2 atoms"),
        ("json", '{"n": 2, "graph": [[0, 2]]}', "the edge from 0 to 2 names 2"),
        ("xlsx", "a", "unknown format 'xlsx'; the formats are auto, json, gxl"),
        ("gxl", "\n<gxl>\n<graph></gxl>", "line 3: invalid XML: mismatched tag"),
        ("gxl", "<graphml/>", "line 1: the root element is <graphml>, not <gxl>"),
        ("gxl", "<gxl/>", "holds no graph"),
        ("gxl", "<gxl><graph/><graph/></gxl>", "holds several graphs"),
        (
            "gxl",
            '<gxl><graph><node id="a"/>\n<node id="a"/></graph></gxl>',
            "line 2: node 'a' is declared twice",
        ),
        (
            "graphml",
            '<graphml><graph>\n<edge source="a" target="b"/></graph></graphml>',
            "line 2: .*not a node",
        ),
        ("graphml", "<graphml><graph>\n<hyperedge/></graph></graphml>", "line 2: hyperedges"),
        ("gexf", "<gexf><graph><nodes>\n<node/></nodes></graph></gexf>", "line 2: <node> has no 'id'"),
        ("gml", "graph [\nnode [ id ? ] ]", "line 2: invalid GML"),
        ("dot", "graph {\na -> b }", "line 2: a graph cannot have '->' edges"),
        ("dot", 'graph {\na [label="x] }', "line 2: unexpected or unclosed"),
        ("tve", "t # 0\nv 0 C\ne 0 1 1", "line 3: .*not a node"),
        ("json", '{\n"edges" []}', "line 2: invalid JSON"),
        ("json", '{"format": "json", "data": "{}"}', "expected node-link JSON"),
        ("auto", '<?xml version="1.0"?><svg/>', "this XML is none of"),
    ],
)
def test_errors_name_the_cause(format, text, message):
    with pytest.raises(InputError, match=f"^source: {message}"):
        read(format, text)
