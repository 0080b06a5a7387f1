import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from scipy.optimize import linear_sum_assignment

import solvers
from solvers.kernels.assignment import assign, new_assignment
from solvers.methods.bounds.star_assignment import star_profits
from solvers.requests.checking import check_request
from solvers.search.runner import fold_request
from solvers.search.state import Search
from solvers.search.stopping import Rules
from tests.support.strategies import requests


def test_assignment_agrees_with_scipy_and_proves_itself():
    rng = np.random.default_rng(0)
    for trial in range(300):
        rows, columns = rng.integers(1, 12, 2)
        profit = rng.normal(size=(rows, columns)) * 2
        profit = profit.round() if trial % 2 else profit
        work, useful = new_assignment(rows, columns), np.maximum(profit, 0)
        best = useful[linear_sum_assignment(useful, maximize=True)].sum()
        assert assign(profit, rows, columns, work) == pytest.approx(best)
        assert work.row_price.sum() + work.column_price.sum() == pytest.approx(best)
        assert (np.add.outer(work.row_price, work.column_price) >= useful - 1e-9).all()
        matched = work.image[work.image >= 0]
        assert len(set(matched)) == len(matched)


def test_a_changed_callee_never_runs_stale_and_compiling_is_announced_once(tmp_path):
    package = tmp_path / "solvers"
    shutil.copytree(Path(solvers.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__"))
    header = "from solvers.kernels.jit import inner, kernel\n"
    (package / "caller.py").write_text(
        header + "from solvers.callee import value\n@kernel\ndef call() -> int:\n    return value()\n"
    )

    def call_with(value):
        (package / "callee.py").write_text(header + f"@inner\ndef value() -> int:\n    return {value}\n")
        done = subprocess.run(
            [sys.executable, "-B", "-c", "from solvers.caller import call; print(call())"],
            cwd=tmp_path,
            env=os.environ | {"ANYGED_CACHE_DIR": str(tmp_path / "cache"), "PYTHONPATH": str(tmp_path)},
            capture_output=True,
            text=True,
            check=True,
        )
        return int(done.stdout), done.stderr.count("Compiling")

    assert [call_with(1), call_with(1), call_with(2)] == [(1, 1), (1, 0), (2, 1)]


@settings(max_examples=200)
@given(requests(8))
def test_star_profits_pair_the_edges_at_their_best(request):
    folded = fold_request(check_request(request))
    problem, search = folded.problem, Search(folded.problem, folded.removal, Rules(120))
    exact, estimate = (star_profits(problem, search, 0.5, exact) for exact in (True, False))
    for i, k in np.argwhere(problem.node_gain > problem.forbidden):
        star = problem.edge_gain[np.ix_(problem.source.kind_at[i], problem.target.kind_at[k])]
        best = star[linear_sum_assignment(star, maximize=True)].sum()
        assert exact[i, k] == pytest.approx(problem.node_gain[i, k] + best / 2)
        assert estimate[i, k] >= exact[i, k] - 1e-9
