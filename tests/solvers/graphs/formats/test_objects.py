"""Tests the graphs of other libraries, in the library and through the client."""

import igraph
import networkx as nx
import numpy as np
import pytest
import scipy.sparse
from rdkit import Chem

from anyged import Client, InputError, distance_matrix, solve

PATH = np.array([[0, 1, 0], [1, 0, 1], [0, 1, 0]])
KINDS_OF_MATRIX = [np.asarray, lambda matrix: matrix > 0, scipy.sparse.csr_array, scipy.sparse.lil_matrix]


@pytest.mark.parametrize("kind", KINDS_OF_MATRIX)
def test_a_matrix_is_undirected_if_it_is_symmetric_unless_its_partner_is_not(kind):
    assert solve(kind(PATH), nx.path_graph(3)).distance == 0
    assert solve(kind(np.triu(PATH)), nx.path_graph(3, nx.DiGraph)).distance == 0
    assert solve(kind(PATH), kind(np.triu(PATH))).distance == 2


def test_entries_are_weights_and_ones_need_not_be_spelt_out():
    weighted = PATH * [[1, 1, 1], [1, 1, 2.5], [1, 2.5, 1]]
    assert solve(weighted, nx.from_numpy_array(weighted)).distance == 0
    assert solve(PATH, nx.from_numpy_array(PATH)).distance == 0
    by_weight = {"edge": {"substitute": {"metric": "manhattan", "attributes": ["weight"]}}}
    assert solve(PATH, weighted, costs=by_weight).distance == 1.5


@pytest.mark.parametrize(
    ("matrix", "cause"), [(np.ones((3, 2)), "3 by 2"), (PATH * np.nan, "is nan"), (PATH * 1j, "real numbers")]
)
def test_what_is_no_adjacency_matrix(matrix, cause):
    with pytest.raises(InputError, match=f"^target: .*{cause}"):
        solve(PATH, matrix)


def test_igraph_keeps_direction_parallel_edges_and_attributes():
    graph = nx.MultiDiGraph([("a", "b", {"w": 1}), ("a", "b", {"w": 2}), ("b", "b")])
    graph.nodes["a"]["kind"] = "x"
    assert solve(igraph.Graph.from_networkx(graph), graph).distance == 0
    assert solve(igraph.Graph.from_networkx(graph), graph.reverse()).distance > 0


def test_a_molecule_is_the_graph_of_its_smiles_and_is_left_as_it_was():
    molecule = Chem.AddHs(Chem.MolFromSmiles("c1ccccc1[O-]"))
    Chem.Kekulize(molecule, clearAromaticFlags=True)
    before = Chem.MolToSmiles(molecule)
    assert solve(molecule, {"format": "smiles", "data": "[O-]c1ccccc1"}).distance == 0
    assert Chem.MolToSmiles(molecule) == before


def test_pytorch_geometric():
    geometric = pytest.importorskip("torch_geometric.data", reason="PyTorch is too large to be a requirement")
    import torch

    arcs, features = torch.tensor([[0, 1, 1, 2], [1, 0, 2, 1]]), torch.tensor([[1.0], [2.0], [1.0], [5.0]])
    data = geometric.Data(features, arcs, torch.tensor([7, 7, 8, 8]), y=torch.tensor([0, 1, 0, 1]))
    expected = nx.Graph([(0, 1, {"edge_attr": 7}), (1, 2, {"edge_attr": 8})])
    expected.add_nodes_from((node, {"x": x}) for node, x in enumerate(features.tolist()))
    result = solve(data, expected)
    assert (result.distance, result.warnings) == (0, [])
    assert solve(data, geometric.Data(features, arcs[:, :3], torch.tensor([7, 7, 8]))).distance == 1


def test_collections_and_the_client_take_them_too(service):
    graphs = [PATH, igraph.Graph.Ring(3), nx.path_graph(3)]
    assert distance_matrix(graphs).distances[0].tolist() == [0, 1, 0]
    with pytest.raises(InputError, match="not one graph"):
        distance_matrix(PATH)
    with Client(service.url) as client:
        assert client.submit_batch(graphs).wait().distances[0] == [0, 1, 0]
        assert client.solve(Chem.MolFromSmiles("CCO"), Chem.MolFromSmiles("CCN")).distance == 1
