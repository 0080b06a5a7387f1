import math
import random

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from anyged import InputError, distance_matrix, nearest_neighbors
from solvers.collection.answers import neighbor_rows
from solvers.collection.batch import check_batch
from solvers.collection.records import Chunk, unpack
from solvers.collection.work import Prepared, new_work
from tests.support.graph_sets import (
    batches,
    hard_graphs,
    listed,
    nearest_in,
    random_costs,
    small_graphs,
    true_matrix,
)
from tests.support.strategies import random_graph


@st.composite
def searches(draw):
    """A batch, its true matrix, and a `k` or a threshold that is often met exactly."""
    batch = draw(batches)
    matrix = true_matrix(batch)
    k, threshold = st.integers(1, 9), st.sampled_from(matrix.ravel().tolist())
    choices = [{"k": k}, {"threshold": threshold}, {"k": k, "threshold": threshold}]
    return batch, matrix, draw(st.one_of(map(st.fixed_dictionaries, choices)))


def filter_bounds(batch):
    prepared = Prepared(check_batch(batch))
    columns = np.arange(len(prepared.batch.targets), dtype=np.int32)
    filters = [prepared.filter_for(row) for row in range(len(batch["graphs"]))]
    return np.array([[each.by_size(columns), each.by_stars(columns, math.inf)] for each in filters]).max(
        axis=1
    )


@settings(max_examples=120)
@given(searches())
def test_pruned_answers_equal_those_of_the_full_matrix(search):
    batch, matrix, rule = search
    result = nearest_neighbors(**batch, **rule)
    assert listed(result.neighbors) == nearest_in(matrix, "targets" not in batch, **rule)
    assert all(result.exact) and not any(result.undecided)
    assert result.done == result.total


@settings(max_examples=40)
@given(searches())
def test_parts_give_the_same_answer_however_often_they_are_interrupted(search):
    batch, matrix, rule = search
    prepared = Prepared(check_batch(batch | rule))
    plan = prepared.batch.plan.split()
    chunks, done = dict.fromkeys(range(plan.parts), Chunk()), {}
    while len(done) < plan.parts:
        for part in chunks.keys() - done.keys():
            work = new_work(prepared, plan, part, unpack(chunks[part].records), {})
            work.learn(unpack(b"".join(chunks[rival].records for rival in plan.rivals_of(part))))
            is_complete = run_for_one_record(work)
            chunk, count = work.journal.drain()
            chunks[part] = Chunk.joined(chunks[part], chunk)
            done |= {part: count} if is_complete else {}
    neighbors, _, exact = neighbor_rows(
        plan, unpack(Chunk.joined(*chunks.values()).records), range(plan.rows)
    )
    assert listed(neighbors) == nearest_in(matrix, "targets" not in batch, **rule)
    assert all(exact) and sum(done.values()) == plan.total


def run_for_one_record(work):
    add = work.journal.add

    def add_and_wind_down(*entry):
        add(*entry)
        work.winding_down = True

    work.journal.add = add_and_wind_down
    return work.run(1, lambda: None)


@settings(max_examples=60)
@given(batches)
def test_filters_are_lower_bounds(batch):
    assert (filter_bounds(batch) <= true_matrix(batch)).all()


def refuted(batch, cutoffs):
    prepared = Prepared(check_batch(batch))
    filters = [prepared.filter_for(row) for row in range(len(cutoffs))]
    return np.array(
        [filters[row].refutes(column, cutoff) for (row, column), cutoff in np.ndenumerate(cutoffs)]
    )


@pytest.mark.parametrize("seed", range(20))
def test_the_probe_refutes_no_true_distance_and_most_below_it(seed):
    rng = random.Random(seed)
    shape = {"directed": seed % 2 == 1, "multigraph": seed % 3 == 0, "loops": seed % 5 < 2, "density": 0.4}
    batch = {
        "graphs": [random_graph(rng, rng.randint(3, 7), **shape) for _ in range(6)],
        "costs": random_costs(rng),
    }
    distances = distance_matrix(**batch).distances
    assert not refuted(batch, distances).any()
    assert refuted(batch, distances - 0.001).mean() > 0.5


@pytest.mark.parametrize("seed", range(6))
def test_filters_are_lower_bounds_under_richer_costs(seed):
    rng = random.Random(seed)
    graphs = [random_graph(rng, rng.randint(1, 4), seed % 2 == 1, True, True, labels=4) for _ in range(7)]
    table = {str(a): {str(b): rng.uniform(0, 4) for b in range(4)} for a in range(4)}
    rules = [
        {"substitute": [{"metric": "table", "attributes": ["label"], "table": table}]},
        {"substitute": [{"metric": "manhattan", "attributes": ["label"]}], "insert": {"attribute": "label"}},
        {"substitute": lambda a, b: 2.0 * (a["label"] > b["label"]), "delete": lambda a: 3.0 - a["label"]},
    ]
    batch = {"graphs": graphs, "costs": {"node": rules[seed % 3], "edge": rules[seed // 2]}}
    bounds, distances = filter_bounds(batch), distance_matrix(**batch).distances
    assert (bounds <= distances).all() and bounds.sum() > distances.sum() / 2
    assert not refuted(batch, distances).any()


def test_most_targets_are_never_searched():
    prepared = Prepared(check_batch({"graphs": small_graphs(1, 6), "targets": small_graphs(200, 6), "k": 1}))
    work = new_work(prepared, prepared.batch.plan, 0, unpack(b""), {})
    assert work.run(1, lambda: None)
    chunk, done = work.journal.drain()
    assert done == 200 and len(unpack(chunk.records)) < 10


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
