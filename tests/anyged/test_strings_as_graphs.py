"""Tests paths, SMILES and standard input as graphs, and that the service opens no path."""

import gzip
import json
import os
from pathlib import Path

import pytest

from anyged import Client, Collection, InputError, distance_matrix, nearest_neighbors, solve
from tests.support.commands import EXAMPLES, invoke

ACETONE = EXAMPLES / "acetone.graphml"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("library.smi").write_text("CCO ethanol\nC1 faulty\nCCCN propylamine\n")


def test_the_library_takes_paths_and_smiles():
    assert solve("CCO", "CCN").distance == 1
    assert solve(ACETONE, "CC(=O)C").distance == solve(str(ACETONE), "CC(C)=O").distance == 0
    assert solve("library.smi#propylamine", "C/C=C/C#N").distance > 0
    assert solve("C" * 300, "C" * 300).distance == 0  # too long for a file's name
    matrix = distance_matrix(["CCO", "library.smi#ethanol", {"nodes": []}])
    assert (matrix.distances[0].tolist(), matrix.names[:2]) == ([0, 0, 5], ["CCO", "library.smi#ethanol"])
    assert nearest_neighbors(["CCN"], Collection(["CCCCO", "library.smi"]), k=1).neighbors[0][0]["index"] == 1


def test_an_existing_file_wins():
    Path("CCO").write_text("a,b")
    assert solve("CCO", {"edges": [[1, 2]]}).distance == 0


@pytest.mark.parametrize(
    "given", ["absent.gml", "", "C1CC", "C(C)(C)(C)(C)C", "a\0b", "x" * 5000], ids=range(6)
)
def test_a_string_that_is_neither_says_so(given):
    with pytest.raises(InputError, match=r"^target: .*no such file, and .* SMILES"):
        solve("C", given)
    for many in (distance_matrix, Collection):
        with pytest.raises(InputError, match=r"^graphs\[1\]: .*no such file"):
            many(["C", given])


def test_the_commands_take_smiles_and_standard_input():
    def distance(*arguments, **options):
        return json.loads(invoke("solve", *arguments, "--json", **options).stdout)["distance"]

    assert distance("CCO", "CCN") == 1
    assert distance("-", "CO", input="CO\n") == 0
    assert distance("CC(C)=O", "-", input=gzip.compress(ACETONE.read_bytes())) == 0
    assert "only once" in invoke("solve", "-", "-", input="CO").stderr
    assert invoke("matrix", "C", "absent").stderr.startswith("Error: absent: no such file")
    assert invoke("pairs", "-", input="CCO,CCN\n").stdout.splitlines()[1].startswith("CCO,CCN,1")
    found = invoke("search", "CCO", "-", "-k", "1", input=Path("library.smi").read_text())
    assert "standard input#ethanol" in found.stdout


def test_the_commands_skip_a_bad_molecule_unless_strict():
    found = invoke("search", "CCO", "library.smi")
    assert (found.exit_code, len(found.stdout.splitlines())) == (0, 3)
    assert "skipped, on line 2" in found.stderr
    for command in (["search", "CCO", "library.smi"], ["index", "library.smi", "-o", "kept"]):
        refused = invoke(*command, "--strict")
        assert (refused.exit_code, "library.smi: line 2" in refused.stderr) == (2, True)


def test_the_client_reads_them_itself(service):
    with Client(service.url) as client:
        assert client.solve("library.smi#ethanol", "CCN").distance == 1
        assert client.submit_batch([ACETONE, "CC(C)=O"]).wait().distances[0] == [0, 0]


def test_the_service_opens_no_path(service):
    """Opening a named pipe would block until the request timed out."""
    pipe = os.path.abspath("pipe.gxl")
    os.mkfifo(pipe)
    listing = {"format": "auto", "data": f'<GraphCollection><graph file="{pipe}"/></GraphCollection>'}
    for graph in (pipe, str(ACETONE), "CCO", listing, {"format": "smiles", "data": pipe}):
        for route, body in (
            ("/ged", {"source": graph, "target": graph}),
            ("/batches", {"graphs": [graph]}),
            ("/collections", {"graphs": [graph]}),
            ("/graphs/parse", {"graph": graph}),
            ("/graphs/parse", {"graph": graph, "all": True}),
        ):
            assert service.http.post(route, json=body).status_code == 422


def test_the_service_skips_only_in_a_file_of_many(service):
    file = {"format": "smiles", "data": Path("library.smi").read_text()}
    first, _ = service.http.post("/graphs/parse", json={"graph": file, "all": True}).json()["graphs"]
    assert "on line 2" in first["graph"]["anyged"]["warnings"][0]
    refused = service.http.post("/graphs/parse", json={"graph": file, "all": True, "strict": True})
    assert "line 2" in refused.json()["detail"]
    listed = [{"format": "smiles", "data": smiles} for smiles in ("C", "C1")]
    assert service.http.post("/batches", json={"graphs": listed}).json()["field"] == "graphs[1]"
