"""Folds a request into its dense problem, for the tests of what works on one."""

from solvers.search.backend import fold_densely


def fold_request(checked):
    return fold_densely(checked.labelled_source, checked.labelled_target, checked.costs, checked.constraints)
