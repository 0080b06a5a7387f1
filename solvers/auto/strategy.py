"""Chooses what to run, and in which order."""

from solvers.auto.annealing import anneal
from solvers.auto.frontier import Frontier, Subtree, restored
from solvers.auto.relaxation import size_of
from solvers.auto.tree import Tree
from solvers.bounds.branch import offer_branch_bound
from solvers.kernels.rng import new_rng
from solvers.options import Options
from solvers.problem import Problem
from solvers.search import Search

_LARGEST_RELAXATION = 3_000_000


def run(problem: Problem, search: Search, options: Options) -> None:
    image = offer_branch_bound(problem, search)
    search.offer_map(image)
    if search.should_stop:
        return
    unit = float(problem.edge_gain.max()) or 1.0
    anneal(problem, search.incumbent, new_rng(search.seed), image, 100, 0.25 * unit, 0.1 * unit)
    if search.should_stop:
        return
    tree = Tree(problem, search) if size_of(problem) <= _LARGEST_RELAXATION else None
    frontier = Frontier(search.threads, restored(search.resumed_frontier) or [Subtree(search.bound, ())])

    def work(thread: int) -> None:
        rng = new_rng(search.seed, thread + 1)
        while not search.should_stop:
            if not tree:
                anneal(problem, search.incumbent, rng, search.best_image(), 3000, 0.3 * unit, 0.1 * unit)
            elif subtree := frontier.take(thread, 0.002):
                search.offer_bound(
                    max(frontier.finish(thread, tree.expand(subtree, rng)), search.needed_gain)
                )
            elif frontier.is_empty():
                return

    search.in_parallel(work)
    if tree:
        search.frontier = frontier.saved(search.needed_gain)
        search.stats |= {"nodes": tree.nodes, "steals": frontier.steals}
