"""The public data sets load as their authors ship them."""

import zipfile

import pytest

from solvers.graphs.formats import read_graphs
from solvers.graphs.node_link import parse_graph

DATA_SETS = ["acyclic", "aids", "alkane", "cmu", "fingerprint", "grec"]
DATA_SETS += ["imdb", "letter", "mao", "mutagenicity", "pah", "protein"]
SAMPLE = 50


@pytest.mark.parametrize("name", DATA_SETS)
def test_graphs_load_whole(shared, name):
    path = shared / "data" / f"{name}.zip"
    with zipfile.ZipFile(path) as archive:
        members = [member for member in archive.namelist() if member.endswith((".gxl", ".csv"))]
        members = members[:: len(members) // SAMPLE]
        for member, named in zip(members, read_graphs(path / member for member in members), strict=True):
            graph, raw = parse_graph(named.graph, member), archive.read(member)
            if name == "imdb":
                assert (len(graph.ends), graph.multigraph) == (len(raw.split()), False)
            else:
                assert (len(graph.ids), len(graph.ends)) == (raw.count(b"<node "), raw.count(b"<edge "))


def test_classes_come_from_the_list(shared):
    graphs = read_graphs(shared / "data" / "grec.zip" / "train.cxl")
    assert (len(graphs), len({graph.label for graph in graphs})) == (286, 22)
