"""A collection that is loaded from files equals one that is made of what `read_graphs` gives."""

import json
import os
import subprocess
import sys
from itertools import cycle, islice
from pathlib import Path

import networkx as nx
import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from rdkit import Chem, rdBase

from anyged import Collection, InputError, read_graph, read_graphs
from benchmarks.service import ROOT
from solvers.graphs.formats.builder import Hints, Malformed
from solvers.graphs.formats.readers import molecules, tve
from solvers.graphs.loading import files as loading

SMILES = ["CCO", "C[C@H](N)C(=O)[O-]", "c1ccccc1N(=O)=O", "[13CH4]", "[2H]OC.[Na+]", "[H][H]", "C1=CC=CN1"]


def many(items, count=45):
    return list(enumerate(islice(cycle(items), count)))


def tve_record(at, kind):
    edges = ["e 0 1 1\n", "e 0 1 1.0\ne 1 0 1.0\n", "e 0 1 a\ne 0 1 b\n", "# none\n"][kind]
    return f"t # {at % 30}\nv 0 C\nv 1 {at % 3}\n{edges}"


TEXTS = {
    "plain.smi": "# a comment\n"
    + "".join(f"{smiles} {'name' * (at % 3)}\n\n" for at, smiles in many(SMILES)),
    "table.csv": "id,smiles\nnone,\n" + "".join(f"m{at},{smiles}\n" for at, smiles in many(SMILES[1:])),
    "blocks.sdf": "".join(
        f"m{at}{Chem.MolToMolBlock(Chem.MolFromSmiles(smiles))}$$$$\n" for at, smiles in many(SMILES)
    ),
    "graphs.tve": "".join(tve_record(*each) for each in many(range(4))) + "t # -1\nignored",
    "few.smi": "CC\nCN",
    "one.json": '{"graph": {"year": 1}, "edges": [["a", "b"]]}',
}


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(loading, "_MAX_CHUNK_RECORDS", 8)
    Path("all").mkdir()
    for name, text in TEXTS.items():
        Path("all", name).write_text(text)
    book = openpyxl.Workbook()
    for row in [["smiles"], *([smiles] for _, smiles in many(SMILES))]:
        book.active.append(row)
    book.create_sheet("nodes").append(["id"])
    book.save("all/book.xlsx")


@pytest.fixture(params=["in process", "in children"])
def cores(request, monkeypatch):
    monkeypatch.setattr("solvers.library.collection.usable_cores", lambda: 2)
    monkeypatch.setattr(loading, "_MIN_SECONDS_FOR_CHILDREN", 0 if request.param == "in children" else np.inf)


def as_text(graphs):
    return json.dumps(list(graphs))


def test_files_give_the_graphs_names_and_warnings_of_read_graphs(cores, monkeypatch):
    Collection("all/few.smi").save("kept")
    paths, steps = ["all/one.json", "kept", "all", "all/plain.smi#3", "kept#1"], []
    monkeypatch.setattr(loading, "_SECONDS_BETWEEN_REPORTS", 0)
    loaded = Collection(map(Path, paths), on_progress=lambda *step: steps.append(step))
    plain = Collection(read_graphs(paths))
    assert as_text(loaded) == as_text(plain)
    assert loaded._held.pack.styles and loaded.warnings == plain.warnings
    assert "table.csv#m0: Rows with no structure were skipped, on line 2." in loaded.warnings
    assert steps == sorted(steps, key=lambda step: step[0]) and steps[-1] == (len(plain), len(plain))
    assert any(total and done < total for done, total in steps)


@pytest.mark.parametrize(
    ("name", "bad_record"), [("plain.smi", "C1\n"), ("blocks.sdf", "junk\n$$$$\n"), ("graphs.tve", "t\nx\n")]
)
def test_invalid_records_are_skipped_with_one_warning(cores, name, bad_record):
    good = TEXTS[name].partition("t # -1")[0]
    Path(name).write_text(bad_record * 9 + good + bad_record)
    loaded, plain = Collection(name), Collection(read_graphs(name))
    assert (as_text(loaded), loaded.warnings) == (as_text(plain), plain.warnings)
    assert [graph["edges"] for graph in loaded] == [graph["edges"] for graph in Collection(f"all/{name}")]
    (warning,) = (each for each in loaded.warnings if "skipped" in each)
    last_line = (bad_record * 9 + good).count("\n") + 1 + (name == "graphs.tve")
    assert "on 10 lines: " in warning and f", {last_line} (first: " in warning


def test_the_first_fault_is_named_as_by_read_graphs(cores):
    Path("bad.smi").write_text(TEXTS["plain.smi"] + "C(C)(C)(C)(C)C\n" + "CC\n" * 20 + "C1\n")
    with pytest.raises(InputError, match=r"bad\.smi: line 92: impossible") as plain:
        read_graphs("bad.smi", strict=True)
    collection = Collection("all/few.smi")
    with pytest.raises(InputError) as loaded:
        collection.add(["all/one.json", "bad.smi"], strict=True)
    assert (loaded.value.args, len(collection)) == (plain.value.args, 2)


@pytest.mark.parametrize(
    ("given", "text", "cause"),
    [
        (["bad.tve"], TEXTS["graphs.tve"].replace("t # -1", "e 0 7"), r"bad\.tve: line 203: the edge"),
        (["bad.sdf"], TEXTS["blocks.sdf"] + "junk", r"bad\.sdf: line \d+: the record that starts here"),
        (["bad.json"], '{"nodes": [1], "edges": [[1, 2]]}', r"bad\.json, edges\[0\]: its end 2"),
        (["a.dot", "all/plain.smi"], "digraph { a -> b }", "a.dot is directed and plain.smi#0 is undirected"),
        (["a.smi", {}], "C\nN", r"graphs\[0\]: a\.smi: holds several graphs"),
    ],
)
def test_a_fault_names_its_file(given, text, cause):
    Path(given[0]).write_text(text)
    with pytest.raises(InputError, match=cause):
        Collection(given, strict=True)


def test_a_script_with_no_main_guard_starts_children_only_for_large_files_and_loads_no_kernel():
    Path("script.py").write_text("""
import subprocess, sys
import anyged
from solvers.graphs.loading import files as loading
from solvers.library import collection

print("once")
started, start = [], subprocess.Popen
subprocess.Popen = lambda *args, **options: started.append(start(*args, **options)) or started[-1]
collection.usable_cores = lambda: 2
anyged.Collection("all/plain.smi")
assert not started
loading._MAX_CHUNK_RECORDS, loading._MIN_SECONDS_FOR_CHILDREN, loading._pack = 8, 0, None
assert len(anyged.Collection("all/plain.smi")) == 45
assert len(started) == 2 and all(child.poll() is not None for child in started)
assert "numba" not in sys.modules
""")
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    done = subprocess.run([sys.executable, "-W", "error", "script.py"], env=environment, capture_output=True)
    assert (done.stdout, done.stderr) == (b"once\n", b"")


@pytest.mark.parametrize("executable", ["", "/no/such/python"])
def test_loading_goes_on_where_no_child_starts(cores, monkeypatch, executable):
    monkeypatch.setattr(sys, "executable", executable)
    assert len(Collection("all/plain.smi")) == 45


def test_one_graph_of_a_saved_collection_is_found_by_name_or_index():
    collection = Collection(["all/table.csv", "all/plain.smi"])
    collection.add([{"graph": {"name": "7"}}, {"nodes": [1]}])
    collection.save("kept.smi")
    wanted = {"3": 3, "plain.smi#3": 48, "m5": 5, "7": 90, "91": 91}
    assert [read_graph(f"kept.smi#{name}") for name in wanted] == [collection[at] for at in wanted.values()]
    assert [named.name for named in read_graphs("kept.smi")[-2:]] == ["7", "kept.smi#91"]
    with pytest.raises(InputError, match=r"no graph named '92'; its 92 start with table\.csv#m0"):
        read_graph("kept.smi#92")
    with pytest.raises(InputError, match="holds several graphs"):
        read_graph("kept.smi")


def test_values_that_compare_equal_stay_apart():
    values = [1, 1.0, True, "1", 0, 0.0, -0.0, None, np.int64(0), np.float64(0), b"\0" * 8, [1], (1,)] * 2
    network = nx.Graph()
    network.add_nodes_from((at, {"x": value}) for at, value in enumerate(values))
    graphs = [network, *({"nodes": [{"id": 0, "x": value}]} for value in values)]
    kept = [node["x"] for graph in Collection(graphs) for node in graph["nodes"]]
    assert repr(kept) == repr(values * 2)


def plain_molecule(smiles):
    with rdBase.BlockLogs():
        molecule = Chem.MolFromSmiles(smiles, sanitize=False)
        if molecule is None or Chem.SanitizeMol(molecule, catchErrors=True):
            return None
        molecule = Chem.RemoveAllHs(molecule)
    atoms = [(a.GetSymbol(), a.GetFormalCharge(), a.GetIsotope()) for a in molecule.GetAtoms()]
    return atoms, [
        (b.GetBeginAtomIdx(), b.GetEndAtomIdx(), b.GetBondTypeAsDouble()) for b in molecule.GetBonds()
    ]


PIECES = (
    "C C N O Cl * [H] [2H] [13C] [C-] [NH+] [Fe+2] (C) (=O) =C #N .C C1 c1ccccc1 c1ccncc1 C2=CC=CN2 N(=O)=O"
)


@settings(max_examples=300)
@given(st.lists(st.sampled_from(PIECES.split()), min_size=1, max_size=6).map("".join))
def test_a_molecule_is_what_rdkit_gives_atom_by_atom(smiles):
    try:
        graph = molecules.one_smiles(smiles, "").node_link()
    except Malformed:
        assert plain_molecule(smiles) is None
        return
    atoms = [(node["element"], node.get("charge", 0), node.get("isotope", 0)) for node in graph["nodes"]]
    position = {node["id"]: at for at, node in enumerate(graph["nodes"])}
    bonds = [(position[edge["source"]], position[edge["target"]], edge["order"]) for edge in graph["edges"]]
    assert (atoms, bonds) == plain_molecule(smiles)


LINES = "v 2 N|v 2|v 02 C|v 3 C|v 1 C|v 2 a b|e 0 1 1|e 1 0 1|e 0 1 1.0|e 1 1|e 1 2 true |E 0 2|e 0|% note|"


@settings(max_examples=300)
@given(st.sampled_from(["t # a", "t # #a", "t 2 1"]), st.lists(st.sampled_from(LINES.split("|")), max_size=4))
def test_the_fast_path_of_tve_agrees_with_the_general_one(title, lines):
    text = "\n".join([title, "v 0 C", "v 1 7", *lines])

    def outcome(read):
        try:
            return json.dumps(read())
        except Malformed as error:
            return str(error)

    assert outcome(lambda: next(tve.read(text, Hints()))) == outcome(lambda: tve._any_graph(text, 1))
