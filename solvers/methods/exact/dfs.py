"""Runs anytime depth-first search, ADF, or its parallel form, PDFS (Abu-Aisheh et al.)."""

import time
from threading import Condition

import numpy as np

from solvers.methods.exact.best_first import BestFirst
from solvers.methods.exact.dfs_thread import DfsThread
from solvers.methods.exact.partial_maps import PartialMapTree, new_tree
from solvers.methods.exact.subtrees import Subtrees, from_frontier, to_frontier
from solvers.model.problem import Problem
from solvers.requests.options import ParallelDfsOptions, TreeOptions
from solvers.search.launch import Algorithm
from solvers.search.state import Search

# The best-first split seldom stores more than a few thousand nodes; at this much memory it ends early.
_SPLIT_MEMORY_MB = 16


class DfsPool:
    """Shares a tree among threads. Work moves between them under one lock, so `_bounds` covers all of it."""

    def __init__(
        self, search: Search, tree: PartialMapTree, threads: int, open_subtrees: list[Subtrees]
    ) -> None:
        self._search = search
        self.searchers = [DfsThread(search, tree) for _ in range(threads)]
        ranked = sorted(open_subtrees, key=lambda subtrees: -subtrees.bound.max())
        for thread, searcher in enumerate(self.searchers):
            searcher.take(ranked[thread::threads])
        self._bounds = [searcher.bound for searcher in self.searchers]
        self._loads = [searcher.load for searcher in self.searchers]
        self._idle: list[int] = []
        self._over = False
        self._changed = Condition()
        self.steals = [0] * threads
        self.idle_seconds = [0.0] * threads

    def work(self, thread: int) -> None:
        """Search as this thread until no thread has work, or the search stops."""
        searcher = self.searchers[thread]
        try:
            while not (self._over or self._search.should_stop):
                if searcher.has_work:
                    searcher.advance()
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
            given = self.searchers[thread].give_half() if self._idle and heaviest else []
            if given:
                taker = self._idle.pop(0)
                self.searchers[taker].take(given)
                self.steals[taker] += 1
                self._publish(taker)
                self._publish(thread)
                self._changed.notify_all()
            bound = max(self._bounds)
        self._search.offer_bound(max(bound, self._search.gain_cutoff))

    def _publish(self, thread: int) -> None:
        self._bounds[thread], self._loads[thread] = self.searchers[thread].bound, self.searchers[thread].load

    def _wait_for_work(self, thread: int) -> None:
        """Wait until another thread gives this one work. The last thread to become idle ends the search."""
        started = time.monotonic()
        with self._changed:
            self._idle.append(thread)
            self._over |= len(self._idle) == len(self.searchers)
            self._changed.wait_for(lambda: self._over or thread not in self._idle)
        self.idle_seconds[thread] += time.monotonic() - started


def run(problem: Problem, search: Search, options: TreeOptions) -> None:
    """Search depth first, and save the subtrees that are still open at the end."""
    parallel = isinstance(options, ParallelDfsOptions)
    tree, open_subtrees, split_nodes = _starting_point(problem, search, options)
    pool = DfsPool(search, tree, search.threads if parallel else 1, open_subtrees)
    search.in_parallel(pool.work, len(pool.searchers))
    open_subtrees = [subtrees for searcher in pool.searchers for subtrees in searcher.finish()]
    search.offer_bound(max([search.gain_cutoff, *(subtrees.bound.max() for subtrees in open_subtrees)]))
    nodes = [searcher.expanded for searcher in pool.searchers]
    search.stats["nodes"] = split_nodes + sum(nodes)
    # A run that ended before its first node may not have had time to order the source nodes.
    if search.stats["nodes"]:
        search.frontier = to_frontier(tree.order, open_subtrees)
    if parallel:
        search.stats |= {
            "nodes_by_thread": nodes,
            "steals_by_thread": pool.steals,
            "idle_seconds_by_thread": pool.idle_seconds,
        }


def _starting_point(
    problem: Problem, search: Search, options: TreeOptions
) -> tuple[PartialMapTree, list[Subtrees], int]:
    """Return the tree, its open subtrees, and the number of nodes expanded to get them."""
    resumed = from_frontier(search.resumed_frontier)
    if resumed:
        order, open_subtrees = resumed
        return new_tree(problem, search, options, order), open_subtrees, 0
    tree = new_tree(problem, search, options)
    if not isinstance(options, ParallelDfsOptions):
        return tree, [Subtrees.single(np.empty(0, np.int32), search.bound)], 0
    split = BestFirst(search, tree, _SPLIT_MEMORY_MB)
    split.advance(enough=max(2, options.paths))
    return tree, [Subtrees.single(*entry) for entry in split.open_paths()], split.expanded


ALGORITHM = Algorithm(run)
