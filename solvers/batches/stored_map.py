"""Writes a pair's result from the map that a batch kept. Unlike `single`, it loads compiled code."""

import math
import time

from solvers.requests.checking import CheckedRequest
from solvers.search.backend import choose_backend
from solvers.search.reporter import Reporter
from solvers.search.result import Result
from solvers.search.stopping import StoppingRules


def result_from_map(
    checked: CheckedRequest, image: list[int], lower_bound: float, seconds: float = math.inf
) -> Result:
    """Return the result that has this map's edit path and this proved bound. No method runs.

    `seconds` is the time that the batch gave the pair, so that its costs are computed as they were then.
    """
    started = time.monotonic()
    backend = choose_backend(
        checked.method, checked.labelled_source, checked.labelled_target, checked.costs, seconds=seconds
    )
    # The search never starts. It holds the map, and rounds the bound to the pair's own granularity.
    search = backend.new_search(StoppingRules(seconds=0.0))
    search.offer_map(backend.folded.problem_image(list(enumerate(image))))
    search.offer_lower_bound(lower_bound)
    return Reporter(checked, backend, search, started, lower_bound).final(was_stopped=False)
