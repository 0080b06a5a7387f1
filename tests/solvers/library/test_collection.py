import json
import random
import struct
import zlib

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from anyged import Collection, InputError, distance_matrix, nearest_neighbors, paired_distances
from benchmarks.neighbors import listed, nearest_in
from solvers.batches import vocabulary
from solvers.graphs.loading.packing import pack_graphs
from solvers.graphs.packed import storage
from solvers.graphs.packed.local_copy import LocalCopy
from tests.support.checks import check_path
from tests.support.graph_sets import batches, small_graphs, true_matrix

ODD = {
    "directed": False,
    "multigraph": True,
    "graph": {"name": "odd \ud800", "source": {"year": 2**70}},
    "nodes": [{"id": [1, "a"], "mass": 2.0}, {"id": "1", "mass": 2}, {"id": 1.5, "mass": True, "at": [None]}],
    "edges": [
        {"source": "1", "target": 1.5, "key": "x"},
        {"source": 1.5, "target": "1", "key": 0, "w": -0.0},
    ],
}


def in_appends(graphs, rng, folder):
    """With a round trip through a file between some of them."""
    collection, start = Collection(), 0
    while start < len(graphs):
        collection.add(graphs[start : (start := start + rng.randint(0, 3))])
        if rng.random() < 0.4:
            collection.save(folder / "kept")
            collection = Collection.open(folder / "kept")
    return collection


@settings(max_examples=80)
@given(batches, st.randoms(use_true_random=True))
def test_answers_from_a_kept_collection_equal_the_full_matrix(tmp_path_factory, batch, rng):
    matrix, folder = true_matrix(batch), tmp_path_factory.mktemp("kept")
    kept = batch | {name: in_appends(batch[name], rng, folder) for name in batch.keys() - {"costs"}}
    np.testing.assert_allclose(distance_matrix(**kept).distances, matrix, atol=1e-9)
    k, threshold = {"k": rng.randint(1, 5)}, {"threshold": rng.choice(matrix.ravel().tolist())}
    for rule in (k, threshold, k | threshold):
        found = nearest_neighbors(**kept, **rule)
        assert listed(found.neighbors) == nearest_in(matrix, "targets" not in batch, **rule)
        assert all(found.exact)
    row, column = (rng.randrange(size) for size in matrix.shape)
    pair = {"source": batch["graphs"][row], "target": (batch.get("targets") or batch["graphs"])[column]}
    check_path(pair | {"costs": batch["costs"]}, found.pair(row, column).to_json())


def test_a_graph_comes_back_as_it_was_read(tmp_path):
    Collection([*small_graphs(2), ODD]).save(tmp_path / "kept")
    opened = Collection.open(tmp_path / "kept")
    assert json.dumps(opened[-1]) == json.dumps(ODD)
    assert list(opened) == opened[:] and len(opened) == 3
    with pytest.raises(IndexError, match="3 graphs"):
        opened[3]


def test_a_file_of_format_1_opens(request):
    opened = Collection.open(request.path.with_name("stored-collection-1.anyged"))
    assert json.dumps(opened[1]) == json.dumps(ODD)
    assert (
        distance_matrix([{"edges": [[1, 2]]}], opened, costs={"node": {"compare": []}}).distances[0, 0] == 2
    )


def test_python_objects_are_kept_in_memory_and_refused_in_a_file(tmp_path):
    grid = nx.grid_2d_graph(1, 2)
    grid.nodes[0, 1]["tags"] = {"a"}
    collection = Collection([nx.path_graph(2), grid])
    assert distance_matrix(collection).pair(1, 1).node_map == [[(0, 0), (0, 0)], [(0, 1), (0, 1)]]
    with pytest.raises(InputError, match=r"graphs\[1\]: holds a set"):
        collection.save(tmp_path / "kept")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("graphs", "cause"),
    [
        ([{"nodes": [{"id": 1, "new": 1}]}, {"nodes": [1, 1]}], r"graphs\[1\].nodes\[1\]"),
        ([{"nodes": [1]}, {"directed": True}], r"graphs\[1\].directed"),
        ([{"directed": True}], r"graphs\[0\] is directed and the collection"),
        ({"nodes": [1]}, "not one graph"),
        (7, "list of graphs"),
    ],
)
def test_an_append_is_all_or_nothing(graphs, cause):
    collection = Collection(small_graphs(3))
    before = distance_matrix(collection).to_json()
    with pytest.raises(InputError, match=cause):
        collection.add(graphs)
    assert distance_matrix(collection).to_json() == before


def test_an_append_has_only_its_new_attributes_read(monkeypatch):
    def atom(mass):
        return {"nodes": [{"id": 0, "mass": mass}]}

    costs = {
        "node": {"substitute": [{"metric": "manhattan", "attributes": ["mass"]}], "insert": 9, "delete": 9}
    }
    collection = Collection(map(atom, range(5)))
    distance_matrix(collection, costs=costs)
    collection.add([atom(1), atom(7)])
    read, read_labels = [], vocabulary.read_labels
    monkeypatch.setattr(vocabulary, "read_labels", lambda g, *rest: read.append(g) or read_labels(g, *rest))
    assert distance_matrix(collection, costs=costs).distances[0].tolist() == [0, 1, 2, 3, 4, 1, 7]
    assert [graph.node_attributes for graph in read] == [[{"mass": 7}]]
    collection.add([atom(8), atom("heavy")])
    with pytest.raises(InputError, match=r"node 0 of graphs\[8\].*should be a number"):
        distance_matrix(collection, costs=costs)


def test_costs_see_ids_rare_attributes_and_warnings_as_in_a_list():
    graphs = [{"nodes": [{"id": name} for name in names]} for names in ["ab", "bc", "c"] * 9]
    graphs[4]["nodes"][0]["charge"] = 1
    for graph in graphs[5:9]:
        graph["graph"] = {"name": "guessed", "anyged": {"warnings": ["It was guessed."]}}
    collection = Collection(graphs[:7])
    for costs in ({"node": {"compare": ["id"]}}, "unit"):
        distance_matrix(collection, costs=costs)
    collection.add(graphs[7:])
    for costs in ({"node": {"compare": ["id"]}}, "unit"):
        assert (
            distance_matrix(collection, costs=costs).to_json()
            == distance_matrix(graphs, costs=costs).to_json()
        )


def test_an_empty_collection_is_saved_and_not_searched(tmp_path):
    Collection().save(tmp_path / "kept")
    with pytest.raises(InputError, match="targets: the collection is empty"):
        nearest_neighbors(small_graphs(1), Collection.open(tmp_path / "kept"), k=1)


def test_any_damage_is_refused(tmp_path):
    whole, file = storage.to_bytes(pack_graphs([*small_graphs(2), ODD])), tmp_path / "kept"
    flipped = [whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :] for at in range(len(whole))]
    for data in [*flipped, *(whole[:at] for at in range(0, len(whole), 7)), whole + b"\0"]:
        file.write_bytes(data)
        with pytest.raises(InputError, match=r"kept: (the collection is damaged|is not a coll|.*upgrade)"):
            Collection.open(file)
    with pytest.raises(InputError, match="missing"):
        Collection.open(tmp_path / "missing")


def test_a_wrong_number_under_a_right_checksum_is_refused():
    pack = pack_graphs([{"edges": [[1, 2], [2, 3]]}] * 2)
    whole = storage.to_bytes(pack)
    first = 16 + 8 * len(storage.COLUMN_TYPES)
    for at in range(first, first + pack.nbytes, 4):
        rest = whole[16:at] + struct.pack("<i", 9) + whole[at + 4 :]
        with pytest.raises(InputError, match="do not fit together"):
            storage.from_bytes(whole[:12] + struct.pack("<I", zlib.crc32(rest)) + rest, "kept")


def test_a_local_copy_fetches_each_part_once_and_outlives_a_failure(tmp_path):
    graphs = [*small_graphs(5), ODD, *small_graphs(2, 6)]
    parts, fetched = [graphs[:3], graphs[3:6], graphs[6:]], []

    def fetch(part):
        fetched.append(part)
        if fetched == [0, 1, 2]:
            raise LookupError
        return storage.from_bytes(storage.to_bytes(pack_graphs(parts[part])), "part")

    first, second = LocalCopy(tmp_path / "copy"), LocalCopy(tmp_path / "copy")
    early = first.pack(1, fetch)
    with pytest.raises(LookupError):
        first.pack(3, fetch)
    packs = [second.pack(3, fetch), first.pack(3, fetch), first.pack(2, fetch), early]
    assert fetched == [0, 1, 2, 1, 2]
    for pack, size in zip(packs, (8, 8, 6, 3), strict=True):
        assert storage.to_bytes(pack) == storage.to_bytes(pack_graphs(graphs[:size]))
        assert json.loads(pack.names_as_json()) == pack.names


@settings(max_examples=60)
@given(batches, st.randoms(use_true_random=True))
def test_listed_pairs_are_cells_of_the_matrix(batch, rng):
    matrix, targets = true_matrix(batch), batch.get("targets")
    pairs = [[rng.randrange(size) for size in matrix.shape] for _ in range(8)]
    expected = np.array([matrix[row, column] for row, column in pairs])
    result = paired_distances(batch["graphs"], targets, np.array(pairs), costs=batch["costs"])
    np.testing.assert_allclose(result.distances, expected, atol=1e-9)
    assert result.optimal.all() and result.within_threshold is None and result.pairs == pairs
    threshold = random.Random(0).choice(result.distances.tolist())
    decided = paired_distances(batch["graphs"], targets, pairs, costs=batch["costs"], threshold=threshold)
    assert decided.within_threshold == (expected <= threshold + 1e-9).tolist()
    assert (decided.lower_bounds <= expected + 1e-9).all() and (expected - 1e-9 <= decided.distances).all()
    (row, column), *_ = pairs
    request = {"source": batch["graphs"][row], "target": (targets or batch["graphs"])[column]}
    path = decided.pair(row, column)
    check_path(request | {"costs": batch["costs"]}, path.to_json())
    assert path.distance <= decided.distances[0] + 1e-9


def test_pairs_go_by_index_unless_they_are_listed():
    paths = [nx.Graph(nx.path_graph(size), name=f"p{size}") for size in (2, 3, 5)]
    result = paired_distances(Collection(paths[:2]), iter(paths[1:]), threshold=3)
    assert result.to_csv().splitlines() == [
        "row,column,source,target,distance,lower_bound,optimal,within_threshold",
        "0,0,p2,p3,2.0,2.0,True,True",
        "1,1,p3,p5,4.0,4.0,True,False",
    ]
    assert result.pair(0, 1).distance == 6


@pytest.mark.parametrize(
    ("pairs", "cause"),
    [
        (None, "targets: has 1 graphs, and `graphs` has 2"),
        ([[0, 0], [1, 1]], r"pairs\[1\]\[1\]: is 1, but the last of `targets` is 0"),
        ([[-1, 0]], r"pairs\[0\]\[0\]"),
        ([[0, 0, 0]], r"pairs\[0\]"),
        ([], "pairs"),
    ],
)
def test_a_wrong_pair_is_named(pairs, cause):
    with pytest.raises(InputError, match=cause):
        paired_distances(small_graphs(2), small_graphs(1), pairs)
