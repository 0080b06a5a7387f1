"""Folds a request into its dense problem, for the tests of what works on one."""

from solvers.model.graph_arrays import graph_arrays
from solvers.search.backend import fold_densely


def fold_request(checked):
    return fold_densely(
        graph_arrays(checked.labelled_source),
        graph_arrays(checked.labelled_target),
        checked.costs,
        checked.constraints,
    )
