"""Anytime depth-first search, ADF, and its parallel form with load balancing, PDFS (Abu-Aisheh et al.)."""

import time
from threading import Condition

import numpy as np

from solvers.methods.exact.best_first import BestFirst
from solvers.methods.exact.partial_maps import Tree, open_tree
from solvers.methods.exact.subtrees import Subtrees, from_frontier, to_frontier
from solvers.methods.exact.walker import Walker
from solvers.model.problem import Problem
from solvers.requests.options import ParallelDfsOptions, TreeOptions
from solvers.search.launch import Algorithm
from solvers.search.state import Search

# The best-first split seldom stores more than a few thousand nodes; with this much it deals what it has.
_SPLIT_MEMORY_MB = 16


class Team:
    """Threads that share a tree. Work changes hands under one lock, so `_bounds` always covers all of it."""

    def __init__(self, search: Search, tree: Tree, threads: int, open_subtrees: list[Subtrees]) -> None:
        self._search = search
        self.walkers = [Walker(search, tree) for _ in range(threads)]
        ranked = sorted(open_subtrees, key=lambda subtrees: -subtrees.bound.max())
        for thread, walker in enumerate(self.walkers):
            walker.take(ranked[thread::threads])
        self._bounds = [walker.bound for walker in self.walkers]
        self._loads = [walker.load for walker in self.walkers]
        self._idle: list[int] = []
        self._over = False
        self._changed = Condition()
        self.steals = [0] * threads
        self.idle_seconds = [0.0] * threads

    def work(self, thread: int) -> None:
        walker = self.walkers[thread]
        try:
            while not (self._over or self._search.should_stop):
                if walker.has_work:
                    walker.advance()
                    self._share(thread)
                else:
                    self._wait_for_work(thread)
        finally:
            with self._changed:
                self._over = True
                self._changed.notify_all()

    def _share(self, thread: int) -> None:
        """Publish this thread's bound and load. The heaviest thread gives an idle one half of its work."""
        with self._changed:
            self._publish(thread)
            heaviest = self._loads[thread] == max(self._loads)
            if self._idle and heaviest and (given := self.walkers[thread].give_half()):
                taker = self._idle.pop(0)
                self.walkers[taker].take(given)
                self.steals[taker] += 1
                self._publish(taker)
                self._publish(thread)
                self._changed.notify_all()
            bound = max(self._bounds)
        self._search.offer_bound(max(bound, self._search.gain_cutoff))

    def _publish(self, thread: int) -> None:
        self._bounds[thread], self._loads[thread] = self.walkers[thread].bound, self.walkers[thread].load

    def _wait_for_work(self, thread: int) -> None:
        started = time.monotonic()
        with self._changed:
            self._idle.append(thread)
            self._over |= len(self._idle) == len(self.walkers)
            self._changed.wait_for(lambda: self._over or thread not in self._idle)
        self.idle_seconds[thread] += time.monotonic() - started


def run(problem: Problem, search: Search, options: TreeOptions) -> None:
    parallel = isinstance(options, ParallelDfsOptions)
    tree, open_subtrees, split_nodes = _starting_point(problem, search, options)
    team = Team(search, tree, search.threads if parallel else 1, open_subtrees)
    search.in_parallel(team.work, len(team.walkers))
    open_subtrees = [subtrees for walker in team.walkers for subtrees in walker.finish()]
    search.offer_bound(max([search.gain_cutoff, *(subtrees.bound.max() for subtrees in open_subtrees)]))
    nodes = [walker.expanded for walker in team.walkers]
    search.stats["nodes"] = split_nodes + sum(nodes)
    # A run that ended before its first node may not have had time to sort them.
    if search.stats["nodes"]:
        search.frontier = to_frontier(tree.order, open_subtrees)
    if parallel:
        search.stats |= {
            "nodes_by_thread": nodes,
            "steals_by_thread": team.steals,
            "idle_seconds_by_thread": team.idle_seconds,
        }


def _starting_point(
    problem: Problem, search: Search, options: TreeOptions
) -> tuple[Tree, list[Subtrees], int]:
    """The tree, its open subtrees, and the number of nodes expanded to get them."""
    if resumed := from_frontier(search.resumed_frontier):
        return open_tree(problem, search, options, resumed[0]), resumed[1], 0
    tree = open_tree(problem, search, options)
    if not isinstance(options, ParallelDfsOptions):
        return tree, [Subtrees.single(np.empty(0, np.int32), search.bound)], 0
    split = BestFirst(search, tree, _SPLIT_MEMORY_MB)
    split.advance(enough=max(2, options.paths))
    return tree, [Subtrees.single(*entry) for entry in split.open_paths()], split.expanded


ALGORITHM = Algorithm(run)
