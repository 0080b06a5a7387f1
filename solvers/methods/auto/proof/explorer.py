"""Runs the branch-and-bound: bounds a subtree, and then closes it or splits it in two."""

import math
import time
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from solvers.methods.auto.local.improver import Improver
from solvers.methods.auto.proof.bounding import Bounder, is_sifted
from solvers.methods.auto.proof.frontier import Decision, Frontier, Subtree
from solvers.methods.auto.proof.live_edges import with_live_edges
from solvers.methods.auto.proof.orbits import Symmetry
from solvers.methods.auto.proof.pair_choice import choose_pair, with_decisions
from solvers.methods.auto.proof.relaxation import Relaxation, size_in_bytes
from solvers.model.problem import Problem
from solvers.search.state import Search

_STEPS_PER_ROUND = 50  # more steps spread the cost of proving a bound, and fewer close a subtree sooner
_FIRST_STEPS = 15  # the root's rounds grow by this, as easy problems close after a few steps
# With the bound this many typical edges from the best map, a proof is unlikely and a better map matters more.
_FAR_FROM_PROOF = 10
_RUNS_BEFORE_JUDGING = 4  # of local search; until then the gap says more about the map than about the bound
_CLOSE_TO_PROOF = 3  # typical edges again
# A root that stalls looks for cuts, this many times at most, and each time goes on for some more rounds.
_MAX_CUT_ROUNDS, _ROUNDS_AFTER_CUTS = 10, 2
# In gain granularities. A bound that converges to the cutoff itself would otherwise never count as stalled.
_MIN_EXCESS = 0.1
# The work that local search gets for each unit of work on the tree, which trades better maps for the proof.
_SHARE_FAR_FROM_PROOF, _SHARE_AT_ROOT, _SHARE_BELOW_ROOT = 2, 0.35, 0.5
_IDLE_RUNS_TO_HALVE = 12  # the last two shares halve after this many runs that found no better map
# A thread that waits for another worker's subtrees leaves its core to that worker, if they share a machine.
_SECONDS_BETWEEN_LOOKS = 0.003


class StallRule(NamedTuple):
    """Says when to split: after `rounds`, once a round closes less than `progress` of what is left.

    A subtree whose bound is more than `max_excess` typical edges from closing it is split at once.
    """

    rounds: int
    progress: float
    max_excess: float = math.inf


# All subtrees profit from work on the root. One that has its parent's iterate is close to converged already.
_AT_ROOT = StallRule(5, 0.08)
_WHILE_SIFTED = 0.01  # in place of `progress`: so large a root is slow to copy
_FROM_PARENT = StallRule(2, 0.4, max_excess=0.4)  # a second round seldom closes that much
_FROM_ROOT = StallRule(4, 0.25)


class SharedTree:
    """Holds what all threads of the branch-and-bound share, and chooses how to branch."""

    def __init__(self, problem: Problem, search: Search, unit: float) -> None:
        self.search, self.unit = search, unit
        self.bounder = Bounder(problem, search, unit)
        self.idle_runs = 0  # of local search on any thread, since the map that `maps_seen` counts
        self.maps_seen = search.maps_found
        self.local_search_budget = 0.0  # work that is due to local search; idle threads do some of it
        self.on_work: Callable[[float], None] = lambda work: None  # told of all work, in about nanoseconds

    @cached_property
    def _live_problem(self) -> Problem:
        return with_live_edges(self.bounder.oriented)

    @cached_property
    def _symmetries(self) -> tuple[Symmetry, Symmetry]:
        oriented, incumbent = self._live_problem, self.search.incumbent
        return (
            Symmetry(oriented.source, oriented.node_gain, oriented.edge_gain.shape[0], incumbent),
            Symmetry(oriented.target, oriented.node_gain.T, oriented.edge_gain.shape[1], incumbent),
        )

    def split(self, lp: Relaxation, decisions: tuple[Decision, ...]) -> list[tuple[Decision, ...]]:
        """Return the decisions of the two children, or the same decisions if no pair is left to branch on.

        This is orbital branching. One child matches a pair. The other forbids the pair's whole orbit, because
        a map that uses another pair of the orbit is symmetric to one that uses this pair.
        """
        row, column = choose_pair(self._live_problem, lp)
        if row < 0:
            return [decisions]
        matched = [decision for decision in decisions if decision.matched]
        row_symmetry, column_symmetry = self._symmetries
        rows = row_symmetry.orbit(row, [decision.rows[0] for decision in matched])
        columns = column_symmetry.orbit(column, [decision.columns[0] for decision in matched])
        return [
            (*decisions, Decision(False, tuple(rows), tuple(columns))),
            (*decisions, Decision(True, (row,), (column,))),
        ]


class Explorer:
    """Does one thread's work on the tree, and gives a share of its time to local search."""

    def __init__(self, tree: SharedTree, improver: Improver) -> None:
        self._tree, self._improver, self._search = tree, improver, tree.search
        self._runs = self.nodes = 0
        self._work_left = math.inf  # for steps, until `explore` returns

    def explore(self, frontier: Frontier, thread: int, max_nodes: float, max_work: float = math.inf) -> None:
        """Expand subtrees until none is left. While others hold them all, look for a better map."""
        search, self._work_left = self._search, max_work
        while not self._must_pause() and self.nodes < max_nodes:
            subtree = frontier.take(thread)
            if subtree:
                # A resumed subtree is slow to start, so a proof in slices keeps them few by diving.
                dive = search.resumed_frontier is not None and self._gap() < _CLOSE_TO_PROOF
                open_bound = frontier.finish(thread, self.expand(subtree), dive)
                search.offer_bound(max(open_bound, search.gain_cutoff))
                continue
            is_empty = frontier.is_empty()
            if frontier.is_shared:  # Other workers lower the bound too.
                search.offer_bound(max(frontier.job_bound(), search.gain_cutoff))
            if is_empty:
                return
            if frontier.is_shared and not self._is_far_from_proof():
                time.sleep(_SECONDS_BETWEEN_LOOKS)
            else:
                work = self._improve(self._tree.bounder.root)
                self._tree.local_search_budget = max(self._tree.local_search_budget - work, -work)

    def expand(self, subtree: Subtree) -> list[Subtree]:
        """Return what is left of `subtree`: nothing, its two children, or itself if work must pause."""
        tree, search, decisions = self._tree, self._search, subtree.decisions
        if subtree.bound < search.gain_cutoff:
            return []
        self.nodes += 1
        bounder = tree.bounder.for_subtree(subtree.bound) if decisions else tree.bounder
        if subtree.bounder is not bounder:
            subtree = Subtree(subtree.bound, decisions)
        lp = subtree.relaxation or bounder.root
        if decisions:  # the root has one owner, and needs no copy
            lp = _with_decisions(lp, decisions[subtree.applied :])
        lp, bound = self._bound_subtree(bounder, lp, subtree)
        if bound < search.gain_cutoff:
            return []
        paths = [decisions] if self._must_pause() else tree.split(lp, decisions)
        # Each child counts the whole relaxation, since either keeps all of it alive.
        held = size_in_bytes(lp)
        return [Subtree(bound, path, lp, len(decisions), held, bounder) for path in paths]

    def _bound_subtree(self, bounder: Bounder, lp: Relaxation, subtree: Subtree) -> tuple[Relaxation, float]:
        """Run rounds until the subtree is closed or its bound stalls. Return its relaxation and bound."""
        search, bound, is_root = self._search, subtree.bound, not subtree.decisions
        if is_root:
            rule, cut_rounds = _AT_ROOT, _MAX_CUT_ROUNDS
        elif subtree.relaxation:
            rule, cut_rounds = _FROM_PARENT, 0
        else:
            rule, cut_rounds = _FROM_ROOT, 0
        rounds, excess, min_rounds = 0, math.inf, rule.rounds
        while not self._must_pause():
            rounds += 1
            steps = min(_STEPS_PER_ROUND, _FIRST_STEPS * rounds) if is_root else _STEPS_PER_ROUND
            progress = _WHILE_SIFTED if is_root and is_sifted(lp) else rule.progress
            work = (1 if is_sifted(lp) else steps) * (len(lp.x) + len(lp.y) + len(lp.z))
            lp, new_bound, new_excess = bounder.tighten(lp, steps)
            bound = min(bound, new_bound)
            self._work_left -= work
            if is_root:
                bounder.root = lp
                search.offer_bound(max(bound, search.gain_cutoff))
            if bound >= search.gain_cutoff and (rounds > 1 or not is_root):  # too few steps are no guide
                self._share_with_local_search(lp, work, is_root)
                self._tree.on_work(steps * (len(lp.x) + len(lp.y) + len(lp.z)))
            left = new_excess + _MIN_EXCESS * search.problem.gain_granularity
            stalled = rounds >= min_rounds and not excess - new_excess > progress * left
            stalled |= new_excess > rule.max_excess * self._tree.unit
            excess = min(excess, new_excess)
            if bound < search.gain_cutoff:
                break
            if stalled:
                stronger = bounder.with_cuts(lp) if cut_rounds else lp
                if stronger is lp:
                    break
                lp, min_rounds, cut_rounds = stronger, rounds + _ROUNDS_AFTER_CUTS, cut_rounds - 1
        return lp, bound

    def _share_with_local_search(self, lp: Relaxation, work: int, is_root: bool) -> None:
        """Run local search in proportion to the `work` just done on the tree.

        It gets most of the time while a proof is out of reach. Otherwise it gets less, the longer it finds
        nothing.
        """
        tree, search = self._tree, self._search
        if tree.maps_seen != search.maps_found:
            tree.maps_seen, tree.idle_runs = search.maps_found, 0
        if self._is_far_from_proof():
            tree.local_search_budget += _SHARE_FAR_FROM_PROOF * work
        else:
            share = _SHARE_AT_ROOT if is_root else _SHARE_BELOW_ROOT
            tree.local_search_budget += work * share / (1 + tree.idle_runs / _IDLE_RUNS_TO_HALVE)
        while tree.local_search_budget > 0 and not search.should_stop:
            # Take the whole budget, or another thread would spend it too.
            budget, tree.local_search_budget = tree.local_search_budget, 0.0
            work = self._improve(lp)
            tree.local_search_budget += budget - work

    def _improve(self, lp: Relaxation) -> int:
        """Run local search once from the iterate of `lp`, and return the work that it took."""
        self._tree.idle_runs += 1
        self._runs += 1
        work = self._improver.from_relaxation(lp, self._tree.bounder.flipped)
        if self._is_far_from_proof():
            work += self._improver.from_best()
        self._tree.on_work(work)
        return work

    def _must_pause(self) -> bool:
        return self._work_left <= 0 or self._search.should_stop

    def _is_far_from_proof(self) -> bool:
        return self._runs > _RUNS_BEFORE_JUDGING and self._gap() > _FAR_FROM_PROOF

    def _gap(self) -> float:
        """Return the gap between the bound and the best map, in typical edges."""
        return (self._search.bound - self._search.best_gain) / self._tree.unit


def _with_decisions(lp: Relaxation, decisions: tuple[Decision, ...]) -> Relaxation:
    """Return a copy of `lp` without the variables that `decisions` exclude."""
    numbers: list[int] = []
    for matched, rows, columns in decisions:
        numbers += matched, len(rows), len(columns), *rows, *columns
    return with_decisions(lp, np.array(numbers, np.int32))  # one call, as threads wait for the GIL after each
