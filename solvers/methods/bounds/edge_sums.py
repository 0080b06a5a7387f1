"""Sums costs over the edges at each node, for methods that are defined on costs rather than gains."""

import numpy as np

from solvers.kernels.arrays import Floats
from solvers.model.numbering import arc_tails
from solvers.model.problem import Adjacency, Problem


def star_costs(graph: Adjacency, edge_cost: Floats) -> Floats:
    """Return what removing the edges at each node costs, given that cost by kind."""
    return np.bincount(arc_tails(graph.start), edge_cost[graph.kind], len(graph.kind_at)).astype(float)


def summing_error(problem: Problem) -> float:
    """Return a bound on the rounding error of a sum of costs over all nodes and edges."""
    terms = sum(len(graph.start) + len(graph.neighbor) for graph in (problem.source, problem.target))
    return terms * float(np.finfo(float).eps) * problem.base_cost
