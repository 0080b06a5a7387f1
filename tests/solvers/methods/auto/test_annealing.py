"""Checks both annealers of the dense problem against a list of all maps."""

import numpy as np
import pytest

from solvers.kernels.rng import new_rng
from solvers.methods.auto.local.annealing import anneal_by_table
from solvers.methods.auto.local.chain_annealing import anneal_dense_chains
from solvers.methods.auto.local.cooling import Cooling
from solvers.methods.auto.local.improver import typical_edge_gain
from solvers.search.state import Search
from solvers.search.stopping import StoppingRules


def by_table(problem, incumbent, image, unit):
    return anneal_by_table(
        problem, incumbent, new_rng(0), image, Cooling(1000 * len(image), unit, 0.1 * unit)
    )


def by_ejection_chains(problem, incumbent, image, unit):
    hints = np.zeros((1, 2), np.int32)
    return anneal_dense_chains(problem, incumbent, new_rng(0), image, hints, 10_000, unit, 1.0, 0.1)


@pytest.mark.parametrize("method", [by_table, by_ejection_chains])
def test_annealing_from_nothing_gives_a_true_map_and_mostly_the_best(cases, method):
    reached = 0
    for case in cases:
        search = Search(case.problem, case.folded.removal, StoppingRules(120))
        image = search.best_image()
        gain = method(case.problem, search.incumbent, image, typical_edge_gain(case.problem))
        matched = image[image >= 0]
        assert len(set(matched)) == len(matched)
        assert gain <= case.best + case.problem.rounding_error
        reached += gain >= case.best - 0.01
    assert reached >= 0.85 * len(cases)
