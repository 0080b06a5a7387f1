"""A tree that is shared among workers, against a list of all maps.

The workers take their steps one at a time in a seeded order. Subtrees move at every chance, messages come
twice, and helpers leave or die at random. There is no local search, so only the tree can find the optimum.
"""

import json
import math
import random

import pytest

from solvers.methods.auto.local.improver import typical_edge_gain
from solvers.methods.auto.proof import explorer
from solvers.methods.auto.proof.explorer import Explorer, SharedTree
from solvers.methods.auto.proof.frontier import Frontier, Subtree, restore_subtrees
from solvers.methods.auto.sharing import coordinator as coordinator_module
from solvers.methods.auto.sharing import helper as helper_module
from solvers.methods.auto.sharing.coordinator import Coordinator
from solvers.methods.auto.sharing.helper import Helper
from solvers.methods.auto.sharing.messages import Report
from solvers.search.state import Search
from solvers.search.stopping import StoppingRules

MAX_STEPS = 20_000


class NoLocalSearch:
    def from_relaxation(self, lp, flipped):
        return 10**9

    def from_best(self):
        return 10**9


@pytest.fixture(autouse=True)
def deep_trees_that_move(monkeypatch):
    monkeypatch.setattr(explorer, "_STEPS_PER_ROUND", 3)
    monkeypatch.setattr(coordinator_module, "_FEW_WAITING", 1000)
    monkeypatch.setattr(helper_module, "_MIN_LISTING_SECONDS", 0)
    monkeypatch.setattr(helper_module, "_MAX_LISTED_DECISIONS", 30)


def through_json(message):
    return type(message).from_json(json.loads(json.dumps(vars(message))))


class Worker:
    """Holds a search that expands one subtree at a time."""

    def __init__(self, case):
        self.search = Search(case.problem, case.folded.removal, StoppingRules(600))
        self._explorer = Explorer(
            SharedTree(case.problem, self.search, typical_edge_gain(case.problem)), NoLocalSearch()
        )

    def expand(self):
        search, frontier = self.search, self.search.open_subtrees
        if not search.should_stop and (subtree := frontier.take(0)):
            frontier.finish(0, self._explorer.expand(subtree))
        search.offer_bound(max(frontier.job_bound(), search.gain_cutoff))


class CoordinatingWorker(Worker):
    def __init__(self, case, earlier=None):
        super().__init__(case)
        subtrees = None
        if earlier:
            self.search.offer_map(earlier.search.best_image())
            subtrees = restore_subtrees(
                json.loads(json.dumps(earlier.coordinator.saved_subtrees()["frontier"]))
            )
        self.search.open_subtrees = Frontier(1, subtrees or [Subtree(self.search.bound, ())])
        self.coordinator = Coordinator(self.search)


class HelpingWorker(Worker):
    def __init__(self, case):
        super().__init__(case)
        self.helper = Helper(self.search)
        self.search.open_subtrees = self.helper._frontier
        self.report, self.reply, self.is_present = through_json(self.helper.report()), None, True

    def read_reply(self, lists_subtrees):
        if self.reply and self.reply.number == self.report.number:
            self.helper.take_in(self.reply)
            self.helper._listing_due = 0 if lists_subtrees else math.inf
            self.report = through_json(self.helper.report())

    def leave(self):
        self.helper.stop()
        self.report, self.is_present = through_json(self.helper.report(is_last=True)), False


def search_together(case, rng):
    """Run a shared search to its end, checking its bound after every step. Return it, and the loans made."""
    leader, followers, lent = CoordinatingWorker(case), {}, 0
    for step in range(MAX_STEPS):
        if leader.search.should_stop:
            return leader.search, lent
        followers |= {str(step): HelpingWorker(case)} if len(followers) < 3 else {}
        name = rng.choice(sorted(followers))
        follower, chance = followers[name], rng.random()
        if chance < 0.1:
            leader.expand()
        elif chance < 0.35:
            present = {name for name, each in followers.items() if each.is_present}
            reports = {name: each.report for name, each in followers.items() if rng.random() < 0.8}
            for name, reply in leader.coordinator.exchange(reports, present).items():
                followers[name].reply = through_json(reply)
                lent += bool(reply.lent)
            followers = {name: followers[name] for name in present}
        elif chance < 0.352:
            leader, followers = CoordinatingWorker(case, earlier=leader), {}
        elif not follower.is_present:
            continue
        elif chance < 0.357:
            del followers[name]
        elif chance < 0.365 or follower.helper.has_ended:
            follower.leave()
        elif chance < 0.6:
            follower.read_reply(lists_subtrees=rng.random() < 0.5)
        else:
            follower.expand()
        search = leader.search
        covered = max(search.open_subtrees.open_bound(), search.gain_cutoff)
        assert min(covered, search.bound) >= case.best - 2 * case.problem.rounding_error
    raise AssertionError("the search did not end")


def test_the_bound_covers_every_map_whatever_happens_to_the_workers(cases):
    lent = 0
    for seed, case in enumerate(cases[:12]):
        if min(case.problem.node_gain.shape):
            search, loans = search_together(case, random.Random(seed))
            assert search.gain_cutoff >= case.best - case.problem.rounding_error
            assert search.bound <= search.gain_cutoff + case.problem.rounding_error
            lent += loans
    assert lent > 10


def test_a_helper_with_another_problem_is_dismissed(cases):
    leader = CoordinatingWorker(cases[0])
    report = HelpingWorker(cases[0]).report
    report = Report.from_json(vars(report) | {"signature": ["a later format", 1.0], "image": "no map"})
    [reply] = leader.coordinator.exchange({"new": report}, {"new"}).values()
    assert reply.is_dismissal
