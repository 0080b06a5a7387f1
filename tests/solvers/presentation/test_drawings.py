"""Tests the SVG of a result: what it holds, and where things lie in it."""

import random
import re
from xml.etree import ElementTree

import networkx as nx
import numpy as np
import pytest

from anyged import solve
from solvers.graphs.node_link import parse_graph
from solvers.presentation.drawing.figure import Figure
from solvers.presentation.drawing.thumbnails import thumbnail
from tests.support.strategies import random_request

IMATINIB = "Cc1ccc(NC(=O)c2ccc(CN3CCN(C)CC3)cc2)cc1Nc1nccc(-c2cccnc2)n1"
NILOTINIB = "Cc1cn(-c2cc(NC(=O)c3ccc(C)c(Nc4nccc(-c5cccnc5)n4)c3)cc(C(F)(F)F)c2)cn1"


def panes(result):
    """Return the panes of a result's drawing: source, target, and so on for further rows."""
    return ElementTree.fromstring(result.to_svg()).findall(".//{*}svg")


def marks(pane, kind):
    """Return the groups whose classes start with `kind`, by the number of their element."""
    groups = pane.iterfind(".//{*}g[@data-element]")
    return {int(group.get("data-element")): group for group in groups if group.get("class").startswith(kind)}


def places(pane):
    numbers = {
        number: re.findall(r"[-\d.]+", group.get("transform"))
        for number, group in marks(pane, "node").items()
    }
    return {number: complex(*map(float, pair)) for number, pair in numbers.items()}


def labels(pane):
    return [text.text for text in pane.iterfind(".//{*}text[@class='label inside']")]


def by_id(source, target, **fields):
    """Solve with every shared id matched to itself, which needs no search."""
    return solve(source, target, anchors=[[node, node] for node in source if node in target], **fields)


def test_each_pane_has_all_of_its_graph_and_matched_nodes_share_a_place():
    rng = random.Random(0)
    for _ in range(40):
        request = random_request(rng)
        result = solve(**request, threads=1)
        assert not re.search(r"nan|inf", result.to_svg())
        source, target = panes(result)
        for pane, graph in ((source, request["source"]), (target, request["target"])):
            assert (len(marks(pane, "node")), len(marks(pane, "edge"))) == (
                len(graph["nodes"]),
                len(graph["edges"]),
            )
        old, new = places(source), places(target)
        assert all(old[node] == new[node] for node in old.keys() & new.keys())
        assert len(set((old | new).values())) == len(result.node_map)


def test_both_panes_use_the_sources_ids():
    result = solve(nx.path_graph([1, 2]), nx.path_graph([3, 2, 1]), anchors=[[1, 3], [2, 2]])
    assert [labels(pane) for pane in panes(result)] == [["1", "2"], ["1", "2", "new:1"]]


def test_one_edit_among_many_nodes_has_the_only_full_labels():
    source = nx.les_miserables_graph()
    target = nx.restricted_view(source, [], [("Marius", "Cosette")]).copy()
    old, new = panes(by_id(source, target))
    assert sorted(labels(old)) == sorted(labels(new)) == ["Cosette", "Marius"]
    assert len(old.findall(".//*[@class='glow']")) == 1
    assert len(marks(old, "node")) == 77


def test_markup_and_control_characters_stay_text():
    odd = ["<script>", "]]>&amp;", '"><a', "\x00\x1b", "\ud800"]
    graph = nx.path_graph(odd)
    nx.set_edge_attributes(graph, "</svg>", "<b>")
    result = solve(graph, nx.Graph())
    assert labels(panes(result)[0]) == ["<script>", "]]>&amp;", r'"\"><a"', r"\x00\x1b", r"\ud800"]
    for document in (result.to_svg(), result._repr_html_()):
        tags = {element.tag.rpartition("}")[2] for element in ElementTree.fromstring(document).iter()}
        assert not tags & {"script", "a", "b"}


@pytest.mark.parametrize(
    "attributes",
    [lambda x, y: {"x": x, "y": y}, lambda x, y: {"pos": [x, y, 7]}, lambda x, y: {"pos": f"{x},{y}!"}],
)
def test_nodes_with_coordinates_lie_there(attributes):
    def graph(points):
        return {
            "nodes": [{"id": at, **attributes(*point)} for at, point in enumerate(points)],
            "edges": [[0, 1]],
        }

    given = [(0, 0), (40, 0), (40, 10)], [(0, 0), (40, 0), (20, 30)]
    old, new = map(places, panes(solve(*map(graph, given), anchors=[[0, 0], [1, 1], [2, 2]])))
    unit = (old[1] - old[0]) / 40
    assert unit.real > 0
    for drawn, points in zip((old, new), given, strict=True):
        assert [(drawn[at] - old[0]) / unit for at in range(3)] == pytest.approx(
            [x - 1j * y for x, y in points], abs=0.1
        )


@pytest.mark.parametrize("x", [0, "left", None, [1], 1e308, 10**400])
def test_coordinates_that_place_nothing_are_ignored(x):
    graph = {"nodes": [{"id": node, "x": x, "y": 0} for node in range(3)], "edges": [[0, 1]]}
    assert len(set(places(panes(solve(graph, graph))[0]).values())) == 3


def test_a_large_map_is_shown_whole_above_its_excerpts():
    source = nx.grid_2d_graph(33, 33)
    nx.set_node_attributes(source, {node: node for node in source}, "pos")
    target = nx.restricted_view(source, [], [((3, 3), (3, 4))]).copy()
    whole, _, tile, _ = panes(by_id(source, target))
    assert sum(path.get("d").count("M") for path in whole.iterfind(".//{*}path")) == source.size()
    assert len(marks(tile, "edge deleted")) == 1
    assert len(marks(tile, "node")) < 400


def test_a_hub_on_a_map_does_not_make_an_excerpt_large():
    star = nx.star_graph(3000)
    nx.set_node_attributes(star, {node: (node % 50, node // 50) for node in star}, "pos")
    figure = Figure(solve(star, nx.Graph())._overlay())
    groups = figure.excerpts.groups
    assert sum(map(len, groups)) == len(figure.overlay.path)
    assert max(len(figure.scene(excerpt).edges) for excerpt in range(len(groups))) <= 1500


def test_each_edit_is_in_one_small_excerpt_even_at_a_hub():
    source = nx.MultiGraph(
        [(0, node) for node in range(310)] + [(node, node * 7 % 310) for node in range(310)]
    )
    source.add_edges_from([(1, 2)] * 150)
    target = source.copy()
    target.remove_edges_from(list(source.edges)[::3])
    nx.set_node_attributes(target, dict.fromkeys(range(0, 310, 3), "x"), "label")
    result = by_id(source, target)
    figure = Figure(result._overlay())
    groups = figure.excerpts.groups
    assert sorted(edit for group in groups for edit in group) == sorted(figure.overlay.path)
    for excerpt, group in enumerate(groups):
        scene = figure.scene(excerpt)
        assert set(group) <= {*scene.nodes, *scene.edges}
        assert len(scene.nodes) <= 26 and len(group) <= 40
    assert len(panes(result)) == 6
    assert f"Excerpt 3 of {len(groups)}." in result.to_svg()


def test_a_pattern_is_drawn_where_it_lies_in_the_targets_ids():
    result = solve(
        nx.cycle_graph("abc"), nx.path_graph(400), costs="subgraph", anchors=[["a", 7], ["b", 8], ["c", 9]]
    )
    pattern, target = panes(result)
    assert (labels(pattern), labels(target)) == (["a", "b", "c"], ["7", "8", "9"])
    assert (len(marks(pattern, "edge deleted")), len(marks(target, "node outside"))) == (1, 2)
    assert not marks(target, "node inserted")


def smiles(text):
    pytest.importorskip("rdkit")
    return {"format": "smiles", "data": text}


def smiles_of_graph(text):
    return thumbnail(parse_graph(smiles(text), "graph"))["smiles"]


def test_molecules_are_formulas_that_lie_on_each_other():
    result = solve(smiles(IMATINIB), smiles(NILOTINIB), threads=1)
    drawn = panes(result)
    overlay = result._overlay()
    for pane, side, doubles in zip(drawn, ("source", "target"), (13, 15), strict=True):
        atoms = places(pane)
        lengths = [
            abs(atoms[edge.nodes[0]] - atoms[edge.nodes[1]])
            for edge in overlay.edges
            if edge.position(side) >= 0
        ]
        assert np.ptp(lengths) < 0.3 * np.median(lengths)
        assert min(abs(a - b) for a in atoms.values() for b in atoms.values() if a != b) > 0.6 * min(lengths)
        lines = [
            path.get("class").partition(" ")[0] for path in pane.iterfind(".//{*}g[@class='molecule']/*")
        ]
        assert sum(lines.count(f"bond-{bond}") > 1 for bond in range(len(lengths))) == doubles
        edited = [edge for edge in overlay.edges if edge.is_edited and edge.position(side) >= 0]
        assert len(pane.findall(".//*[@class='band']")) == len(edited)
    old, new = map(places, drawn)
    assert sum(abs(old[atom] - new[atom]) < 1 for atom in old.keys() & new.keys()) >= 10


@pytest.mark.parametrize(
    "text",
    [
        "c1cc[nH]c1",
        "Cn1c(=O)c2c(ncn2C)n(C)c1=O",
        "O=c1cc[nH]c(=O)[nH]1",
        "C[n+]1ccccc1",
        "c1ccc2sccc2c1",
        "[13CH3][O-].[Na+]",
        "O=[N+]([O-])c1ccoc1",
        "c1cnccn1",
        "c1cc[cH-]c1",
        "C#N",
        "*c1ccccc1",
        IMATINIB,
    ],
)
def test_a_graph_gives_back_its_molecule(text):
    chem = pytest.importorskip("rdkit.Chem")
    assert smiles_of_graph(text) == chem.CanonSmiles(text)


@pytest.mark.parametrize(
    "text",
    [
        "O=c1[nH]c(=O)c2[nH]cnc2[nH]1",
        "O=c1[nH]c(=O)c2[nH]c(=O)[nH]c2[nH]1",
        "Nc1ncnc2[nH]cnc12",
        "c1cc2[nH]ccc2[nH]1",
    ],
)
def test_aromatic_nitrogens_get_the_right_number_of_hydrogens(text):
    descriptors = pytest.importorskip("rdkit.Chem.rdMolDescriptors")
    from rdkit.Chem import MolFromSmiles

    given, found = (descriptors.CalcMolFormula(MolFromSmiles(each)) for each in (text, smiles_of_graph(text)))
    assert found == given


def test_what_only_resembles_a_molecule_is_drawn_as_a_graph():
    for graph, element, order in (
        (nx.path_graph(3), "fire", 1),
        (nx.path_graph(3), "C", [1]),
        (nx.path_graph(3, nx.DiGraph), "C", 1),
        (nx.complete_graph(12), "C", 1),
        (nx.MultiGraph([(0, 1), (0, 1)]), "C", 1),
    ):
        nx.set_node_attributes(graph, element, "element")
        nx.set_edge_attributes(graph, order, "order")
        assert labels(panes(by_id(graph, graph))[0]) == [element] * len(graph)


def test_impossible_valences_and_lone_atoms_are_still_drawn():
    star = nx.star_graph(6)
    nx.set_node_attributes(star, "O", "element")
    nx.set_edge_attributes(star, 1.5, "order")
    for source, target in ((star, smiles("C")), (smiles("[Na+].[Cl-]"), star), (smiles("C"), smiles("O"))):
        assert all(pane.find(".//*[@class='molecule']") is not None for pane in panes(solve(source, target)))
