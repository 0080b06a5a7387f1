"""Tests reading from paths: folders, zip files, encodings, workbooks and files that belong together."""

import datetime
import gzip
import pickle
import re
import zipfile

import openpyxl
import pytest

from anyged import solve
from solvers.errors import InputError
from solvers.graphs.formats import read_graph, read_graphs
from tests.support.reading import shape_of, warnings_of

GXL = '<gxl><graph edgemode="undirected"><node id="{}"/></graph></gxl>'
COLLECTION = {
    "set/10.gxl": GXL.format("ten"),
    "set/2.GXL": GXL.format("two"),
    "set/more/pair.txt": "t # first\nv 0 C\nt\nv 0 O\n",
    "set/lists/train.cxl": '<GraphCollection><x><print file="../10.gxl" class="A "/></x></GraphCollection>',
    "set/README.txt": "Four graphs, made up.",
    "set/photo.png": "not a graph",
    "__MACOSX/set/._2.GXL": "not a graph",
}


@pytest.fixture(params=["folder", "zip"])
def collection(request, tmp_path):
    with zipfile.ZipFile(tmp_path / "all.ZIP", "w") as archive:
        for name, text in COLLECTION.items():
            archive.writestr(name, text)
        archive.extractall(tmp_path / "all")
    return tmp_path / ("all" if request.param == "folder" else "all.ZIP")


def test_a_collection_gives_its_graphs_in_natural_order(collection):
    names = [graph.name for graph in read_graphs(collection)]
    assert names == ["set/2.GXL", "set/10.gxl", "set/more/pair.txt#first", "set/more/pair.txt#1"]


def test_a_path_leads_into_a_collection(collection):
    assert read_graph(collection / "set" / "2.GXL")["nodes"] == [{"id": "two"}]
    assert len(read_graphs([collection / "set" / "more", str(collection / "set" / "10.gxl")])) == 3


def test_cxl_gives_classes(collection):
    (listed,) = read_graphs(collection / "set" / "lists" / "train.cxl")
    assert (listed.label, listed.graph["nodes"]) == ("A", [{"id": "ten"}])


@pytest.mark.parametrize(("member", "message"), [("absent.gxl", "no such file"), ("set", "several graphs")])
def test_one_graph_is_expected(collection, member, message):
    with pytest.raises(InputError, match=f"{member}: .*{message}"):
        read_graph(collection / member)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.CSV", "Zoë,Größe\r\n"),
        ("a.dot", "graph { Zoë -- Größe }"),
        ("a.xml", '<?xml version="1.0" encoding="UTF-8"?>\n' + GXL.format("Zoë")),
        ("a", '{"nodes": [{"id": "Zoë"}]}'),
    ],
)
def test_encodings(tmp_path, name, text, encoding):
    (tmp_path / name).write_bytes(text.encode(encoding))
    assert read_graph(tmp_path / name)["nodes"][0] == {"id": "Zoë"}


def test_separate_accents_are_composed(tmp_path):
    (tmp_path / "a.csv").write_bytes("Zoe\u0308,a\nZoë,b".encode())
    assert len(read_graph(tmp_path / "a.csv")["nodes"]) == 3


@pytest.mark.parametrize(
    ("name", "encoding"), [("Москва", "cp1251"), ("東京", "shift_jis"), ("Zürich", "cp850")]
)
def test_other_code_pages_must_be_named(tmp_path, name, encoding):
    path = tmp_path / "a.csv"
    path.write_bytes(f"a,b\n{name},b".encode(encoding))
    with pytest.raises(InputError, match="line 2: the encoding is neither UTF-8 nor Windows-1252"):
        read_graph(path)
    assert read_graph(path, encoding=encoding)["nodes"][2] == {"id": name}


def test_xml_declares_its_code_page(tmp_path):
    text = '<?xml version="1.0" encoding="windows-1251"?>' + GXL.format("Москва")
    (tmp_path / "a.gxl").write_bytes(text.encode("cp1251"))
    assert read_graph(tmp_path / "a.gxl")["nodes"] == [{"id": "Москва"}]


def test_gzip_and_a_named_format(tmp_path):
    (tmp_path / "a.txt.gz").write_bytes(gzip.compress(b"1 2\n2 1\n"))
    assert len(read_graph(tmp_path / "a.txt.gz")["edges"]) == 1
    assert len(read_graph(tmp_path / "a.txt.gz", format="directed-edgelist")["edges"]) == 2
    assert len(read_graph(tmp_path / "a.txt.gz", directed=True)["edges"]) == 2


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.zip", b"text", "cannot be read: File is not a zip file"),
        ("a.gxl", b'<?xml version="1.0" encoding="idna"?><gxl/>', "unknown encoding 'idna'"),
        ("a.csv.gz", b"\x1f\x8b\x08text", "the compressed data is damaged"),
        ("a.xlsx", b"PK\x03\x04\x14\x00\x06\x00\x08", "binary data"),
        ("a.csv", "é,b\n".encode() + b"\xe9,c", "the encoding is neither"),
        ("a.cxl", b'<GraphCollection><print file="b.gxl"/></GraphCollection>', "lists 'b.gxl'"),
        ("a.cxl", b'<GraphCollection><print file="a.cxl"/></GraphCollection>', "lists 'a.cxl'"),
    ],
)
def test_unreadable_files_are_named(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=f"{re.escape(name)}: .*{message}"):
        read_graphs(tmp_path / name)


def test_an_empty_folder_is_an_error(tmp_path):
    with pytest.raises(InputError, match="holds no graph"):
        read_graphs(tmp_path)


def write(folder, files):
    for name, text in files.items():
        (folder / name).write_text(text)


def test_every_name_that_a_collection_prints_reads_that_graph(collection):
    for named in read_graphs(collection):
        assert read_graph(collection / named.name) == named.graph
    assert read_graph(collection / "set/more/pair.txt#0")["graph"] == {"name": "first"}
    with pytest.raises(InputError, match="no graph named 'third'; its 2 start with first, 1"):
        read_graph(collection / "set/more/pair.txt#third")


def test_names_may_repeat_or_hold_the_mark(tmp_path):
    write(tmp_path, {"a#b.tve": "t # x#y\nv 0 C\nt # x#y\nv 0 N\nt # 0\nv 0 O"})
    assert [named.name for named in read_graphs(tmp_path)] == ["a#b.tve#x#y", "a#b.tve#1", "a#b.tve#0"]
    labels = [read_graph(tmp_path / f"a#b.tve#{name}")["nodes"][0]["label"] for name in ("x#y", 1, 0)]
    assert labels == ["C", "N", "O"]


def test_the_hidden_graphs_of_llvm_are_read_and_other_hidden_files_are_not(tmp_path):
    write(tmp_path, {".main.dot": "digraph {a}", "._Z1fv.dot": "digraph {b}", ".settings.json": "{}"})
    (tmp_path / "._.main.dot").write_bytes(b"\x00\x05\x16\x07")
    assert [named.name for named in read_graphs(tmp_path)] == ["._Z1fv.dot", ".main.dot"]


@pytest.mark.parametrize(
    ("nodes", "edges"),
    [("nodes.csv", "edges.csv"), ("cast [Nodes].csv", "cast [Edges].csv"), ("a_vertices.txt", "a_links.txt")],
)
@pytest.mark.parametrize(
    "table", ["Id,Label\n1,Ann\n2,Bob\n3,Cy", ",label,id\n0,Ann,1\n1,Bob,2\n2,Cy,3", "1 Ann\n2 Bob\n3 Cy"]
)
def test_a_table_of_nodes_goes_with_the_edges_beside_it(tmp_path, nodes, edges, table):
    write(tmp_path, {nodes: table, edges: "source,target\n1,2"})
    graph = read_graph(tmp_path / edges)
    assert graph["nodes"] == [{"id": 1, "label": "Ann"}, {"id": 2, "label": "Bob"}, {"id": 3, "label": "Cy"}]
    assert "table of nodes beside it" in warnings_of(graph)
    assert read_graph(tmp_path) == graph
    assert [named.name for named in read_graphs(sorted(tmp_path.iterdir()))] == [edges]


def test_a_table_of_nodes_that_does_not_fit(tmp_path):
    write(tmp_path, {"nodes.csv": "id,kind\na,x", "edges.csv": "a,b"})
    assert "lacks 1 of the edges' ends, such as 'b'" in warnings_of(read_graph(tmp_path))
    write(tmp_path, {"nodes.csv": "id,kind\nc,x"})
    with pytest.raises(InputError, match="its table of nodes: no column holds the ends"):
        read_graph(tmp_path)


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_a_workbook_pairs_its_sheets(tmp_path):
    people = [["id", "born", "alive"], [1, datetime.date(1990, 5, 1), True], [2.0], [3]]
    ties = [[], [None, "Who knows whom"], [None, "Source", "Target", "Weight"], [None, 1, 2, 1.5]]
    graph = read_graph(workbook(tmp_path / "a.xlsx", Notes=[["made up"]], People=people, Ties=ties))
    assert graph["nodes"] == [{"id": 1, "born": "1990-05-01", "alive": True}, {"id": 2}, {"id": 3}]
    assert graph["edges"] == [{"source": 1, "target": 2, "weight": 1.5}]
    assert "sheets were left out: 'Notes'" in warnings_of(graph)


def test_a_workbook_may_hold_a_graph_on_each_sheet(tmp_path):
    path = workbook(tmp_path / "a.xlsx", old=[[1, 2]], new=[[None, "a", "b"], ["a", 0, 1], ["b", 0, 0]])
    found = [(named.name, shape_of(named.graph)) for named in read_graphs(path)]
    assert found == [("a.xlsx#old", (2, 1, False)), ("a.xlsx#new", (2, 1, True))]


def test_a_tu_dataset_gives_labels_attributes_and_classes(tmp_path):
    parts = {"A": "1, 2\n2, 1", "graph_indicator": "1\n1\n2", "graph_labels": "-1\n1", "edge_labels": "7\n7"}
    parts |= {"node_labels": "0\n1\n0", "node_attributes": "0.5, 1\n2, 3\n4, 5"}
    write(tmp_path, {f"X_{name}.txt": text for name, text in parts.items()})
    first, second = read_graphs(tmp_path)
    assert (first.name, first.label, second.label) == ("X_A.txt#0", "-1", "1")
    assert first.graph["edges"] == [{"source": 1, "target": 2, "label": 7}]
    assert second.graph["nodes"] == [{"id": 3, "label": 0, "attributes": [4, 5]}]
    assert read_graph(f"{tmp_path}#1") == second.graph
    (tmp_path / "X_graph_indicator.txt").unlink()
    assert "A TUDataset needs its" in warnings_of(read_graph(tmp_path / "X_A.txt"))


def test_greyc_lists_connection_tables_that_suit_its_costs_and_match_smiles(tmp_path):
    table = "\n 2 1\n 0.0 0.0 0.0 C\n 1.0 0.0 0.0 {}\n 1 2 2 1\n".format
    write(tmp_path, {"a b.ct": table("O"), "c.ct": table("S"), "all.ds": "a b.ct -23.70\nc.ct\n"})
    first, second = read_graphs(tmp_path / "all.ds")
    assert (first.name, first.label, second.label) == ("a b.ct", "-23.70", None)
    assert solve(first.graph, second.graph, costs="greyc").distance == 1
    result = solve(first.graph, {"format": "smiles", "data": "C=O"})
    assert (result.distance, result.warnings) == (0, [])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (pickle.dumps([1]), "a pickle"),
        (b"\xd0\xcf\x11\xe0\xa1", "an old Office file"),
        (b"1 a\n2 b\n#\n1 2", "Trivial"),
    ],
)
def test_other_kinds_of_file_are_refused_as_what_they_are(tmp_path, content, cause):
    (tmp_path / "graph").write_bytes(content)
    with pytest.raises(InputError, match=cause):
        read_graph(tmp_path / "graph")
