import json
import math
import random
import re
import threading
import time

import numpy as np
import pytest

from anyged import InputError, solve
from benchmarks.generators import planted, sparse_labelled, unrelated
from solvers.requests.checking import check_request
from solvers.search.runner import run
from solvers.search.state import Search
from solvers.search.stopping import StoppingRules
from tests.support.checks import check_path
from tests.support.folding import fold_request
from tests.support.strategies import random_graph

HOPELESS = unrelated(60, 350).request()
PATH = {"edges": [[0, 1], [1, 2]]}


@pytest.mark.parametrize(
    ("fields", "reason"),
    [
        ({"time_limit": 1e-9}, "time_limit"),
        ({"time_limit": 0.2}, "time_limit"),
        ({"stall_limit": 0.1}, "stalled"),
        ({"gap": 0.99}, "gap"),
        ({"threshold": 600}, "threshold"),
        ({"threshold": 3}, "threshold"),
    ],
)
def test_stopping_rule(fields, reason):
    result = solve(**HOPELESS | {"time_limit": 120} | fields)
    assert (result.stop_reason, result.optimal) == (reason, False)
    assert result.within_threshold == {600: True, 3: False}.get(fields.get("threshold"))
    assert result.distance - result.lower_bound <= fields.get("gap", 1) * result.distance
    check_path(HOPELESS, result.to_json())


def test_both_bounds_improve_while_it_runs():
    seen = []

    def both_moved():
        return len({bound.distance for bound in seen}) > 1 and len({bound.lower_bound for bound in seen}) > 1

    result = run(
        check_request(HOPELESS), threads=2, time_limit=120, on_progress=seen.append, should_stop=both_moved
    )
    assert result.stop_reason == "stopped"
    assert all(bound.stop_reason is None for bound in seen)


def test_an_error_in_the_callback_leaves_no_thread_running():
    def interrupt(result):
        raise KeyboardInterrupt

    before = threading.active_count()
    with pytest.raises(KeyboardInterrupt):
        solve(**HOPELESS, time_limit=120, on_bound=interrupt)
    assert threading.active_count() == before


def test_a_starting_map_is_never_made_worse():
    first = solve(**HOPELESS, time_limit=0.2)
    again = solve(**HOPELESS, time_limit=1e-9, initial_map=first.node_map, anchors=first.node_map[:3])
    assert again.distance <= first.distance


def test_one_thread_and_one_seed_give_one_result():
    rng = random.Random(1)
    request = {name: random_graph(rng, 18, density=0.2) for name in ("source", "target")}
    for fields in ({}, {"gap": 0.1}):
        first, second = (solve(**request, **fields, threads=1, seed=5, time_limit=120) for _ in range(2))
        assert (first.node_map, first.lower_bound, first.stats) == (
            second.node_map,
            second.lower_bound,
            second.stats,
        )


def test_a_problem_too_large_for_the_relaxation_gets_a_good_path_and_a_sound_bound():
    request = planted("large", sparse_labelled(1000), 15).request()
    result = solve(**request, threshold=15, time_limit=120)
    assert 0 < result.lower_bound <= result.distance <= 15


@pytest.mark.parametrize("method", ["auto", "dfs"])
def test_subtrees_pruned_for_a_threshold_are_searched_again_without_it(method):
    size = 18 if method == "auto" else 10
    for seed in range(8):
        rng = random.Random(seed)
        request = {name: random_graph(rng, size, density=0.25) for name in ("source", "target")}
        request["method"], truth = method, solve(**request, time_limit=120).distance
        early = run(check_request(request | {"threshold": truth - 1}), threads=1, time_limit=120)
        checkpoint = json.loads(json.dumps(early.checkpoint()))
        result = run(check_request(request), threads=1, time_limit=120, checkpoint=checkpoint)
        assert (result.distance, result.optimal) == (truth, True)


@pytest.mark.parametrize(
    ("fields", "field", "words"),
    [
        ({"anchors": [[0, 9]]}, "anchors[0]", "target has no node 9"),
        ({"anchors": [[True, 1]]}, "anchors[0]", "not true"),
        ({"anchors": [[0, None]]}, "anchors[0]", "not null"),
        ({"anchors": [[0, 1], [2, 1]]}, "anchors[1]", "node 1 of target is already matched"),
        ({"anchors": [[0, 1]], "forbidden": [[0, 1]]}, "anchors[0]", "`forbidden` lists it"),
        ({"anchors": [[0, 1]], "initial_map": [[0, 2]]}, "initial_map[0]", "by anchors[0]"),
        ({"forbidden": [[0]]}, "forbidden[0][1]", "required"),
        ({"time_limit": 0}, "time_limit", "greater than 0"),
        ({"threshold": float("nan")}, "threshold", "finite"),
        ({"method": "fast"}, "method", "valid ones are auto"),
        ({"options": {"width": 1}}, "options.width", "unknown field"),
    ],
)
def test_bad_fields_are_named(fields, field, words):
    with pytest.raises(InputError, match=re.escape(words)) as error:
        solve(PATH, PATH, **fields)
    assert error.value.field == field


def test_a_threshold_that_the_first_bound_decides_still_gets_a_real_path():
    result = solve(PATH, {"edges": [[0, 1], [1, 2], [2, 0]]}, threshold=0)
    assert (result.within_threshold, result.distance) == (False, 1)


def test_a_late_map_does_not_take_back_a_stall():
    folded = fold_request(check_request({"source": PATH, "target": PATH}))
    search = Search(folded.problem, folded.removal, StoppingRules(math.inf, stall_limit=0.01))
    while not search.should_stop:
        time.sleep(0.005)
    search.offer_map(np.array([0, -1, -1], np.int32))
    assert search.maps_found and search.should_stop and search.past_deadline
