"""Starts a search of a request on a chosen back end, for the tests of one part of a method."""

import math

from solvers.requests.checking import check_request
from solvers.search.backend import DenseBackend
from solvers.search.sparse_backend import SparseBackend
from solvers.search.stopping import StoppingRules
from tests.support.folding import fold_request


def backend_and_search(request, is_sparse):
    checked = check_request(request)
    if is_sparse:
        graphs = checked.labelled_source, checked.labelled_target
        backend = SparseBackend(*graphs, checked.costs, checked.constraints)
    else:
        backend = DenseBackend(fold_request(checked))
    return backend, backend.new_search(StoppingRules(math.inf))


def best_distance(search):
    return search.problem.fixed_cost + search.problem.base_cost - search.best_gain
