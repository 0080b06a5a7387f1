"""Tests that dropped files become a kept collection, which holds what the library reads from them."""

import bz2
import gzip

import pytest

from solvers.graphs.formats import read_graphs
from tests.app.web.driver import expect

# Long lines make a few graphs fill several parts.
FILLER = "x" * 900
METHANE = "{}\n\n\n  1  0  0  0  0  0  0  0  0  0999 V2000\n    0.0000    0.0000    0.0000 C   0  0\nM  END\n"


def smiles(count):
    return [f"{'C' * (1 + i % 7)} é{i}{FILLER}\n" for i in range(count)]


def table(count):
    rows = [f'm{i},"{FILLER}\n""two"" lines",{"N" * (1 + i % 3)}\r\n' for i in range(count)]
    return ["Compounds\r\n", "name,note,SMILES\r\n", *rows]


def records(count):
    return [f"t # {i}\nv 0 {FILLER * 9}\nv 1 {i}\ne 0 1\n" for i in range(count)]


def molecules(count):
    return [METHANE.format(f"m{i}") + f"> <note>\n{FILLER * 40}\n\n$$$$\n" for i in range(count)]


def joined(pieces, encoding="utf-8"):
    return "".join(pieces).encode(encoding)


def kept_ids(page):
    return {kept["id"] for kept in page.service.http.get("/collections").json()["collections"]}


def test_files_that_are_sent_in_parts_give_what_the_library_reads(page, tmp_path):
    pytest.importorskip("rdkit")
    files = {
        "1.smi": joined(smiles(180), "utf-16"),
        "2.csv": joined(table(180)),
        "3.txt.gz": gzip.compress(joined([*records(70), "t # -1\n"])),
        "4.sdf": joined(molecules(31)),
        "5.csv": joined(["source,target,note\n", *(f"{i},{i + 1},{FILLER}\n" for i in range(180))]),
        "6.g6": b"Bw\nCF\n",
        "7.smi.bz2": bz2.compress(joined(smiles(80))),
        "8.metis": b"3 1\n2\n1\n\n",
        "10.dot": b"graph G { a -- b }",
    }
    for name, content in files.items():
        (tmp_path / name).write_bytes(content)
    expected = read_graphs([tmp_path / name for name in files])
    page.open("/?search")
    kept = page.upload(dict(reversed(files.items())))
    expect(page["#collection-name"]).to_have_text("1.smi and 8 more files")

    request = {"graphs": [{}], "targets": {"collection": kept}, "k": len(expected) + 1}
    batch = page.service.http.post("/batches?wait=60", json=request).json()
    found = sorted((each["index"], each["distance"]) for each in batch["result"]["neighbors"][0])
    assert found == [(i, len(g["nodes"]) + len(g["edges"])) for i, (_, g, _) in enumerate(expected)]
    assert batch["result"]["target_names"] == [named.name for named in expected]


def test_invalid_records_are_skipped_and_named_by_their_lines_in_the_file(page):
    pytest.importorskip("rdkit")
    page.open("/?search")
    page.upload(
        {
            "a.smi": joined([*smiles(170), "C(\n"]),
            "b.csv": joined([*table(170), "m,,C(\n"]),
            "c.tve": joined([*records(40), "t # x\nw\n"]),
        }
    )
    expect(page["#collection-size"]).to_contain_text("380 graphs")
    for name, line in (("a.smi", 171), ("b.csv", 343), ("c.tve", 162)):
        skipped = f"{name}: A record that is not valid was skipped, on line {line} "
        expect(page["#collection-warnings"]).to_contain_text(skipped)


def test_an_error_names_its_file_and_line_and_nothing_is_kept(page):
    pytest.importorskip("rdkit")
    page.open("/?search")
    before = kept_ids(page)
    parallel = "t # many\nv 0\nv 1\n" + "".join(f"e 0 1 {i}\n" for i in range(201))
    uneven = [f"{i}{FILLER},{'CCCO' if i < 40 else 'other'}\n" for i in range(170)]
    for files, message in [
        ({"a.smi": b"C(\nC1\n"}, "a.smi: line 1: 'C(' is not valid SMILES"),
        ({"d.tve": joined([*records(40), parallel])}, "d.tve: graph #40"),
        ({"e.dot": b"graph { a }", "f.dot": b"digraph { a -> b }"}, "f.dot"),
        ({"uneven.csv": joined(uneven)}, "uneven.csv: its first rows are molecules"),
        ({"g.smi": b""}, "g.smi: is empty"),
        ({"h.smi.gz": b"CCO"}, "h.smi.gz: cannot be read"),
        ({"i.zip": b"PK"}, "i.zip: unpack it"),
    ]:
        page.drop("#collection", files)
        expect(page["#collection-error"]).to_contain_text(message)
    assert kept_ids(page) == before


def test_files_are_read_again_another_way(page):
    page.open("/?search")
    page.drop("#collection", {"roads.csv": "Москва,Тверь".encode("cp1251")})
    expect(page["#collection-error"]).to_contain_text("encoding")
    page["#files-encoding"].select_option("windows-1251")
    page["#files-ends"].fill("2, 1")
    page["#files-directed"].check()
    page.button("Upload again").press("Enter")
    expect(page["#collection-size"]).to_have_text("1 graph, kept until deleted")
    graph = page.service.http.get(f"/collections/{page['#collection-id'].input_value()}/graphs/0").json()
    assert graph["directed"] and graph["edges"] == [{"source": "Тверь", "target": "Москва"}]


def test_an_append_whose_answer_is_lost_counts_once(page):
    def lose_answer(route):
        route.fetch()
        route.abort()

    page.open("/?search")
    page.tab.route("**/collections/*/graphs", lose_answer, times=1)
    page.upload({"a.g6": b"Bw\nCF\n"})
    expect(page["#collection-size"]).to_have_text("2 graphs, kept until deleted")


@pytest.fixture
def stalled_appends(page):
    page.tab.route("**/collections/*/graphs", lambda route: None)
    yield
    page.tab.unroute_all(behavior="ignoreErrors")


def test_a_cancelled_upload_leaves_nothing(page, stalled_appends):
    page.open("/?search")
    before = kept_ids(page)
    with page.tab.expect_request("**/collections/*/graphs"):
        page.drop("#collection", {"a.g6": b"Bw\nCF\n"})
    expect(page["#upload-count"]).to_have_text("2 graphs read")
    assert len(kept_ids(page) - before) == 1
    page.button("Cancel upload").press("Enter")
    expect(page["#collection-error"]).to_have_text("The upload was cancelled.")
    expect(page["#open-files"]).to_be_focused()
    assert kept_ids(page) == before
