"""`anyged index`, and its collections in the other commands."""

import json
import shutil
from pathlib import Path

import pytest

from anyged import Collection
from tests.support.commands import invoke

QUERY = "graphs/acetic-acid.gxl"
ABSENT_ID = "0" * 32


@pytest.fixture(autouse=True)
def molecules(scratch):
    Path("m.smi").write_text("CCO ethanol\nC[C@H](N)C(=O)O alanine\nCCN amine")


def test_a_saved_collection_answers_as_its_files_do(anyged):
    made = invoke("index", "graphs", "-o", "kept")
    assert (made.exit_code, made.stdout, made.stderr) == (0, "", "kept holds 4 graphs.\n")
    added = invoke("index", "kept", "m.smi", "-o", "kept")
    assert added.stderr == "Warning: m.smi#alanine: Stereochemistry was left out.\nkept holds 7 graphs.\n"
    for command in (["matrix"], ["search", QUERY]):
        kept, plain = anyged(*command, "kept"), anyged(*command, "graphs", "m.smi")
        assert (kept.exit_code, kept.stdout, kept.stderr) == (0, plain.stdout, plain.stderr)
        assert "Warning: m.smi#alanine: Stereo" in kept.stderr
    assert anyged("solve", "kept#ethanol", "kept#6").stdout.startswith("distance     1 ")


def test_a_services_collection_is_named_by_its_id(service):
    url = "--url", service.url
    id = invoke("index", "graphs", "--name", "examples", *url).stdout.strip()
    assert invoke("index", "m.smi", "--add-to", id, *url).stdout == f"{id}\n"
    assert service.http.get(f"/collections/{id}").json() == {"id": id, "name": "examples", "size": 7}
    found = invoke("search", QUERY, id, *url)
    assert found.stdout == invoke("search", QUERY, "graphs", "m.smi").stdout
    assert f"Warning: {id}#5: Stereo" in found.stderr
    assert invoke("solve", f"{id}#4", f"{id}#6", *url).stdout.startswith("distance     1 ")
    assert json.loads(invoke("search", f"{id}#4", id, "--json", *url).stdout)["names"] == ["m.smi#ethanol"]
    for arguments, message in [
        (["solve", QUERY, f"{id}#7", *url], "has 7 graphs, and none at 7"),
        (["solve", QUERY, f"{id}#ethanol", *url], "by its index"),
        (["search", QUERY, id, "m.smi", *url], "beside other files"),
        (["search", QUERY, ABSENT_ID, *url], f"Error: {ABSENT_ID}: "),
        (["index", "m.smi", "--add-to", ABSENT_ID, *url], f"Error: {ABSENT_ID}: "),
        (["search", QUERY, id], "give --url"),
    ]:
        done = invoke(*arguments)
        assert (done.exit_code, message in done.stderr) == (2, True), done.stderr


def test_a_service_in_the_environment_does_not_get_what_is_saved(service):
    assert invoke("index", "m.smi", "-o", "kept", env={"ANYGED_URL": service.url}).stdout == ""
    assert len(invoke("index", "m.smi", "-o", "kept", "--url", service.url).stdout.split()) == 1


def test_graphs_that_are_too_many_for_a_request_go_ahead_of_it(strict_service):
    Path("many.smi").write_text("CCCO\n" * 100 + "CC(=O)O")
    before = strict_service.http.get("/collections").json()
    done = invoke("search", QUERY, "many.smi", "-k", "1", "--url", strict_service.url)
    assert done.stdout.splitlines()[1].startswith("acetic-acid.gxl,1,many.smi#100,100,0.0")
    assert "`anyged index --url` keeps them" in done.stderr
    assert strict_service.http.get("/collections").json() == before


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["index", "m.smi"], "give -o PATH"),
        (["index", "m.smi", "-o", "m.smi"], "m.smi is there and is no collection"),
        (["index", "m.smi", "-o", "absent/kept"], "absent/kept cannot be written"),
        (["index", "m.smi", "-o", "kept", "--name", "x"], "give --url"),
        (["index", "kept", "bad.smi", "--strict", "-o", "kept"], "bad.smi: line 2: 'C1' is not valid SMILES"),
        (["matrix", "kept", "-o", "kept"], "kept is a saved collection"),
        (["matrix", "kept", "--threads", "0"], "--threads: "),
        (["search", QUERY, "cut"], "cut: the collection is damaged"),
        (["search", QUERY, "packed.zip/kept"], "this is a saved collection"),
    ],
)
def test_a_mistake_gets_one_line_and_changes_no_file(arguments, message):
    Collection("m.smi").save("kept")
    Path("cut").write_bytes(Path("kept").read_bytes()[:-8])
    Path("bad.smi").write_text("C\nC1")
    shutil.make_archive("packed", "zip", base_dir="kept")
    before = {file: file.read_bytes() for file in Path().iterdir() if file.is_file()}
    done = invoke(*arguments)
    assert (done.exit_code, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert message in done.stderr
    assert {file: file.read_bytes() for file in Path().iterdir() if file.is_file()} == before
