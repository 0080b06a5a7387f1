import math

from solvers.methods.auto.small import search_small
from solvers.search.state import Search
from solvers.search.stopping import StoppingRules


def test_the_depth_first_search_is_exact_and_sound_when_cut_short(cases):
    for case in cases:
        slack = 1e-6 * (case.problem.base_cost - case.best) + 4 * case.problem.rounding_error
        for max_nodes, cutoff in (
            (5, math.inf),
            (10**6, math.inf),
            (10**6, case.problem.base_cost - case.best),
        ):
            search = Search(case.problem, case.folded.removal, StoppingRules(120, cutoff=cutoff))
            finished = search_small(case.problem, search.incumbent, max_nodes) < max_nodes
            assert finished or max_nodes == 5
            assert search.bound >= case.best - case.problem.rounding_error
            assert not finished or search.bound <= search.best_gain + slack
