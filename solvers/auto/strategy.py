"""Chooses what to run, and in which order."""

from solvers.bounds.branch import offer_branch_bound
from solvers.methods import Options
from solvers.problem import Problem
from solvers.search import Search


def run(problem: Problem, search: Search, options: Options) -> None:
    search.offer_map(offer_branch_bound(problem, search))
