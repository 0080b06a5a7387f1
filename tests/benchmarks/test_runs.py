import pytest

from benchmarks.client import connected, solve_streaming, solve_waiting
from benchmarks.generators import planted, sparse_labelled
from benchmarks.library import solve_here
from benchmarks.suites import DATASET_COSTS, fresh_pairs


def test_the_library_and_both_ways_through_http_agree(service):
    pair = planted("three edits", sparse_labelled(8), 3)
    with connected(service.url) as client:
        runs = [solve_here(pair, 60), solve_streaming(client, pair, 60), solve_waiting(client, pair, 60)]
    assert len({run.distance for run in runs}) == 1
    assert all(run.distance <= pair.known for run in runs)


@pytest.mark.parametrize("dataset", DATASET_COSTS)
def test_the_solver_evaluates_each_data_set_as_the_plain_rules_do(shared, dataset):
    for pair in fresh_pairs(shared, dataset, 2, 30, count=2):
        run = solve_here(pair, 0.05)  # raises if any step has another cost there
        assert run.lower_bound <= run.distance
