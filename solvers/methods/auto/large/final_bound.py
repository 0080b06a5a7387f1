"""Finishes a proof whose bounds have met but for rounding, while the costs' granularity is unknown."""

import time

from solvers.methods.auto.large.size_limits import can_compute_all_costs
from solvers.model.granularity import UNKNOWN_GRANULARITY
from solvers.model.sparse.exactness import SampledCosts
from solvers.search.sparse_backend import SparseSearch

_MET_ROUNDING_ERRORS = 4  # each search that a bound passes through adds one
_MAX_SECONDS = 2.0  # The search has ended, so a request to stop is no longer seen.


def round_final_bound(search: SparseSearch) -> None:
    """Compute all costs if that is quick, and round the bound to the granularity that they show."""
    pair, problem, callback = search.pair, search.problem, search.pair.callback
    have_met = search.bound <= search.best_gain + _MET_ROUNDING_ERRORS * problem.rounding_error
    if not (have_met and problem.cost_granularity == UNKNOWN_GRANULARITY and can_compute_all_costs(search)):
        return
    deadline = time.monotonic() + _MAX_SECONDS
    callback.is_late = lambda: time.monotonic() > deadline
    try:
        for records in (pair.nodes, pair.edges):
            if records.needs_callback:
                SampledCosts(pair.on_demand, records, callback).all_costs()
    finally:
        callback.is_late = lambda: False
    callback.raise_error()
    if time.monotonic() <= deadline:
        search.settle_precision()
        search.offer_bound(search.bound)
