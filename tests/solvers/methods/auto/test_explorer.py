"""The tree must be right by itself: local search would find these optima and hide a wrong cut."""

import json
import math

import numpy as np
import pytest

from solvers.methods.auto.local.improver import typical_edge_gain
from solvers.methods.auto.proof import frontier
from solvers.methods.auto.proof.bounding import Bounder
from solvers.methods.auto.proof.explorer import Explorer, SharedTree
from solvers.methods.auto.proof.frontier import Decision, Frontier, Subtree, restore_subtrees
from solvers.search.incumbent import BEST
from solvers.search.state import Search
from solvers.search.stopping import StoppingRules


class NoLocalSearch:
    def from_relaxation(self, lp, flipped):
        return 10**9

    def from_best(self):
        return 10**9


def new_tree(case, threads=1, cutoff=math.inf):
    search = Search(case.problem, case.folded.removal, StoppingRules(120, cutoff=cutoff), threads)
    return SharedTree(case.problem, search, typical_edge_gain(case.problem))


def explore(tree, subtrees, max_nodes=math.inf):
    search = tree.search
    open_subtrees = Frontier(search.threads, subtrees or [Subtree(search.bound, ())])
    explorers = [Explorer(tree, NoLocalSearch()) for _ in range(search.threads)]
    search.in_parallel(lambda thread: explorers[thread].explore(open_subtrees, thread, max_nodes))
    return open_subtrees, sum(explorer.nodes for explorer in explorers)


def assert_solved(case, search):
    slack = 1e-6 * (case.problem.base_cost - case.best) + 4 * case.problem.rounding_error
    assert case.best - slack <= search.best_gain
    assert case.best - case.problem.rounding_error <= search.bound <= search.best_gain + slack


@pytest.fixture
def weak_bounds(monkeypatch):
    """Take too few steps to converge, so that the tree grows and its bounds rest on the certificate alone."""
    tighten = Bounder.tighten
    monkeypatch.setattr(Bounder, "tighten", lambda bounder, lp, steps: tighten(bounder, lp, 2))


def test_the_tree_alone_finds_and_proves_the_optimum(cases):
    for case in cases:
        tree = new_tree(case)
        explore(tree, None)
        assert_solved(case, tree.search)


@pytest.mark.parametrize("threads", [1, 3])
def test_so_does_a_deep_tree(cases, weak_bounds, threads):
    nodes = 0
    for case in cases:
        tree = new_tree(case, threads)
        nodes += explore(tree, None)[1]
        assert_solved(case, tree.search)
    assert nodes > 2 * len(cases)


@pytest.mark.parametrize("cases", ["symmetric"], indirect=True)
def test_a_subtree_that_runs_out_of_work_is_finished_later(cases, weak_bounds):
    paused = 0
    for case in cases[::3]:
        tree = new_tree(case)
        open_subtrees, explorer = (
            Frontier(1, [Subtree(tree.search.bound, ())]),
            Explorer(tree, NoLocalSearch()),
        )
        explorer.explore(open_subtrees, 0, math.inf, max_work=1)
        assert explorer.nodes == 1
        paused += open_subtrees.saved(-math.inf)["paths"] == [[]]
        explorer.explore(open_subtrees, 0, math.inf)
        assert_solved(case, tree.search)
    assert paused


def test_a_cutoff_at_the_optimum_never_cuts_it_off(cases, weak_bounds):
    for case in cases:
        tree = new_tree(case, cutoff=case.problem.base_cost - case.best)
        explore(tree, None)
        assert_solved(case, tree.search)


def test_diving_without_memory_loses_nothing(cases, weak_bounds, monkeypatch):
    monkeypatch.setattr(frontier, "_BYTES_BEFORE_DIVING", 0)
    for case in cases[::4]:
        tree = new_tree(case, 2)
        explore(tree, None)
        assert_solved(case, tree.search)


@pytest.mark.parametrize("max_decisions", [50_000, 6])
def test_saved_subtrees_finish_the_proof(cases, weak_bounds, max_decisions):
    for case in cases[::2]:
        first, second = new_tree(case), new_tree(case)
        saved = explore(first, None, max_nodes=5)[0].saved(first.search.gain_cutoff, max_decisions)
        assert first.search.bound >= case.best - case.problem.rounding_error
        assert sum(map(len, saved["paths"])) <= max_decisions
        second.search.offer_map(first.search.best_image())
        explore(second, restore_subtrees(json.loads(json.dumps(saved))))
        assert_solved(case, second.search)


@pytest.mark.parametrize("cases", ["cycles"], indirect=True)
@pytest.mark.parametrize("decision", [Decision(True, (99,), (0,)), Decision(False, (0,), (1, -1))])
def test_a_saved_decision_on_a_missing_node_is_refused(cases, decision):
    tree = new_tree(cases[0])
    with pytest.raises(IndexError, match="a node that the graph lacks"):
        explore(tree, [Subtree(tree.search.bound, (decision,))])


def test_reductions_keep_every_map_that_reaches_the_cutoff(cases):
    shrunk = 0
    for case in cases:
        cutoff = case.best - 0.5 * typical_edge_gain(case.problem)
        tree = new_tree(case, cutoff=case.problem.base_cost - cutoff)
        tree.search.incumbent.values[BEST] = math.inf  # no map is kept, so the cutoff stays put
        bounder = tree.bounder
        lp, wanted = bounder.root, case.maps[case.gains >= cutoff]
        for steps in (3, 3, 10, 40, 40):
            lp, bound, _ = bounder.tighten(lp, steps)
            if not len(lp.z):
                break
            assert bound >= case.best - case.problem.rounding_error
        kept = np.zeros(bounder.oriented.node_gain.shape, bool)
        kept[lp.row[lp.real], lp.column[lp.real]] = True
        kept = np.pad(kept.T if bounder.flipped else kept, ((0, 0), (0, 1)), constant_values=True)
        assert kept[np.arange(len(kept)), wanted].all()
        shrunk += len(lp.z) < len(bounder.root.z)
    assert shrunk


@pytest.mark.parametrize("cases", ["dominant edges"], indirect=True)
def test_reduced_edge_gains_keep_the_best_map_under_the_bound(cases):
    reduced = 0
    for case in cases:
        tree = new_tree(case, cutoff=case.problem.base_cost - case.best)
        tree.search.offer_map(case.image(case.gains.argsort()[-5]))
        bounder = tree.bounder.for_subtree(case.best)
        if bounder is not tree.bounder:
            reduced += 1
            bound = bounder.tighten(bounder.root, 30).bound
            assert max(bound, tree.search.best_gain) >= case.best - case.problem.rounding_error
            assert bound < case.best + case.problem.edge_gain.max() / 4
    assert reduced > len(cases) / 2
