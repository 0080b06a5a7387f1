"""Tests that all the files of a request share one budget for how far they may expand."""

import bz2
import gzip
import io
import json
import lzma
import re
import zipfile
from base64 import b64encode

import networkx as nx
import openpyxl
import pytest

from app.api.batches.admission import admit_batch
from app.api.collections import admission as collections
from app.api.graphs import _parse
from app.settings import Settings
from solvers.errors import LimitError
from solvers.graphs.formats import parse_text
from solvers.graphs.formats.expansion import request_budget
from workers.store.encoding import dumps, loads

SHARED = "all the files of a request together"
# Each takes over half of the reserve of 1 MB that the tests give.
EXPANDING = {
    "sparse6": ("graph6", nx.to_sparse6_bytes(nx.empty_graph(2000)).decode()),
    "graph6": ("graph6", nx.to_graph6_bytes(nx.complete_graph(80)).decode()),
    "Pajek": ("pajek", "*Vertices 2000"),
    "Pajek's relation": ("pajek", f'*Vertices 2\n*Arcslist :1 "{"r" * 1000}"\n1{" 2" * 1000}'),
    "Matrix Market": ("mtx", "%%MatrixMarket matrix coordinate real general\n2000 2000 0"),
    "GEDGNN": ("json", '{"n": 2000, "graph": []}'),
    "a line of counts": ("csv", "2000 2000 1\n1 2"),
    "groups": ("dot", "graph { {%s} -- {%s} }" % ((" ".join(map(str, range(45))),) * 2)),
    "a default": ("dot", f"graph {{ node [a={'x' * 2000}] {' '.join(map(str, range(600)))} }}"),
    "a long id": ("adjlist", f"{'x' * 2000} {' '.join(map(str, range(600)))}"),
    "a long heading": ("csv", f"source,target,{'x' * 5000}" + "".join(f"\n0,{at},1" for at in range(300))),
    "sparse records": ("json", json.dumps([{"from": 0, "to": at, f"k{at}": 1} for at in range(130)])),
    "a long interaction": ("sif", f"a {'x' * 2000} {' '.join(map(str, range(600)))}"),
}


@pytest.mark.parametrize("case", EXPANDING)
def test_files_that_pass_alone_are_refused_together(case):
    with request_budget(1_000_000):
        parse_text(*EXPANDING[case], "source")
        with pytest.raises(LimitError, match=f"target: .*{SHARED}"):
            parse_text(*EXPANDING[case], "target")


def test_what_files_spell_out_takes_nothing_from_the_reserve():
    graph = nx.complete_graph(10)
    texts = {"graph6": nx.to_graph6_bytes(graph).decode(), "dot": "graph { a [x=1]; a -- b -- c }"}
    texts |= {"pajek": "\n".join(nx.generate_pajek(graph)), "gexf": "\n".join(nx.generate_gexf(graph))}
    with request_budget(0):
        sizes = [len(parse_text(format, text, "source")["edges"]) for format, text in texts.items()]
    assert sizes == [45, 2, 45, 45]


def test_a_batch_of_empty_giants_is_refused_at_the_third():
    body = dumps({"graphs": [{"format": "pajek", "data": "*Vertices 199999"}] * 20})
    with pytest.raises(LimitError, match=rf"graphs\[2\]: line 1: 199,999 nodes are declared, and {SHARED}"):
        admit_batch(body, Settings())


def test_a_batch_holds_no_more_elements_than_the_largest_body():
    body = dumps({"graphs": [{"format": "graph6", "data": "I~~~~~~~w"}] * 20})
    with pytest.raises(LimitError, match=r"graphs\[7\]: .* over 400 nodes and edges together"):
        admit_batch(body, Settings(max_body_bytes=1000, max_nodes=100, max_edges=100))


def test_the_processes_that_pack_a_collection_leave_expansion_to_their_parent():
    with pytest.raises(LimitError):
        collections._pack_as_bytes(Settings(), [{"format": "pajek", "data": "*Vertices 100"}])


def parse_upload(raw):
    body = {"graph": {"format": "auto", "data": b64encode(raw).decode()}, "base64": True, "all": True}
    return loads(_parse(dumps(body), Settings()))["graphs"]


@pytest.mark.parametrize("packer", [gzip, bz2, lzma], ids=lambda module: module.__name__)
def test_an_upload_may_be_compressed_but_not_unpack_without_bound(packer):
    assert parse_upload(packer.compress(b"a,b\n"))[0]["edges"] == [{"source": "a", "target": "b"}]
    with pytest.raises(LimitError, match="unpacks to over 30 times its size"):
        parse_upload(packer.compress(b"a" * 2**20) * 1000)


def workbook(rows, sheets):
    """Return a workbook whose sheets all use one part, which has these rows of XML."""
    book, saved, changed = openpyxl.Workbook(), io.BytesIO(), io.BytesIO()
    for _ in range(sheets - 1):
        book.create_sheet()
    book.save(saved)
    with zipfile.ZipFile(saved) as old, zipfile.ZipFile(changed, "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            text = re.sub(r"sheet\d+\.xml", "sheet1.xml", old.read(name).decode())
            if name.endswith("sheet1.xml"):
                text = re.sub(r"<sheetData.*?(</sheetData>|/>)", f"<sheetData>{rows}</sheetData>", text)
            new.writestr(name, text)
    return changed.getvalue()


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("".join(f'<row r="{at}"><c r="XFD{at}"><v>1</v></c></row>' for at in range(1, 100)), "wide gaps"),
        ("<row><c><v>1</v></c><c><v>2</v></c></row>" * 20_000, "unpacks to"),
    ],
    ids=["gaps", "cells"],
)
def test_sheets_that_share_a_part_each_count(rows, cause):
    with pytest.raises(LimitError, match=cause):
        parse_upload(workbook(rows, sheets=10))
