"""Tests that a table is read as what it holds, and that each doubt causes a warning or an error."""

import pytest

from solvers.errors import InputError
from solvers.graphs.formats import parse_text
from solvers.graphs.formats.builder import Hints
from tests.support.reading import shape_of, warnings_of


def edges(text, format="csv", ends=None):
    found = parse_text(format, text, "source", Hints(ends=ends))["edges"]
    return [(edge.pop("source"), edge.pop("target"), edge) for edge in found]


@pytest.mark.parametrize(
    "text",
    [
        "a,b,1.5\nb,c,1234.5",
        "a b 1.5\nb   c\t1234.5\n",
        "a b 1,5\nb c 1234,5\n",
        "a\tb\t1,5\nb\tc\t1234,5",
        "a,b,\uff11\uff0e\uff15\nb,c,1234.5",
        "a|b|1.5\nb|c|1234.5",
        "a, b, 1.5,\nb, c, 1.2345e3,\n,,,\n",
        "\ufeffsource,target,weight\r\na,b,1.5\r\n\r\nb,c,1234.5\r\n",
        "SOURCE;TARGET;WEIGHT\ra;b;1,5\rb;c;1.234,5",
        "sep=;\nfrom;to;weight\na;b;1,5\nb;c;1\u00a0234,5",
        '"source","target","weight"\n"a","b","1.5"\n"b","c","1,234.5"',
        "weight,target,source\n1.5,b,a\n1234.5,c,b",
        ",source,target,weight\n0,a,b,1.5\n1,b,c,1234.5",
        "Roads, as of May\nExported by,Ann\n\nsource,target,weight\na,b,1.5\nb,c,1234.5",
        "Roads;;\n;;\nvon;nach;weight\na;b;1,5\nb;c;1234,5",
        "# roads\n% more\n// and more\na,b,1.5 # short\nb,c,1234.5",
        "# source target weight\na b 1.5\nb c 1234.5",
        "source,target,weight\na,b,1.5\nsource,target,weight\nb,c,1234.5",
        "Source,Target,Type,Id,Label,Weight\na,b,Undirected,0,,1.5\nb,c,Undirected,1,,1234.5",
        "a b {'weight': 1.5}\nb c {'weight': np.float64(1234.5)}",
        "a,b,1.5\nb,a,1.5\nb,c,1234.5\nb,c,1234.5",
        "```csv\na,b,1.5\nb,c,1234.5\n```\n",
    ],
)
def test_ways_to_save_a_weighted_list(text):
    assert edges(text) == [("a", "b", {"weight": 1.5}), ("b", "c", {"weight": 1234.5})]


@pytest.mark.parametrize(
    "heading", ["", "u v\n", "left right\n", "node_1 node_2\n", "Roads\n", "Roads of 2020\n\nleft right\n"]
)
@pytest.mark.parametrize("separator", [" ", ",", ";", "\t"])
def test_headings_above_numbered_nodes(heading, separator):
    heading = heading.replace(" ", separator) if heading.count(" ") == 1 else heading
    text = heading.replace("left right", f"left{separator}right") + "0 1\n1 2\n".replace(" ", separator)
    assert edges(text) == [(0, 1, {}), (1, 2, {})]


@pytest.mark.parametrize(
    ("text", "ends"),
    [
        ("u,v\nv,w", [("u", "v"), ("v", "w")]),
        ("a,start\nstart,end", [("a", "start"), ("start", "end")]),
        ("node1,node2\nnode3,node4", [("node1", "node2"), ("node3", "node4")]),
        ("protein1,protein2\nTP53,MDM2", [("TP53", "MDM2")]),
        ("root,1\n2,3", [("root", 1), (2, 3)]),
        ("New York,Los Angeles\nLos Angeles,Reno", [("New York", "Los Angeles"), ("Los Angeles", "Reno")]),
        ('"Doe, J" "Roe, R"', [("Doe, J", "Roe, R")]),
        ('"two\n# lines",b\nb,c', [("two\n# lines", "b"), ("b", "c")]),
        ("0,1.0\n1,2.00e+00", [(0, 1), (1, 2)]),
        ("7,007\n1.0,1", [(7, "007"), ("1.0", 1)]),
        ("subject,predicate,object\nann,knows,bob", [("ann", "bob")]),
        ("3 2\n0 1\n1 3", [(3, 2), (0, 1), (1, 3)]),
        ("0 1 1\n1 2 1\n2 0 1", [(0, 1), (1, 2), (2, 0)]),
        ("source,target,smiles\na,b,CCO", [("a", "b")]),
        ("source,target\n", []),
        ("start_time,end_time,FromNodeId,ToNodeId\n1,2,a,b", [("a", "b")]),
        ("u,v,start,end\n1,2,2020-01-01,2020-02-01", [(1, 2)]),
        (":START_ID,role,:END_ID\na,actor,b", [("a", "b")]),
        ("tail,head\na,b", [("a", "b")]),
        ("head,relation,tail\na,knows,b", [("a", "b")]),
        ("id,parent_id\n2,1\n3,1", [(1, 2), (1, 3)]),
        (",0,1\n0,5,6\n1,6,7", [(5, 6), (6, 7)]),
        ('"","V1","V2"\n"1","a","b"', [("a", "b")]),
        ('"V1" "V2"\n"1" 5 6\n"2" 6 7', [(5, 6), (6, 7)]),
        ("#node1\tnode2\tscore\nTP53\tMDM2\t0.9", [("TP53", "MDM2")]),
        ("(0, 0) (0, 1)\n(0, 1) (1, 1)", [("(0, 0)", "(0, 1)"), ("(0, 1)", "(1, 1)")]),
        ("C,CO\nCO,N", [("C", "CO"), ("CO", "N")]),
        ("u,v,w\n0,1,1\n1,0,1\n1,1,0", [(0, 1), (1, 1)]),
    ],
)
def test_ends(text, ends):
    assert [(a, b) for a, b, _ in edges(text)] == ends


def test_cells_get_types_and_empty_ones_are_absent():
    text = "source,target,open,zip,note,version\na,b,TRUE,007,,1.2.3"
    assert edges(text) == [("a", "b", {"open": True, "zip": "007", "version": "1.2.3"})]
    assert edges("a,b,knows\nb,c,likes")[0][2] == {"label": "knows"}


@pytest.mark.parametrize(
    ("format", "text"),
    [
        ("directed-edgelist", "a b\nb a"),
        ("csv", "# directed\na,b\nb,a"),
        ("csv", "Source,Target,Type\na,b,Directed\nb,a,Directed"),
    ],
)
def test_directed_lists(format, text):
    assert parse_text(format, text, "source")["directed"]
    assert edges(text, format) == [("a", "b", {}), ("b", "a", {})]


@pytest.mark.parametrize("text", ["# multigraph\na b\na b", "source,target,key\na,b,0\na,b,1"])
def test_parallel_edges(text):
    assert parse_text("csv", text, "source")["multigraph"]
    assert edges(text) == [("a", "b", {})] * 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b,1\n\nb,a,2", "line 3: .* other attributes on line 1.*# directed"),
        ("source,target,weight\na,b,1\nTotal,,1", "line 3: an edge needs two ends"),
        ("a b\nb,c\nc,d", "line 1: an edge needs two ends"),
        ("target,weight\nb,1", "line 1: the header needs both a source and a target"),
        ("source,target\n-,-\n0,1", "line 2: this looks like a row of units or totals"),
        ("person,friend\nann,bob\nbob,cy", "line 1: this may be a heading or an edge"),
        ("3\n0 1\n1 2", "line 1: an edge needs two ends"),
        ("source,target,weight\na,b,1,5", "line 2: 4 cells, but the header names 3"),
        ("a\tb\t1,234", "line 1: .*'1,234' may mark decimals or thousands"),
        ("a;b;1.5\nb;c;2,5", "line 2: .*mixes decimal commas and points"),
        ('a,b\n"b,c\nc,d', "line 2: a quotation mark is not closed"),
        ("ann,knows,bob\nbob,knows,cy", "line 1: the second end seems to be in the third column"),
        ("Reno Boston\nNew York Reno", "line 2: .*quote names with spaces"),
        ("0,1,0,0,1\n1,0,1,0,0", "line 1: 5 unnamed columns"),
        ("ann,#tag\n#tag,bob", "line 2: this may be a comment or an edge"),
        ("source,target,w,w\na,b,1,2", "line 1: two columns are named 'w'"),
        ("a b {'w': open('x')}", "line 1: .*plain values"),
        (
            "Paris,in,France\nBern,in,Switzerland\nRome,in,Italy",
            "line 1: the second end seems to be in the third",
        ),
        ("4 3\n1 2\n2 3\n1 4", "line 1: this may count the nodes and edges"),
        ("0 1 2\n1 2 3\n2 3", "line 1: this looks like an adjacency list"),
        ("id,name,age\n1,Ann,30\n2,Bob,41", "line 1: this looks like a table of nodes"),
        ("name,team\nAnn,red\nBob,red", "line 1: this looks like a table of nodes"),
        ("smiles_1,smiles_2\nCCO,CCN", "line 1: each row holds two molecules"),
        ("x,y\n0.1,0.2\n0.3,0.4", "line 2: column 1 holds values such as '0.1', not nodes"),
        ("nodes:\n - a\n - b", "line 2: column 1 holds values such as '-', not nodes"),
        (
            ",x,y\na,0,1\nb,1,0",
            "line 1: this looks like a matrix, but only one of its top and its side has 'a'",
        ),
        (",a,b\na,0,#DIV/0!\nb,1,0", "line 2: '#DIV/0!' is no number"),
        ("name,smiles", "holds no graph"),
        ("a -> b\nc -> d", "line 1: the second end seems to be in the third column"),
        ("(0, 1)\n(1, 2)", "line 1: '\\(0' is no name"),
        ("[[0, 1], [1, 2]]", "this is a list of lists"),
        ("nodedef>name VARCHAR\na", "GDF files are not read"),
        ("<a> <knows> <b> .\n", "RDF is not read"),
        ("c a path\np edge 3 2\ne 1 2\ne 2 3", "DIMACS files are not read"),
        (" \n", "is empty"),
    ],
)
def test_ambiguity_names_the_cause_and_the_line(text, message):
    with pytest.raises(InputError, match=f"^source: {message}"):
        edges(text)


@pytest.mark.parametrize(
    ("text", "ends", "expected"),
    [
        ("fox chases hen", ("1", "3"), [("fox", "hen", {"label": "chases"})]),
        ("person,friend\nann,bob\nbob,cy", ("friend", "Person"), [("bob", "ann", {}), ("cy", "bob", {})]),
        ("id,boss,since\n2,1,2020", ("2", "1"), [(1, 2, {"since": 2020})]),
        (
            "0 1 0\n1 2 1\n2 0 0",
            ("1", "2"),
            [(0, 1, {"weight": 0}), (1, 2, {"weight": 1}), (2, 0, {"weight": 0})],
        ),
        ("4 1\n1 2", ("1", "2"), [(4, 1, {}), (1, 2, {})]),
        ("CCCO,CCCN", ("1", "2"), [("CCCO", "CCCN", {})]),
    ],
)
def test_naming_the_ends_settles_any_doubt(text, ends, expected):
    assert edges(text, ends=ends) == expected


@pytest.mark.parametrize(("ends", "message"), [(("a", "x"), "no header names"), (("1", "3"), "there are 2")])
def test_ends_that_the_table_lacks(ends, message):
    with pytest.raises(InputError, match=message):
        edges("a,b\nb,c", ends=ends)


@pytest.mark.parametrize(
    ("text", "shape", "warning"),
    [
        ("source,target\na,b\nb,a\nb,c\nc,b", (3, 2, False), ""),
        ("a,b\nb,a\nb,c", (3, 2, False), "listed from both ends"),
        ("a,b\na,b", (2, 1, False), "Rows that repeat an edge count once"),
        ("id,source,target\n1,a,b\n2,a,b", (2, 2, False), ""),
        ("subject,verb,object\nfox,chases,hen", (2, 1, False), "read as undirected"),
        ("subject,verb,object\nfox,sees,hen\nfox,eats,hen", (2, 2, False), "taken for parallel edges"),
        ("% asym\n1 2 1 1000\n1 2 1 1001\n1 2 1.0 1001", (2, 2, True), "taken for parallel edges"),
        ("e 1 2\ne 2 3", (3, 2, False), "share no node"),
        ("0 2 3\n2 1 4\n3 4 1", (5, 3, False), "give the format matrix"),
        (",b,a\na,1,0\nb,0,1", (2, 1, False), ""),
        ("fox chases hen", (2, 1, False), "share no node"),
        ("1,Ann\n2,Bob", (4, 2, False), "share no node"),
        ("city,country\nParis,France\nBern,Switzerland", (6, 3, False), "first row was taken for an edge"),
        ("who,whom,from,to\nann,bob,1990,1995", (2, 1, False), "'from' and 'to' were taken for the ends"),
        ("5 6\n0 1\n0 2\n0 3\n1 2\n1 3\n2 3", (5, 6, False), "taken to count the nodes and edges"),
        ("3 3 2\n2 1\n3 1", (3, 2, False), "taken to count the nodes and edges"),
        ("0 1 0\n1 0 1\n0 1 0", (3, 2, False), "read as an adjacency matrix"),
        ("# directed\n0 1 0\n1 0 1\n0 1 0", (3, 4, True), "read as an adjacency matrix"),
        (",a,b\na,0,1\nb,1,0", (2, 1, False), ""),
        ("a;b;c\na;;2,5\nb\nc;1", (3, 2, True), ""),
        ("0,1,2\n0,1,0\n1,0,1\n0,1,0", (3, 2, False), "read as an adjacency matrix"),
        ("0,1\n5,6\n6,7", (5, 3, False), "first row was taken for an edge"),
        ("0,1\n1,2\n2,3", (4, 3, False), ""),
        ("0,1\n2,3\n4,5", (6, 3, False), ""),
        ("*Vertices 3\n*Edges\n1 2", (3, 1, False), ""),
        ('{"directed": true, "nodes": [1, 2], "edges": [[1, 2]]}', (2, 1, True), ""),
    ],
)
def test_text_is_read_as_what_it_is_and_guesses_are_told(text, shape, warning):
    graph = parse_text("csv", text, "source")
    assert shape_of(graph) == shape
    assert warning in warnings_of(graph) if warning else not warnings_of(graph)
