"""Checks each bound alone against a list of all maps, from a poor map, which hides no false bound."""

import itertools
import math
import random

import numpy as np
import pytest

from solvers.methods.auto.large.bounds import column_generation
from solvers.methods.auto.large.bounds.column_generation import ColumnGeneration
from solvers.methods.auto.large.bounds.counts import counts_bound
from solvers.methods.auto.large.bounds.lagrangian_split import WORKING, WORKING_LEVEL, fraction_against
from solvers.methods.auto.large.bounds.star_shapes import pair_shapes
from solvers.methods.auto.large.bounds.stars import centre_duals, edge_gain_bound, solve_stars
from solvers.methods.auto.proof import bounding
from solvers.methods.auto.proof.bounding import Bounder
from solvers.methods.bounds.star_assignment import offer_branch_bound
from solvers.search.state import Search
from solvers.search.stopping import StoppingRules
from tests.solvers.methods.auto.conftest import KINDS, cases_of
from tests.solvers.methods.auto.large.conftest import sparse_search


def stars_of(search):
    return solve_stars(search.problem, pair_shapes(search.problem, search.incumbent), search.incumbent)


def each_case(kind):
    """Yield a sparse search, the dense case of the same request, and the best gain in the sparse problem."""
    for seed, case in enumerate(cases_of(kind)):
        search = sparse_search(KINDS[kind](random.Random(seed)))
        distance = case.problem.fixed_cost + case.problem.base_cost - case.best
        yield search, case, search.problem.base_cost - distance


@pytest.mark.usefixtures("tables")
@pytest.mark.parametrize("kind", KINDS)
def test_counts_and_stars_never_cut_off_the_best_map(kind):
    for search, case, best in each_case(kind):
        assert sum(counts_bound(search.pair)) - search.pair.anchors_gain >= best - 1e-7
        stars = stars_of(search)
        assert stars.bound >= best - 1e-7
        # Without tables the gain granularity is unknown, so the dense bound rounds further.
        if search.problem.node_table.size and not (search.pair.needs_callback or search.pair.anchors):
            dense = Search(case.problem, case.folded.removal, StoppingRules(math.inf))
            offer_branch_bound(case.problem, dense)
            search.offer_bound(stars.bound)
            assert search.lower_bound >= dense.lower_bound * (1 - 1e-12) - 1e-6


def test_stars_without_their_nodes_bound_the_edges():
    for search, _, best in each_case("lattice"):
        arcs = edge_gain_bound(pair_shapes(search.problem, search.incumbent), search.incumbent)
        assert arcs + counts_bound(search.pair)[0] + search.pair.loops_removal >= best - 1e-7


def test_the_two_ends_of_an_edge_gain_take_all_of_it_in_any_states():
    def fraction(own, other):
        if own >= 1:
            return own - 0.5
        return fraction_against.py_func(WORKING_LEVEL if own == WORKING else own, other)

    drawn = np.random.default_rng(0).uniform(0, 0.5, 20)
    states = np.array([WORKING, WORKING_LEVEL, -1e-12, 0, 1, 1.5, *-drawn, *1 + drawn], np.float32).tolist()
    for own, other in itertools.product(states, repeat=2):
        assert 0 <= fraction(own, other) <= 1
        assert fraction(own, other) + fraction(other, own) >= 1 - 2**-52


@pytest.mark.parametrize(("steps", "threads"), [(4, 1), (300, 1), (40, 2)])
@pytest.mark.parametrize("kind", KINDS)
def test_every_round_of_column_generation_gives_a_true_bound(kind, steps, threads, monkeypatch):
    monkeypatch.setattr(column_generation, "_STEPS", steps)
    stronger = 0
    for search, _, best in list(each_case(kind))[:20]:
        stars = stars_of(search)
        centre_duals(stars, search.incumbent)
        generation = ColumnGeneration(search, stars, unit=2.0)
        generation.threads = threads
        for _ in range(8):
            generation.tighten()
        assert min(generation.bounds, default=math.inf) >= best - 1e-7
        stronger += min(generation.bounds, default=math.inf) < stars.bound - 1e-3
        taken = generation.rounded()
        assert len(np.unique(taken[taken >= 0])) == (taken >= 0).sum()
    assert stronger or steps < 300


def test_sifted_steps_keep_the_bound_true_and_bring_it_down(cases, monkeypatch):
    monkeypatch.setattr(bounding, "_SIFTED_SIZE", 0)
    fell = 0
    for case in cases:
        search = Search(case.problem, case.folded.removal, StoppingRules(math.inf))
        bounder = Bounder(case.problem, search, 1.0)
        lp, bounds = bounder.root, []
        for _ in range(4):
            lp, bound, _ = bounder.tighten(lp, 20)
            bounds.append(bound)
            assert max(bound, search.best_gain) >= case.best - 1e-6 * case.problem.base_cost
        fell += bounds[-1] < bounds[0]
    assert fell
