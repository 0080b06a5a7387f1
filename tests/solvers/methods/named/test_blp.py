"""Tests the binary linear program, and the process that HiGHS runs in."""

import random
import subprocess
import sys

import psutil
import pytest

from anyged import solve
from benchmarks.generators import random_graph, unrelated
from solvers.errors import LimitError
from solvers.methods.exact import blp, highs
from solvers.requests.checking import check_request
from tests.support.brute_force import brute_force
from tests.support.checks import check_path, solve_and_check
from tests.support.strategies import random_request

HARD = unrelated(40, 120).request(method="blp")


def highs_processes(parent=None):
    found = []
    for child in psutil.Process(parent).children():
        try:
            found += [child] if highs.__name__ in child.cmdline() else []
        except psutil.Error:
            continue
    return found


@pytest.mark.parametrize("relaxation", [False, True])
def test_a_child_process_gives_the_same_answer(monkeypatch, relaxation):
    request = {"source": random_graph(6, 7, 1), "target": random_graph(6, 8, 3)}
    options, truth = {"relaxation": relaxation}, brute_force(request)
    here = solve_and_check(request, truth, method="blp", options=options, time_limit=60)
    monkeypatch.setattr(blp, "_IN_PROCESS_VARIABLES", 0)
    apart = solve_and_check(request, truth, method="blp", options=options, time_limit=60)
    assert apart.stats["variables"]
    assert (apart.distance, apart.lower_bound) == (here.distance, here.lower_bound)


@pytest.mark.parametrize("formulation", ["paper", "oriented"])
def test_highs_alone_finds_and_proves_the_distance(monkeypatch, formulation):
    """On small graphs the warm start is often optimal, which would hide a wrong program."""
    monkeypatch.setattr(blp, "_warm_start", lambda *arguments: None)
    for seed in range(80):
        request = random_request(random.Random(seed))
        options = {"formulation": formulation}
        assert solve_and_check(
            request, brute_force(request), method="blp", options=options, time_limit=60
        ).optimal


def test_the_oriented_relaxation_is_tighter_than_the_papers():
    gaps = []
    for seed in range(30):
        request = random_request(random.Random(seed), max_nodes=6, min_nodes=5)
        paper, oriented = (
            solve(**request, method="blp", options={"relaxation": True, "formulation": name}, time_limit=60)
            for name in ("paper", "oriented")
        )
        gaps.append(oriented.lower_bound - paper.lower_bound)
    assert min(gaps) > -1e-5
    assert max(gaps) > 0.5


def test_stopping_ends_the_child_and_keeps_the_path(run_until):
    result = run_until(HARD, lambda: any(child.cpu_times().user > 0.5 for child in highs_processes()))
    assert result.stop_reason == "stopped"
    check_path(HARD, result.to_json())
    assert not highs_processes()


def test_a_killed_child_is_an_error(run_until):
    def kill_child():
        for child in highs_processes():
            child.kill()
        return False

    with pytest.raises(RuntimeError, match="HiGHS ended"):
        run_until(HARD, kill_child)


def test_the_child_ends_with_a_killed_parent():
    script = f"from anyged import solve; solve(**{HARD!r}, time_limit=60)"
    with subprocess.Popen([sys.executable, "-c", script]) as parent:
        try:
            while not (children := [c for c in highs_processes(parent.pid) if c.cpu_times().user > 0.5]):
                with pytest.raises(subprocess.TimeoutExpired):
                    parent.wait(0.05)
        finally:
            parent.kill()
    _, left = psutil.wait_procs(children, timeout=0.2)
    while left and left[0].status() != psutil.STATUS_ZOMBIE:
        assert left[0].cpu_times().user < 10
        _, left = psutil.wait_procs(left, timeout=0.2)


def test_a_program_too_large_is_refused_before_any_work():
    request = {"source": random_graph(100, 400), "target": random_graph(100, 400), "method": "blp"}
    with pytest.raises(LimitError, match=r"330,000 variables.*250,000"):
        check_request(request)
