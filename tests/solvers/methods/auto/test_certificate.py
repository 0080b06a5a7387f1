"""Fixing by reduced cost is checked on iterates that no run of steps would reach, as well as on real ones."""

import math

import numpy as np

from solvers.methods.auto.local.improver import typical_edge_gain
from solvers.methods.auto.proof.bounding import Bounder
from solvers.search.incumbent import BEST
from solvers.search.state import Search
from solvers.search.stopping import StoppingRules


def gains_in(lp, maps, deleted, flipped):
    """Return the most that each map gains in `lp`, or minus infinity if it uses a pair that is dropped."""
    source, target = (lp.column, lp.row) if flipped else (lp.row, lp.column)
    x = (maps[:, np.where(lp.real, source, 0)] == target) & lp.real
    z = x[:, lp.owner[lp.links[::4]]] & x[:, lp.owner[lp.links[2::4]]]
    is_held = x.sum(axis=1) == (maps != deleted).sum(axis=1)
    return np.where(is_held, x @ lp.x_gain + z @ lp.z_gain, -math.inf)


def test_a_map_that_reaches_the_cutoff_keeps_all_its_pairs_and_edges(cases):
    dropped = 0
    for seed, case in enumerate(cases):
        rng, problem, unit = np.random.default_rng(seed), case.problem, typical_edge_gain(case.problem)
        cutoff = case.best - rng.choice([0, 0.3, 1]) * unit
        search = Search(problem, case.folded.removal, StoppingRules(120, cutoff=problem.base_cost - cutoff))
        search.incumbent.values[BEST] = math.inf  # no map is kept, so the cutoff stays put
        bounder, wanted = Bounder(problem, search, unit), np.flatnonzero(case.gains >= cutoff)[:300]
        lp = bounder.root
        for steps in (30, 0, 100, 0, 100, 0):
            if not steps:  # uneven dual values leave links that no `z` can use
                lp.y[:] += 0.1 * rng.random(len(lp.y)) ** 8 * (lp.y > 0)
            lp = bounder.tighten(lp, steps).relaxation
            gains = gains_in(lp, case.maps[wanted], problem.node_gain.shape[1], bounder.flipped)
            assert (gains >= case.gains[wanted] - 2 * problem.rounding_error).all()
        dropped += len(lp.z) < len(bounder.root.z)
    assert dropped
