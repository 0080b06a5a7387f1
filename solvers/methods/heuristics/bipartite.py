"""Runs the bipartite heuristic of Riesen and Bunke, as an assignment problem with edition (Bougleux et al.).

Substituting a node costs its own substitution plus the cheapest edition of its edges into the other's. The
last row and column of the (n+1) x (m+1) matrix, which insert and delete, are subtracted from the rest.
"""

from typing import NamedTuple

import numpy as np

from solvers.kernels.arrays import Floats, Ints
from solvers.kernels.assignment import new_assignment
from solvers.methods.bounds.star_assignment import assign_in_time, offer_branch_bound, star_profits
from solvers.model.problem import Problem
from solvers.requests.options import Options
from solvers.search.launch import Algorithm
from solvers.search.state import Search


class BipartiteMap(NamedTuple):
    """Holds the map of the bipartite heuristic."""

    image: Ints
    profit: Floats  # what each source node's entry in the matrix saves


def offer_bipartite_map(problem: Problem, search: Search) -> BipartiteMap:
    """Offer the heuristic's map and return it. If the search stops first, edges do not count in it."""
    profit = star_profits(problem, search, share=1.0)
    if profit is None:
        profit = problem.node_gain
    work = new_assignment(*profit.shape)
    assign_in_time(profit, work, search.incumbent)
    search.offer_map(work.image)
    return BipartiteMap(work.image, np.where(work.image >= 0, profit[np.arange(len(profit)), work.image], 0))


def run(problem: Problem, search: Search, options: Options) -> None:
    offer_bipartite_map(problem, search)
    offer_branch_bound(problem, search)


ALGORITHM = Algorithm(run)
