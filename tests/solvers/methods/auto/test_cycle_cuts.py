import networkx as nx
import numpy as np
import pytest

from anyged import solve
from solvers.methods.auto.proof.bounding import Bounder
from solvers.methods.auto.proof.cycle_cuts import cycles_of, with_cycle_cuts
from solvers.methods.auto.proof.restriction import restricted
from solvers.requests.checking import check_request
from solvers.search.state import Search
from solvers.search.stopping import StoppingRules
from tests.support.folding import fold_request


@pytest.mark.parametrize(
    "graph",
    [nx.path_graph(5), nx.ladder_graph(9), nx.petersen_graph(), nx.complete_graph(7), nx.complete_graph(9)],
)
def test_all_cycles_are_listed_up_to_the_length_that_is_claimed(graph):
    side = fold_request(check_request({"source": graph, "target": graph})).problem.source
    cycles = cycles_of(side)
    listed = [side.neighbor[cycles.arcs[at, :length]].tolist() for at, length in enumerate(cycles.lengths)]
    assert sorted(map(sorted, listed)) == sorted(map(sorted, nx.simple_cycles(graph, cycles.max_length)))
    assert cycles.max_length > 2 or len(graph) == 9


def assert_cuts_hold(lp, maps, deleted, flipped):
    """Check the cuts on each map that uses only pairs that `lp` has, and return the number of checks."""
    source, target = (lp.column, lp.row) if flipped else (lp.row, lp.column)
    x = (maps[:, np.where(lp.real, source, 0)] == target) & lp.real
    x = x[x.sum(axis=1) == (maps != deleted).sum(axis=1)]
    sure = np.flatnonzero((np.diff(lp.row_start)[lp.row] == 1) & lp.real)
    x = x[x[:, sure].all(axis=1)]
    z = x[:, lp.owner[lp.links[::4]]] & x[:, lp.owner[lp.links[2::4]]]
    start, term, weight, _ = lp.cuts
    for first, middle, end in zip(start[:-1:2], start[1::2], start[2::2], strict=True):
        assert (z[:, term[first:middle]].sum(axis=1) + x[:, term[middle:end]] @ weight[middle:end] <= 0).all()
    return len(x) * len(lp.cuts.dual)


def test_every_map_obeys_the_cuts_of_any_iterate(cases):
    checked = folded = 0
    for seed, case in enumerate(cases[:12]):
        rng = np.random.default_rng(seed)
        bounder = Bounder(case.problem, Search(case.problem, case.folded.removal, StoppingRules(120)), 1.0)
        lp, columns = bounder.root, case.problem.node_gain.shape[1]
        lp.x[:], lp.z[:] = rng.random(len(lp.x)) ** 4, rng.random(len(lp.z)) ** rng.integers(1, 9)
        cycles = cycles_of(bounder.oriented.source), cycles_of(bounder.oriented.target)
        lp = lp._replace(cuts=with_cycle_cuts(lp, *cycles))
        # The best maps keep the most edges, and come closest to breaking a cut.
        maps = case.maps[np.argsort(-case.gains)[:3000]]
        checked += assert_cuts_hold(lp, maps, columns, bounder.flipped)
        lp.cuts.dual[:] = 1
        for pair in rng.permutation(np.flatnonzero(lp.real))[:2]:
            keep = (lp.row != lp.row[pair]) | (np.arange(len(lp.x)) == pair)
            child = restricted(lp, keep, np.ones(len(lp.z), bool))
            folded += assert_cuts_hold(child, maps, columns, bounder.flipped)
        linear = restricted(lp, np.ones(len(lp.x), bool), np.zeros(len(lp.z), bool))
        assert not len(linear.cuts.dual), "without `z`, the matching must see the true gains"
    assert checked and folded


def test_cycles_against_a_long_chain_need_only_a_small_tree():
    cycles = nx.disjoint_union_all(nx.cycle_graph(size) for size in (5, 6, 6, 7))
    result = solve(cycles, nx.path_graph(60), threads=1, time_limit=60)
    assert (result.distance, result.optimal) == (36 + 4 + 39, True)
    assert result.stats["nodes"] < 10
