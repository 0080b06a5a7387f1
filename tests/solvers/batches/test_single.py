"""Checks the edit path of one pair of a batch, written from the map that the batch kept."""

import random

import networkx as nx
import numpy as np
import pytest

from solvers.batches.batch import check_batch
from solvers.batches.records import Outcome, unpack
from solvers.batches.single import request_for_pair
from solvers.batches.stored_map import result_from_map
from solvers.batches.work import Prepared, new_work
from solvers.requests.checking import check_request
from tests.support.checks import check_path
from tests.support.graph_sets import random_batch, true_matrix


def request_of(batch, row, column, outcome):
    """Return the pair's checked request, and its checkpoint."""
    source, target = batch.sources.graphs[row], batch.targets.graphs[column]
    is_reversed = batch.plan.mirrored and column < row
    fields, checkpoint = request_for_pair(
        batch.request, source, target, outcome, is_reversed=is_reversed, settled_costs=batch.costs.settled
    )
    return check_request({"source": source, "target": target, **fields}), checkpoint


@pytest.mark.parametrize("seed", range(15))
def test_a_stored_map_gives_an_optimal_path_without_a_search(seed):
    given = random_batch(random.Random(seed))
    batch = check_batch(given)
    work = new_work(Prepared(batch), batch.plan, 0, unpack(b""), {}, {})
    work.run(1, lambda: None)
    records = work.log.drain().chunk
    for (row, column), distance in np.ndenumerate(true_matrix(given)):
        source, target = given["graphs"][row], given.get("targets", given["graphs"])[column]
        outcome = records.find(*batch.place_of(row, column))
        checked, checkpoint = request_of(batch, row, column, outcome)
        if checkpoint is None:
            assert row == column or not (source["nodes"] and target["nodes"])
            assert checked.request.time_limit == batch.request.time_limit
            continue
        result = result_from_map(checked, **checkpoint)
        check_path({"source": source, "target": target, "costs": given["costs"]}, result.to_json())
        assert result.stop_reason == "optimal" and result.distance == pytest.approx(distance)


def test_an_unproved_map_keeps_its_cost_and_its_bound():
    batch = check_batch({"graphs": [nx.path_graph(4)], "targets": [nx.cycle_graph("abcd")]})
    checked, checkpoint = request_of(batch, 0, 0, Outcome(0, 0, 5.0, 1.0, [0, 2, 1, 3]))
    result = result_from_map(checked, **checkpoint)
    assert (result.distance, result.lower_bound, result.stop_reason) == (5, 1, "time_limit")
    assert result.node_map == [[0, "a"], [1, "c"], [2, "b"], [3, "d"]]
