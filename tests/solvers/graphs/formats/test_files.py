import gzip
import re
import zipfile

import pytest

from solvers.errors import InputError
from solvers.graphs.formats import read_graph, read_graphs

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
        ("a.csv.gz", b"text", "cannot be read: Not a gzipped file"),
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
