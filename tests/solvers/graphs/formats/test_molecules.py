"""Tests tables and lists of molecules as databases and people save them."""

import pytest

from anyged import Collection, InputError, read_graph, read_graphs
from solvers.graphs.formats import as_node_link, parse_text
from tests.support.reading import warnings_of

Chem = pytest.importorskip("rdkit.Chem")


def read(tmp_path, name, text, **options):
    (tmp_path / name).write_text(text)
    return [named.graph for named in read_graphs(tmp_path / name, **options)]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.csv", "id,smiles,rep1,rep2\nm1,CCO,5,6\nm2,c1ccccc1,6,7"),
        ("a.csv", "id,rep1,rep2,smiles\nm1,5,6,CCO\nm2,6,7,c1ccccc1"),
        ("a.csv", "smiles,dose_a,dose_b,name\nCCO,1,2,m1\nc1ccccc1,2,3,m2"),
        ("a.csv", "name,smiles,source,target\nm1,CCO,ChEMBL,EGFR\nm2,c1ccccc1,ZINC,EGFR"),
        ("a.csv", "name,smiles,start,end\nm1,CCO,1,2\nm2,c1ccccc1,2,3"),
        ("a.csv", "id,parent_id,canonical_smiles\nm1,m1,CCO\nm2,m1,c1ccccc1"),
        ("a.csv", "mol,CID,y1,y2\nCCO,m1,1,0\nc1ccccc1,m2,0,1"),
        ("a.csv", '"","id","mol"\n"1","m1","CCO"\n"2","m0",NA\n"3","m2","c1ccccc1"'),
        ("a.csv", "Our screen\n\nid,Structure\nm0,\nm1,CCO\nm2,c1ccccc1\nm3,C1CC"),
        ("a.csv", "id,ligand\nm1,CCO\nm0,unknown\nm2,c1ccccc1"),
        (
            "a.csv",
            '"ChEMBL ID";"Source Name";"Target Name";"Smiles"\n"m1";"x";"y";"CCO"\n"m2";"x";"z";"c1ccccc1"',
        ),
        ("a.csv", "TAG,PUBCHEM_CID,EXT_SMILES\nRESULT_TYPE,,\nRESULT_UNIT,,\n1,m1,CCO\n2,m2,c1ccccc1"),
        ("a.smi", "m1 CCO\nm2 c1ccccc1"),
        ("a.smi", "Name Structure\nm1 CCO\nm0 C1\nm2 c1ccccc1"),
        ("a.smi", "m1\tCCO\t46.1\nm2\tc1ccccc1\t78.1"),
        ("a.smi", '"m1","CCO"\n"m2","c1ccccc1"'),
    ],
)
def test_molecules_are_found_with_their_names(tmp_path, name, text):
    found = [(graph["graph"]["name"], len(graph["nodes"])) for graph in read(tmp_path, name, text)]
    assert found == [("m1", 3), ("m2", 6)]


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("C1 CCO\nC2 CCN", ["C1", "C2"]),
        ("ethyl alcohol CCO\nmethane C", ["ethyl alcohol", "methane"]),
        ("C CO\nN NO", ["CO", "NO"]),
    ],
)
def test_a_name_may_look_like_smiles_or_hold_spaces(tmp_path, text, names):
    assert [graph["graph"]["name"] for graph in read(tmp_path, "a.smi", text)] == names


@pytest.mark.parametrize("header", ["source,target,smiles", "node1,node2,smiles", "from,to,via"])
def test_edges_may_have_smiles_as_an_attribute(header):
    assert len(parse_text("csv", f"{header}\na,b,CCO\nb,c,CCN", "source")["edges"]) == 2


def test_a_bad_molecule_is_skipped_unless_that_is_refused(tmp_path):
    text = "CCO ethanol\nCN(C)(C)(C)C faulty\nCCN ethylamine"
    first, _ = read(tmp_path, "a.smi", text)
    assert "skipped, on line 2 (impossible molecule" in warnings_of(first)
    for name, refused in (("a.smi", text), ("a.csv", "id,smiles\nm1,\nm2,C")):
        with pytest.raises(InputError, match="line 2"):
            read(tmp_path, name, refused, strict=True)
    with pytest.raises(InputError, match="line 1: 'C1' is not valid SMILES"):
        read(tmp_path, "a.smi", "C1\nC2")


@pytest.mark.parametrize(
    "smiles", ["[2H]OCC", "[H]OCC", "[H]C([2H])(O)*", "[H+].[Cl-]", "[H]/N=C/C", "CO[3H]"]
)
def test_ids_are_the_indices_of_rdkit(tmp_path, smiles):
    def bonds(molecule):
        ends = ((bond.GetBeginAtom(), bond.GetEndAtom()) for bond in molecule.GetBonds())
        return {
            frozenset((a.GetIdx(), b.GetIdx())) for a, b in ends if "H" not in (a.GetSymbol(), b.GetSymbol())
        }

    molecule, written_out = Chem.MolFromSmiles(smiles), Chem.MolFromSmiles(smiles, sanitize=False)
    (tmp_path / "many.smi").write_text(f"{smiles}\n" * 30)
    for graph, expected in (
        (read_graph(smiles), molecule),
        (Collection(tmp_path / "many.smi")[29], molecule),
        (as_node_link(written_out, "source"), written_out),
    ):
        atoms = {atom.GetIdx(): atom.GetSymbol() for atom in expected.GetAtoms() if atom.GetSymbol() != "H"}
        assert {node["id"]: node["element"] for node in graph["nodes"]} == atoms
        assert {frozenset((edge["source"], edge["target"])) for edge in graph["edges"]} == bonds(expected)
