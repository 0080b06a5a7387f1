"""Builds the programs of `blp`: maximise `gain . v` over binary `v`, subject to `matrix v <= limit`.

`x[i, k]` substitutes nodes and `y[ij, kl]` lays a source edge on a target arc. The paper's variables for
deletion and insertion are the slacks of its equalities, and pairs that can gain nothing have no `y`.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, vstack

from solvers.kernels.arrays import Floats, Ints
from solvers.model.numbering import arc_tails
from solvers.model.problem import Problem


class Program(NamedTuple):
    """Holds a binary linear program."""

    gain: Floats  # of all `x` row by row, then of all `y`
    matrix: csr_array
    limit: Floats
    allowed: Floats  # each variable's upper bound
    ends: tuple[Ints, Ints]  # the two `x` that each `y` needs

    def solution(self, image: Ints, columns: int) -> Floats:
        """Return the variables' values for a map."""
        x = (image[:, None] == np.arange(columns)).ravel()
        return np.concatenate([x, x[self.ends[0]] & x[self.ends[1]]]).astype(float)


def build_program(problem: Problem, oriented: bool) -> Program:
    """Return the oriented program, or else that of Lerouge et al."""
    source, target = problem.source, problem.target
    rows, columns = problem.node_gain.shape
    allowed = problem.node_gain > problem.forbidden
    tails, other_tails = arc_tails(source.start).astype(np.int64), arc_tails(target.start).astype(np.int64)
    edges = np.flatnonzero(tails < source.neighbor)
    edge_gain = problem.edge_gain[np.ix_(source.kind[edges], target.kind)]
    edge_gain *= allowed[np.ix_(tails[edges], other_tails)]
    edge_gain *= allowed[np.ix_(source.neighbor[edges], target.neighbor)]
    edge, arc = np.nonzero(edge_gain)
    i, j, k, l = tails[edges[edge]], source.neighbor[edges[edge]], other_tails[arc], target.neighbor[arc]
    ik, jl = i * columns + k, j.astype(np.int64) * columns + l
    x, y = np.arange(allowed.size), allowed.size + np.arange(len(edge))
    variables = len(x) + len(y)
    at_most_one = [_sums(x // columns, x, variables), _sums(x % columns, x, variables)]
    if oriented:
        both, under = np.concatenate([y, y]), np.concatenate([ik, jl])
        by_source_edge = _sums(under * rows + np.concatenate([j, i]), both, variables, under)
        by_target_edge = _sums(under * columns + np.concatenate([l, k]), both, variables, under)
        at_most_x = [by_source_edge, by_target_edge]
    else:
        at_most_one += [
            _sums(edge, y, variables),
            _sums(np.minimum(k, l) * columns + np.maximum(k, l), y, variables),
        ]
        at_most_x = [_sums(y, y, variables, ik), _sums(y, y, variables, jl)]
    matrix = vstack(at_most_one + at_most_x, format="csr")
    limit = np.arange(matrix.shape[0]) < sum(block.shape[0] for block in at_most_one)
    gain = np.concatenate([(problem.node_gain * allowed).ravel(), edge_gain[edge, arc]])
    return Program(gain, matrix, limit.astype(float), np.append(allowed, np.ones(len(y))), (ik, jl))


def _sums(
    group: np.ndarray, members: np.ndarray, variables: int, less: np.ndarray | None = None
) -> csr_array:
    """Return a row for each group: the sum of its members, minus the one variable in `less`, if given."""
    _, first, row = np.unique(group, return_index=True, return_inverse=True)
    shape = len(first), variables
    sums = csr_array((np.ones(len(members)), (row, members)), shape)
    if less is None:
        return sums
    return sums - csr_array((np.ones(len(first)), (np.arange(len(first)), less[first])), shape)
