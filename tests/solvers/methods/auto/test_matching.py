import random

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from solvers.methods.auto.proof.bounding import Bounder
from solvers.methods.auto.proof.matching import match
from solvers.methods.auto.proof.restriction import restricted
from solvers.requests.checking import check_request
from solvers.search.state import Search
from solvers.search.stopping import StoppingRules
from tests.support.folding import fold_request
from tests.support.strategies import random_graph


@pytest.mark.parametrize(
    "costs", [{}, {"node": {"require": ["label"]}}], ids=["all allowed", "some forbidden"]
)
def test_the_sparse_matching_agrees_with_scipy(costs):
    rng, draw, infeasible = random.Random(0), np.random.default_rng(0), 0
    for trial in range(150):
        graphs = {name: random_graph(rng, rng.randint(2, 30), density=0) for name in ("source", "target")}
        folded = fold_request(check_request(graphs | {"costs": costs}))
        search = Search(folded.problem, folded.removal, StoppingRules(120))
        lp = Bounder(folded.problem, search, 1.0).root
        lp = restricted(lp, draw.random(len(lp.x)) < (0.5 if trial % 3 else 2), np.ones(0, bool))
        profit, guess = (draw.normal(size=len(part)).round(trial % 2 * 9) for part in (lp.x, lp.column_dual))
        spare, columns = len(lp.row_dual) - 1, len(guess)
        dense = np.full((spare + 1, columns), -1e6)
        dense[lp.row, lp.column] = profit
        dense = dense[np.minimum(np.arange(columns), spare)]
        best = dense[linear_sum_assignment(dense, maximize=True)].sum()
        chosen = np.empty(columns, np.int32)
        total = match(lp, search.incumbent, profit, np.empty(spare + 1), guess, chosen)
        if best < -1e5:
            assert total == -np.inf
            infeasible += 1
        else:
            assert total == pytest.approx(best)
            assert profit[chosen].sum() == pytest.approx(best)
            assert sorted(lp.row[chosen]) == [min(row, spare) for row in range(columns)]
    assert 0 < infeasible < 150
