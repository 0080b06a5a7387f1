"""Chooses what to run, and in which order."""

import math

from solvers.auto.alignment import likeness_map
from solvers.auto.frontier import Frontier, Subtree, restored
from solvers.auto.improver import Improver, typical_edge_gain
from solvers.auto.isomorphism import offer_isomorphism
from solvers.auto.relaxation import count_variables
from solvers.auto.small import search_small
from solvers.auto.tree import Explorer, Tree
from solvers.bounds.branch import offer_branch_bound
from solvers.options import Options
from solvers.problem import Problem
from solvers.search import Search

_FEW_NODES = 12
_OPENING_NODES = 600  # about a millisecond

# Sizes of the relaxation, in variables and slots.
_SMALL = 20_000  # the root is over before a second thread could help with it
_LARGE = 100_000  # slow enough to try the heuristics for nearly equal graphs first
_TOO_LARGE = 2_500_000
_MANY_PAIRS = 1_200_000  # of nodes: even one assignment can take seconds

_SECONDS_TO_BUILD = 100e-9  # for each unit of size; building cannot be interrupted
_BYTES_A_THREAD = 90  # for each unit of size
_BYTES_FOR_THREADS = 500 << 20


def opening(problem: Problem, search: Search) -> None:
    if max(problem.node_gain.shape) <= _FEW_NODES:
        search.stats["nodes"] = search_small(problem, search.incumbent, _OPENING_NODES)


def run(problem: Problem, search: Search, options: Options) -> None:
    (n, m), unit = problem.node_gain.shape, typical_edge_gain(problem)
    if n == m and len(problem.source.kind) == len(problem.target.kind):
        offer_isomorphism(problem, search)
    if search.should_stop:
        return
    size = sum(count_variables(problem, _TOO_LARGE))
    improvers = [Improver(problem, search, unit, thread) for thread in range(search.threads)]
    if size >= _TOO_LARGE and n * m > _MANY_PAIRS:
        return _search_locally(problem, search, improvers, from_nothing=True)
    search.offer_map(offer_branch_bound(problem, search))
    if size > _LARGE and not search.should_stop:
        improvers[0].repair(likeness_map(problem, search, unit, greedy=False))
    elif not search.should_stop:
        improvers[0].polish(search.best_image(), effort=8)
    if search.should_stop:
        return
    if size < _TOO_LARGE and search.seconds_left > (size + n * m / 4) * _SECONDS_TO_BUILD:
        _branch_and_bound(problem, search, improvers, size)
    else:
        _search_locally(problem, search, improvers, from_nothing=False)


def _search_locally(problem: Problem, search: Search, improvers: list[Improver], from_nothing: bool) -> None:
    """With `from_nothing`, one thread first finds a map, and another a bound."""
    # Each thread may hold a table of all pairs of nodes.
    threads = min(search.threads, max(1, _BYTES_FOR_THREADS // problem.node_gain.nbytes))

    def work(thread: int) -> None:
        improver = improvers[thread]
        if from_nothing and thread == 0:
            improver.repair(likeness_map(problem, search, improver.unit, greedy=True))
        if from_nothing and thread == threads - 1 and not search.should_stop:
            search.offer_map(offer_branch_bound(problem, search))
        while not search.should_stop:
            improver.from_best()

    search.in_parallel(work, threads)


def _branch_and_bound(problem: Problem, search: Search, improvers: list[Improver], size: int) -> None:
    tree = Tree(problem, search, improvers[0].unit)
    explorers = [Explorer(tree, improver) for improver in improvers]
    root, subtrees = Subtree(search.bound, ()), restored(search.resumed_frontier)
    if subtrees and subtrees[0].decisions:
        explorers[0].expand(root)  # resumed subtrees start from the root's iterate
    elif size <= _SMALL:
        subtrees = explorers[0].expand(root)
    else:
        subtrees = [root]
    frontier = Frontier(search.threads, subtrees)
    search.offer_bound(max([search.needed_gain, *(subtree.bound for subtree in subtrees)]))
    room = max(1, _BYTES_FOR_THREADS // ((size + 1) * _BYTES_A_THREAD))

    def work(thread: int) -> None:
        if thread < room:
            explorers[thread].explore(frontier, thread, math.inf)
        else:
            while not search.should_stop and not frontier.is_empty():
                improvers[thread].from_best()

    if subtrees and not search.should_stop:
        search.in_parallel(work)
    search.frontier = frontier.saved(search.needed_gain)
    search.stats |= {"nodes": sum(explorer.nodes for explorer in explorers), "steals": frontier.steals}
