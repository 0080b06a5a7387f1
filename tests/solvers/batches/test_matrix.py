import csv
import io
import itertools
import random
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings

from anyged import InputError, distance_matrix, read_graphs, solve
from solvers.batches.answers import matrix_rows
from solvers.batches.batch import check_batch
from solvers.batches.plan import PartPlan
from solvers.batches.records import RECORD, PackedRecords, unpack
from solvers.batches.work import Prepared, new_work
from solvers.search.state import Search
from tests.support.checks import check_path
from tests.support.graph_sets import batches, hard_graphs, small_graphs, true_matrix
from tests.support.strategies import random_graph


def atoms(*elements):
    return [{"nodes": [{"id": 0, "element": element}]} for element in elements]


def by_table(table):
    return {"node": {"substitute": [{"metric": "table", "attributes": ["element"], "table": table}]}}


@settings(max_examples=60)
@given(batches)
def test_the_matrix_is_that_of_brute_force(batch):
    result = distance_matrix(**batch)
    np.testing.assert_allclose(result.distances, true_matrix(batch), atol=1e-9)
    assert result.optimal.all()
    assert (result.done, result.stop_reason) == (result.total, "done")


@settings(max_examples=25)
@given(batches)
def test_every_pair_has_an_edit_path_of_its_distance(batch):
    result = distance_matrix(**batch)
    targets = batch.get("targets") or batch["graphs"]
    for (row, column), distance in np.ndenumerate(result.distances):
        pair = result.pair(row, column)
        request = {"source": batch["graphs"][row], "target": targets[column], "costs": batch["costs"]}
        check_path(request, pair.to_json())
        assert pair.optimal and pair.distance == pytest.approx(distance)


@pytest.mark.parametrize(
    ("costs", "pairs"),
    [
        ("unit", 3),
        ({"node": {"insert": 2}}, 6),
        (by_table({"C": {"N": 0.5}}), 3),
        (by_table({"C": {"N": 0.5}, "N": {"C": 0.25}}), 6),
        (by_table({"C": {"C": 0.5}}), 6),
        ({"node": {"substitute": lambda a, b: 0.5 if a["element"] < b["element"] else 0.25}}, 9),
    ],
)
def test_a_pair_is_solved_once_only_where_the_costs_are_symmetric(costs, pairs):
    graphs = atoms("C", "N", "O")
    result = distance_matrix(graphs, costs=costs)
    assert result.total == pairs
    assert result.distances.tolist() == [[solve(a, b, costs=costs).distance for b in graphs] for a in graphs]


def test_a_pair_has_its_path_when_only_other_graphs_have_a_named_attribute():
    graphs = [*atoms("C", "N"), {"nodes": [{"id": 0, "element": "O", "charge": 1}]}]
    rule = {
        "substitute": [{"metric": "equality", "attributes": [name]} for name in ("element", "charge")],
        "insert": {"attribute": "charge", "default": 3},
        "mismatch": {"attributes": ["charge"], "cost": 0.5},
        "require": ["charge"],
    }
    for costs in ({"node": rule}, {"node": {"compare": ["element", "charge"]}}):
        assert distance_matrix(graphs, costs=costs).pair(0, 1).distance == 1


@pytest.mark.parametrize(("mirrored", "skips_diagonal"), list(itertools.product([False, True], repeat=2)))
@pytest.mark.parametrize("size", [2, 3, 7, 30])
def test_each_pair_belongs_to_one_part(size, mirrored, skips_diagonal):
    matrix = PartPlan(size, size, None, None, mirrored, skips_diagonal).split()
    assigned = [
        (pair, part)
        for part in range(matrix.parts)
        for rows, columns in matrix.pairs_of(part, 4)
        for pair in zip(rows.tolist(), columns.tolist(), strict=True)
    ]
    assert len(assigned) == len(dict(assigned)) == matrix.total
    assert all(matrix.part_of(*pair) == part for pair, part in assigned)
    search = PartPlan(size, size, None, 1.0, mirrored, skips_diagonal).split()
    assert dict(assigned).keys() == {
        (row, column)
        for part in range(search.parts)
        for row, shard in search.queries_of(part)
        for column in search.columns_of(row, shard).tolist()
        if search.part_of(row, column) == part
    }


@pytest.mark.parametrize(
    ("graphs", "fields", "parts"),
    [
        ([nx.path_graph(10)] * 20, {}, 2),
        ([nx.path_graph(10)] * 400, {}, 4),
        ([nx.path_graph(10)], {"targets": [nx.path_graph(3)] * 400, "k": 1}, 2),
        ([nx.path_graph(10)], {"targets": [nx.path_graph(11)] * 400, "k": 1}, 16),
        ([nx.path_graph(10)] * 20, {"method": "dfs"}, 14),
    ],
)
def test_workers_get_few_parts_only_where_every_pair_is_quick(graphs, fields, parts):
    assert check_batch({"graphs": graphs, **fields}).plan_for_workers.parts == parts


@pytest.mark.parametrize("rows", [range(200), range(150, 170)])
def test_the_later_record_of_a_pair_holds_however_many_lie_between(rows):
    plan, above = PartPlan(200, 200, None, None, True, True), np.triu_indices(200, 1)
    final = np.zeros(plan.total, RECORD)
    final["row"], final["column"] = above
    final["distance"] = final["lower_bound"] = above[0] * 200 + above[1]
    paused = final.copy()
    paused["distance"] += 1
    expected = np.zeros((200, 200))
    expected[above] = expected[above[::-1]] = final["distance"]
    distances, bounds, optimal = matrix_rows(plan, [paused, final], rows)
    assert (distances == expected[rows]).all() and (bounds == distances).all() and optimal.all()


def test_a_time_limit_leaves_bounds_and_the_path_of_that_distance():
    result = distance_matrix(hard_graphs(2), time_limit=0.05)
    assert result.stop_reason == "done"
    assert result.optimal.tolist() == [[True, False], [False, True]]
    assert result.lower_bounds[0, 1] < result.pair(1, 0).distance <= result.distances[1, 0]


def test_a_stop_keeps_what_is_known():
    progress = []
    result = distance_matrix(
        [*small_graphs(1), *hard_graphs(2)],
        [*small_graphs(1), *hard_graphs(1, seed=1)],
        time_limit=600,
        threads=1,
        on_progress=lambda done, total: progress.append((done, total)),
        should_stop=lambda: bool(progress),
    )
    assert result.stop_reason == "stopped"
    assert progress[-1] == (result.done, 6) and 0 < result.done < 6
    assert result.distances[0, 0] == 0 and np.isnan(result.distances[2, 1])
    assert result.to_json()["distances"][2][1] is None


def test_an_error_in_a_cost_function_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        distance_matrix(atoms(*"CNOS"), costs={"node": {"substitute": lambda a, b: 1 / 0}})


def test_networkx_graphs_keep_their_names():
    graphs = (nx.Graph(nx.path_graph(size), name=f"path {size}") for size in (2, 4))
    result = distance_matrix(graphs)
    assert result.to_csv().splitlines() == [",path 2,path 4", "path 2,0.0,4.0", "path 4,4.0,0.0"]


def test_names_stay_text_in_a_spreadsheet():
    unsafe = [
        "=1+1",
        " =A1",
        "+1",
        "-x",
        "@SUM(A1)",
        "\tx",
        "007",
        "1e5",
        "3-4",
        "SEPT2",
        "TRUE",
        "#N/A",
        "'a",
    ]
    safe = ["benzene", "100.gxl", '1,1-di"ethoxy"\nethane', "decane", "e"]
    graphs = [{"graph": {"name": name}, "nodes": []} for name in unsafe + safe]
    header, *rows = csv.reader(io.StringIO(distance_matrix([*graphs, {"nodes": []}]).to_csv()))
    expected = [*(f"'{name}" for name in unsafe), *safe, str(len(graphs))]
    assert header[1:] == [row[0] for row in rows] == expected


PLACES = {"node": {"substitute": [{"metric": "euclidean", "attributes": ["at"]}]}}
POINTS = [{"nodes": [{"id": 0, "at": at}]} for at in ([0, 1], [1, 2], [1, 2, 3], "far")]


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"graphs": [{"nodes": [1]}, {"nodes": [1, 1]}]}, r"graphs\[1\].nodes\[1\]"),
        ({"graphs": atoms("C"), "targets": [*atoms("C"), 7]}, r"targets\[1\]"),
        ({"graphs": [*atoms("C", "N"), {"directed": True}]}, r"graphs\[2\].directed"),
        ({"graphs": POINTS[:3], "costs": PLACES}, r"graphs\[2\].*different lengths"),
        ({"graphs": POINTS[:1], "targets": POINTS[3:], "costs": PLACES}, r"targets\[0\].*should be a number"),
        ({"graphs": atoms("C"), "costs": {"node": {"insert": {"vector": [1]}}}}, "one pair only"),
        ({"graphs": atoms("C"), "costs": {"node": {"compare": ["elment"]}}}, "elment"),
        ({"graphs": []}, "graphs: .*at least 1"),
        ({"graphs": nx.path_graph(3)}, "not one graph"),
        ({"graphs": atoms("C"), "threads": 0}, "threads"),
    ],
)
def test_a_fault_is_named(fields, cause):
    with pytest.raises(InputError, match=cause):
        distance_matrix(**fields)


def halting_after(bounds, work):
    offer_bound, offered = Search.offer_bound, itertools.count(1)

    def offer_and_count(search, gain):
        offer_bound(search, gain)
        if next(offered) == bounds:
            work.solver.halt()

    return offer_and_count


def test_pairs_that_are_paused_again_and_again_end_with_the_same_proofs(monkeypatch):
    rng = random.Random(0)
    prepared = Prepared(check_batch({"graphs": [random_graph(rng, 11, density=0.4) for _ in range(4)]}))
    prepared.cutoffs = prepared.cutoffs._replace(work=30)
    plan, chunk, paused, pauses = prepared.batch.plan, PackedRecords(), {}, 0
    while len(unpack(chunk.records)) < plan.total:
        work = new_work(prepared, plan, 0, unpack(chunk.records), paused, {})
        with monkeypatch.context() as patch:
            patch.setattr(Search, "offer_bound", halting_after(3 + pauses, work))
            work.run(1, lambda: None)
        chunk, pauses = PackedRecords.joined(chunk, work.log.drain()[0]), pauses + 1
    expected = distance_matrix(list(prepared.batch.sources.graphs)).distances
    distances, lower_bounds, optimal = matrix_rows(plan, [unpack(chunk.records)], range(4))
    assert distances.tolist() == lower_bounds.tolist() == expected.tolist() and optimal.all()
    assert pauses > 1 and not paused


def test_what_read_graphs_gives_is_a_named_collection():
    graphs = read_graphs(Path(__file__).parents[3] / "examples" / "graphs")
    matrix = distance_matrix(graphs[:1], graphs[1:3])
    assert (matrix.names, matrix.distances.tolist()) == (["acetic-acid.gxl"], [[1, 2]])
    for one in (graphs[0], graphs[0].graph):
        with pytest.raises(InputError, match="not one graph"):
            distance_matrix(one)
