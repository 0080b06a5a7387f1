import math

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from anyged import InputError, distance_matrix, nearest_neighbors
from benchmarks.neighbors import listed, nearest_in
from solvers.batches.answers import neighbor_rows
from solvers.batches.batch import check_batch
from solvers.batches.pair_solver import PairSolver
from solvers.batches.records import Outcome, PackedRecords, PartProgress, unpack
from solvers.batches.work import Prepared, new_work
from tests.support.graph_sets import batches, hard_graphs, small_graphs, true_matrix
from tests.support.turns import run_for_one_turn


@st.composite
def searches(draw):
    """Draw a batch, its true matrix, and a `k` or a threshold that is often met exactly."""
    batch = draw(batches)
    matrix = true_matrix(batch)
    k, threshold = st.integers(1, 9), st.sampled_from(matrix.ravel().tolist())
    choices = [{"k": k}, {"threshold": threshold}, {"k": k, "threshold": threshold}]
    return batch, matrix, draw(st.one_of(map(st.fixed_dictionaries, choices)))


@settings(max_examples=120)
@given(searches())
def test_pruned_answers_equal_those_of_the_full_matrix(search):
    batch, matrix, rule = search
    result = nearest_neighbors(**batch, **rule)
    assert listed(result.neighbors) == nearest_in(matrix, "targets" not in batch, **rule)
    assert all(result.exact) and not any(result.undecided)
    assert result.done == result.total


@settings(max_examples=60)
@given(searches(), st.sampled_from([0, 5, 10_000]), st.booleans(), st.booleans())
def test_parts_give_the_same_answer_however_often_they_are_interrupted(
    search, effort, is_split, has_one_table
):
    batch, matrix, rule = search
    prepared = Prepared(check_batch(batch | rule))
    prepared.cutoffs, prepared.table_builder.has_one_table = (
        prepared.cutoffs._replace(work=effort, max_solved=1),
        has_one_table,
    )
    prepared.table_builder.pairs_per_table = lambda rows, columns: min(len(rows), 3)
    plan = prepared.batch.plan.split() if is_split else prepared.batch.plan
    saved, complete = dict.fromkeys(range(plan.parts), PartProgress(PackedRecords(), 0, {})), set()
    while len(complete) < plan.parts:
        for part in saved.keys() - complete:
            chunk, _, cursors = saved[part]
            work = new_work(prepared, plan, part, unpack(chunk.records), {}, cursors)
            work.learn(unpack(b"".join(saved[rival].chunk.records for rival in plan.sibling_shards(part))))
            complete |= {part} if run_for_one_turn(work) else set()
            progress = work.log.drain()
            saved[part] = progress._replace(chunk=PackedRecords.joined(chunk, progress.chunk))
    records = unpack(b"".join(progress.chunk.records for progress in saved.values()))
    neighbors, _, exact = neighbor_rows(plan, records, range(plan.rows))
    assert listed(neighbors) == nearest_in(matrix, "targets" not in batch, **rule)
    assert all(exact) and sum(progress.done for progress in saved.values()) == plan.total
    assert len(np.unique(records[["row", "column"]])) == len(records)


def test_an_interrupted_query_keeps_the_targets_that_it_ruled_out(monkeypatch):
    request = {"graphs": small_graphs(1, 7), "targets": small_graphs(300, 7, seed=1), "threshold": 7}
    prepared, cursors, searched = Prepared(check_batch(request)), {}, []
    prepared.cutoffs = prepared.cutoffs._replace(work=0)

    def rule_out(solver, row, column, cutoff, lower_bound):
        searched.append(column)
        return Outcome(row, column, math.inf, cutoff + 1, [])

    monkeypatch.setattr(PairSolver, "solve", rule_out)
    while not run_for_one_turn(work := new_work(prepared, prepared.batch.plan, 0, unpack(b""), {}, cursors)):
        cursors = work.log.drain().cursors
    assert len(searched) > 20 and searched == sorted(set(searched))


def test_most_targets_leave_no_record():
    prepared = Prepared(check_batch({"graphs": small_graphs(1, 6), "targets": small_graphs(200, 6), "k": 1}))
    work = new_work(prepared, prepared.batch.plan, 0, unpack(b""), {}, {})
    assert work.run(1, lambda: None)
    chunk, done, cursors = work.log.drain()
    assert done == 200 and len(unpack(chunk.records)) < 5 and not cursors


def test_graphs_too_large_for_the_bound_of_stars_are_still_found():
    graphs = [nx.empty_graph(size) for size in (3, 300, 302, 256)]
    assert listed(nearest_neighbors(graphs, k=1).neighbors) == [[(3, 253)], [(2, 2)], [(1, 2)], [(1, 44)]]


def test_a_pair_left_undecided_is_reported():
    query, target = hard_graphs(2)
    bounds = distance_matrix([query], [target], time_limit=0.1)
    threshold = 0.3 * bounds.lower_bounds.item() + 0.7 * bounds.distances.item() - 40
    result = nearest_neighbors([query], [{"nodes": []}, target], threshold=threshold, time_limit=0.05)
    ((undecided,),) = result.undecided
    assert result.neighbors == [[]] and result.exact == [False]
    assert undecided["index"] == 1 and undecided["lower_bound"] <= threshold < undecided["distance"]
    assert result.to_csv().splitlines()[1].startswith("0,undecided,1,1,")


def test_unproved_neighbors_are_not_exact():
    query, *targets = hard_graphs(4)
    result = nearest_neighbors([query], targets, k=1, time_limit=0.03)
    assert result.exact == [False]
    assert {found["index"] for found in result.neighbors[0] + result.undecided[0]} == {0, 1, 2}


def test_a_stop_leaves_unfinished_queries_inexact():
    graphs = hard_graphs(3)
    progress = []
    result = nearest_neighbors(
        [{"nodes": []}, *graphs[:2]],
        [graphs[2]],
        k=1,
        time_limit=600,
        threads=1,
        on_progress=lambda *counts: progress.append(counts),
        should_stop=lambda: bool(progress),
    )
    assert (result.stop_reason, result.done, result.exact) == ("stopped", 1, [True, False, False])
    assert result.to_csv().splitlines()[-1] == "2,,,,,,,False"


def test_a_search_needs_a_rule():
    with pytest.raises(InputError, match="threshold"):
        nearest_neighbors(small_graphs(2))
