import numpy as np
import pytest
from hypothesis import given, settings
from scipy.optimize import linear_sum_assignment

from solvers.kernels.assignment import assign, new_assignment
from solvers.methods.bounds.star_assignment import star_profits
from solvers.requests.checking import check_request
from solvers.search.state import Search
from solvers.search.stopping import StoppingRules
from tests.support.folding import fold_request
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
        assert work.row_dual.sum() + work.column_dual.sum() == pytest.approx(best)
        assert (np.add.outer(work.row_dual, work.column_dual) >= useful - 1e-9).all()
        matched = work.image[work.image >= 0]
        assert len(set(matched)) == len(matched)


@settings(max_examples=200)
@given(requests(8))
def test_star_profits_pair_the_edges_at_their_best(request):
    folded = fold_request(check_request(request))
    problem, search = folded.problem, Search(folded.problem, folded.removal, StoppingRules(120))
    exact, estimate = (star_profits(problem, search, 0.5, exact) for exact in (True, False))
    for i, k in np.argwhere(problem.node_gain > problem.forbidden):
        star = problem.edge_gain[np.ix_(problem.source.kind_at[i], problem.target.kind_at[k])]
        best = star[linear_sum_assignment(star, maximize=True)].sum()
        assert exact[i, k] == pytest.approx(problem.node_gain[i, k] + best / 2)
        assert estimate[i, k] >= exact[i, k] - 1e-9
