"""Tests graphs as R, pandas, igraph, Neo4j, Cytoscape, NetworkX and METIS export them."""

import json

import networkx as nx
import openpyxl
import pytest

from anyged import InputError, read_graph, solve
from solvers.graphs.formats import parse_text
from solvers.graphs.formats.builder import Hints
from solvers.graphs.formats.registry import parse_all
from solvers.graphs.vector_text import vector_in
from tests.support.reading import warnings_of, without_incidentals

PATH = "a-b b-c"


def outline(format, text, **hints):
    """Return the edges, the nodes without one and all compared attributes, as in "a-b:2 c(x)"."""
    graph = without_incidentals(parse_text(format, text, "source", Hints(**hints)))
    link, ends, words = ">" if graph.get("directed") else "-", set(), []
    for edge in graph.get("edges", graph.get("links")):
        a, b = edge.pop("source"), edge.pop("target")
        ends |= {a, b}
        words.append(":".join([f"{a}{link}{b}", *map(str, edge.values())]))
    for node in graph.get("nodes", ()):
        name = node.pop("id")
        if node or name not in ends:
            words.append(f"{name}({','.join(map(str, node.values()))})")
    return " ".join(words)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("#id\tgene_a\tgene_b\n101\ta\tb\n102\tb\tc", PATH),
        ("# a survey\n% index, left, right\n\n0,5,6\n1,6,7", "5-6 6-7"),
        ("Our report\t\n\n#id\tGene A\tGene B\n101\t7\t8\n102\t8\t9", "7-8 8-9"),
        ("#,source,target\n1,a,b\n2,b,c", PATH),
        ("# roads, as of May\na,b\nb,c", PATH),
        ("id,person,friend\n1,a,b\n2,b,c", PATH),
        ("id,kind,gene_a,gene_b\n1,x,a,b\n2,y,b,c", "a-b:x b-c:y"),
        ("year,winner,loser\n1990,a,b\n1991,b,c", "a-b:1990 b-c:1991"),
        ("user,friend,start,end\na,b,1,2\nb,c,2,3", "a-b:1:2 b-c:2:3"),
        ("user,friend,start_time,end_time\na,b,1,2\nb,c,3,4", "a-b:1:2 b-c:3:4"),
        ("start_lat,end_lat,start_station,end_station\n1.5,2.5,a,b", "a-b:1.5:2.5"),
        ("src_port,dst_port,src_ip,dst_ip\n80,22,a,b", "a-b:80:22"),
        (":START_ID(Person),:END_ID(Movie),:TYPE\na,b,SAW", "a-b:SAW"),
        ("index,source,target\n0,a,b\n4,b,c", PATH),
        ('"X","from","to"\n1,"a","b"\n2,"b","c"', PATH),
        ("EdgeId,source,target\ne1,a,b\ne2,b,c", PATH),
        ("time,source,target\n1,a,b\n2,b,c", "a-b:1 b-c:2"),
        (
            "_id,_labels,name,_start,_end,_type,name\n0,:A,x,,,,\n1,:B,,,,,\n,,,0,1,R,y",
            "0-1:R:y 0(:A,x) 1(:B)",
        ),
        ('"SUID","interaction","name","selected"\n"7","pp","a (pp) b","false"', "a-b:pp"),
        ("Source,Target,Type\na,b,Directed\nb,c,Undirected", "a>b b>c c>b"),
    ],
)
def test_the_ends_are_found_and_row_numbers_are_not_compared(text, expected):
    assert outline("csv", text) == expected


@pytest.mark.parametrize("mark", ["NA", "NULL", "NaN", "nan", "#N/A", "\\N", "None", "n/a", "<NA>"])
def test_a_missing_number_is_absent(mark):
    assert outline("csv", f"from;to;weight\na;b;2,5\nb;c;{mark}") == "a-b:2.5 b-c"
    assert outline("csv", "a,b", node_table=f"id,age\na,3\nb,{mark}") == "a-b a(3)"
    assert outline("csv", f",a,b\na,{mark},1\nb,1,{mark}") == "a-b"


@pytest.mark.parametrize(
    ("text", "expected", "warning"),
    [
        ("from,to,kind\na,b,road\nb,c,NULL", "a-b:road b-c", "NULL was taken for a missing value"),
        ("from,to,kind\na,b,road\nb,c,None", "a-b:road b-c:None", ""),
        ("from,to,country\na,b,ZA\nb,c,NA", "a-b:ZA b-c:NA", ""),
        ('"from","to","country"\n"a","b","ZA"\n"b","c",NA', "a-b:ZA b-c", "NA was taken for a missing value"),
        ('"from","to","region"\n"a","b","Asia"\n"b","c","NA"', "a-b:Asia b-c:NA", ""),
        ("from,to\n1,2\n3,NA", "1-2 3()", "a node with no edge"),
        ('"from","to"\n"a","b"\n"c",NA', "a-b c()", "a node with no edge"),
        ("from,to\nHA,NA\nNA,PB2", "HA-NA NA-PB2", "NA was taken for the name of a node"),
    ],
)
def test_a_mark_among_words_is_missing_unless_it_may_be_one_of_them(text, expected, warning):
    assert outline("csv", text) == expected
    warnings = warnings_of(parse_text("csv", text, "source"))
    assert warning in warnings if warning else not warnings


@pytest.mark.parametrize(
    "text",
    [
        *(f"id,parent\n1,{none}\n2,1\n3,2" for none in ("", "NA", "NULL", "None", "-1", "0", "1")),
        ",id,parent\n0,1,\n1,2,1.0\n2,3,2.0",
        '"","id","parent"\n"1",1,NA\n"2",2,1\n"3",3,2',
        "ParentID;NodeID\n;1\n1;2\n2;3",
        "employee,manager\n1,\n2,1\n3,2",
        "EmployeeID,ReportsTo\n1,NULL\n2,1\n3,2",
        "parent,child\n,1\n1,2\n2,3",
    ],
)
def test_a_tree_has_a_root(text):
    assert outline("csv", text) == "1-2 2-3"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("id,label,parent,length\n1,S,,\n2,NP,1,0.5\n3,VP,,", "1-2:0.5 1(S) 2(NP) 3(VP)"),
        ("name,parent\nroot,\na,root\nb,root", "root-a root-b"),
        ("id,parent\n1,", "1()"),
        ("1,\n2,1\n3,1", "2-1 3-1"),
        ("id,up\n1,\n2,1\n3,1", "2-1 3-1"),
        ("parent,child\n0,1\n1,2", "0-1 1-2"),
    ],
)
def test_the_rows_of_a_tree_describe_its_nodes(text, expected):
    assert outline("csv", text) == expected
    assert outline("csv", "id,parent\n1,\n2,1", ends=("parent", "id"), directed=True) == "1>2"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('"","X1","X2"\n"1",0,1\n"2",1,0', "1-2"),
        ('"V1" "V2" "V3"\n"1" 0 2.5 0\n"2" 0 0 1\n"3" 0 0 0', "1>2:2.5 2>3:1"),
        ('"";"V1";"V2";"V3"\n"a";NA;1,5;0\n"b";1,5;NA;0\n"c";0;0;NA', "a-b:1.5 c()"),
        ('"","New.York","X7"\n"New York",FALSE,TRUE\n"7",TRUE,FALSE', "New York-7"),
        ('"V1","V2","V3"\n0,1,0\n1,0,1\n0,1,0', "V1-V2 V2-V3"),
        ('"","V1","V2"\n"1",1,2\n"2",2,3', "1-2 2-3"),
        ('"","V1","V2","V3"\n"1",1,2,5\n"2",2,3,6\n"3",3,4,7', "1-2:5 2-3:6 3-4:7"),
    ],
)
def test_the_matrices_of_r_are_told_from_its_lists_of_edges(text, expected):
    assert outline("csv", text) == expected


def test_rows_of_units_and_totals_are_no_nodes():
    nodes = "id,staff\n(name),(heads)\na,1\nSum,2\nGrand Total,3"
    assert outline("csv", "source,target\na,Sum", node_table=nodes) == "a-Sum a(1) Sum(2)"
    for text in ("id,source,target\n0,0,1\n1,1,2\nTotal,1,3", "id,parent\n1,\n2,1\nTotal,1"):
        with pytest.raises(InputError, match="line 4: this looks like a row of units or totals"):
            outline("csv", text)


def test_the_given_ends_find_their_sheet_in_any_case(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Made up", "in May"])
    sheet = book.create_sheet("Staff")
    for row in (["WHO", "WHOM"], ["a", "b"]):
        sheet.append(row)
    book.save(tmp_path / "a.xlsx")
    assert read_graph(tmp_path / "a.xlsx", ends=("who", "whom"))["edges"] == [{"source": "a", "target": "b"}]


@pytest.mark.parametrize("orient", ["records", "lines", "columns", "index", "split", "table"])
def test_a_data_frame_in_any_orientation(orient):
    pandas = pytest.importorskip("pandas")
    frame = pandas.DataFrame({"from": ["a", "b"], "to": ["b", "c"], "code": ["1.50", None]})
    text = frame.to_json(orient="records", lines=True) if orient == "lines" else frame.to_json(orient=orient)
    assert outline("auto", text) == "a-b:1.50 b-c"


@pytest.mark.parametrize(
    ("document", "expected"),
    [
        ({"nodes": [{"id": "a"}, {"id": "b"}], "edges": [{"from": "a", "to": "b", "w": 2}]}, "a-b:2"),
        ({"vertices": [{"name": "a"}, {"name": "b"}], "arcs": [{"src": "a", "dst": "b"}]}, "a-b"),
        ({"nodes": [{"key": 1}, {"key": 2}], "links": [{"from": 1, "to": 2}]}, "1-2"),
        ({"nodes": [{"id": 1}, {"id": 2}], "edges": [{"w": 9, "left": 1, "right": 2}]}, "1-2:9"),
        ({"nodes": [{"id": 1}, {"id": 2}], "links": [{"source": {"id": 1}, "target": {"id": 2}}]}, "1-2"),
        ({"graph": {"directed": True, "nodes": {"a": {}}, "edges": [{"source": "a", "target": "a"}]}}, "a>a"),
        ({"source": ["a", "b"], "target": ["b", "c"]}, PATH),
        ([{"source": "a", "target": "b", "group": 1}], "a-b:1"),
        ([{"id": 1, "parent": None, "tag": "S"}, {"id": 2, "parent": 1, "tag": "N"}], "1-2 1(S) 2(N)"),
        ({"id": "a", "children": [{"id": "b", "children": [{"id": "c"}]}]}, PATH),
        ({"name": "S", "children": [{"name": "N"}]}, "0-1 0(S) 1(N)"),
        (
            [
                {"type": "node", "id": "0", "labels": ["A"], "properties": {"x": 1}},
                {"type": "relationship", "label": "R", "start": {"id": "0"}, "end": {"id": "0"}},
            ],
            "0>0:R 0(1,['A'])",
        ),
    ],
)
def test_json_with_other_names(document, expected):
    assert outline("json", json.dumps(document)) == expected


def test_json_takes_the_ends_and_the_direction_from_the_user():
    for text in ('[{"a": 1, "b": 2, "c": 3}]', '{"edges": [{"a": 1, "b": 2, "c": 3}]}'):
        assert outline("json", text, ends=("c", "a"), directed=True) == "3>1:2"
        with pytest.raises(InputError, match="name the two columns of ends"):
            outline("json", text)


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
def test_the_adjacency_data_of_networkx(kind):
    graph = kind([(0, 1, {"w": 1}), (1, 0, {"w": 1}), (1, 1, {"w": 2}), (2, 1, {"w": 3})], name="toy")
    assert solve({"format": "json", "data": json.dumps(nx.adjacency_data(graph))}, graph).distance == 0


@pytest.mark.parametrize(("format", "good"), [("json", '{"edges": [[1, 2]]}'), ("graph6", "A_")])
def test_a_faulty_line_among_graphs_is_skipped(format, good):
    first, _ = parse_all(format, f'{good}\n{{"edges": [[1,\n{good}', "source", Hints(skips_invalid=True))
    assert "skipped, on line 2" in warnings_of(first)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("% a path\n4 2\n2\n% its middle\n1 3\n2\n\n", "1-2 2-3 4()"),
        ("3 1\n\n3\n2", "2-3 1()"),
        ("2 1 1\n2 7\n1 7", "1-2:7"),
        ("2 1 011 2\n4 5 2 7\n6 0 1 7", "1-2:7 1([4, 5]) 2([6, 0])"),
        ("2 1 100\n9 2\n8 1", "1-2 1(9) 2(8)"),
        ("4 4\n1 2\n2 3\n3 4\n4 1", "1-2 2-3 3-4 4-1"),
        ("# a\nb\n# b\nc 2.5\n# d", "a-b b-c:2.5 d()"),
        ("# a\nb\n# c\nd", "a-b c-d"),
        ("# 0\n1\n2\n# 1\n2", "0-1 0-2 1-2"),
        ("# old\n1 2\n# new\n2 3", "1-2 2-3"),
    ],
)
def test_metis_and_lgl_are_told_from_lists_of_edges(text, expected):
    assert outline("auto", text) == expected


@pytest.mark.parametrize(
    ("format", "text", "message"),
    [
        ("metis", "2 1\n2\n3", "line 3: '3' is no node from 1 to 2"),
        ("metis", "3 1\n2\n3\n2", "line 2: node 1 lists node 2, which does not list it back"),
        ("metis", "2 1 1\n2\n1", "line 2: a weight is missing"),
        ("lgl", "a b", "line 1: expected '# node'"),
    ],
)
def test_faults_in_metis_and_lgl(format, text, message):
    with pytest.raises(InputError, match=message):
        outline(format, text)


NODES = '<node id="1"/><node id="2"/>'


@pytest.mark.parametrize(
    "text",
    [
        "*Vertices 2\n*Arcs\n1 1 1 [1-3, 5-*]\n*Edges\n1 2 [2]",
        f'<graphml><graph>{NODES}<edge source="1" target="1" directed="true"/><edge source="1" target="2"/>'
        "</graph></graphml>",
        f'<gexf><graph>{NODES}<edge source="1" target="1" type="directed"/><edge source="1" target="2"/>'
        "</graph></gexf>",
        f'<gxl><graph>{NODES}<edge from="1" to="1"/><edge from="1" to="2" isdirected="false"/></graph></gxl>',
        "graph [ node [ id 1 ] node [ id 2 ] edge [ source 1 target 1 directed 1 ]"
        " edge [ source 1 target 2 directed 0 ] ]",
    ],
)
def test_an_undirected_edge_among_arcs_is_two_arcs(text):
    assert outline("auto", text) == "1>1 1>2 2>1"


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
def test_an_attribute_named_directed_stays_one_in_gml(kind):
    graph = kind([(0, 1, {"directed": 1}), (1, 2, {"directed": 0})])
    assert solve({"format": "gml", "data": "\n".join(nx.generate_gml(graph))}, graph).distance == 0


@pytest.mark.parametrize(
    "text",
    [
        *("[3, 4.0]", "(3,4)", "[3. 4.]", "3;4", "3 4", "3.0,4.0", "c(3, 4)", "{3,4}", "[ 3.e+00\n  4.e+00]"),
        *("array([3., 4.], dtype=float32)", "tensor([3., 4.])", "[np.float64(3.0), np.int64(4)]"),
    ],
)
def test_a_metric_reads_a_vector_that_is_text(text):
    source, target = ({"nodes": [{"id": 0, "at": at}]} for at in (text, [3, 4.5]))
    costs = {"node": {"substitute": {"metric": "euclidean", "attributes": ["at"]}}}
    assert solve(source, target, costs=costs).distance == 0.5


@pytest.mark.parametrize("text", ["3", "", "[]", "[3, x]", "[1e999]", "3,,4", "[[3, 4]]"])
def test_other_text_is_no_vector(text):
    assert vector_in(text) is None


def test_a_column_of_lists_in_brackets_holds_arrays():
    text = """source,target,at,tags,note\na,b,"[1.5, 2]","['x', 'y']",[1]\nb,c,[0. 1.],[],[see 1]"""
    assert outline("csv", text) == "a-b:[1.5, 2]:['x', 'y']:[1] b-c:[0.0, 1.0]:[]:[see 1]"
    assert parse_text("csv", text, "source")["edges"][0]["note"] == "[1]"
