"""Writes a pair's result from the map that a batch kept. Unlike `single`, it loads compiled code."""

import math
import time

from solvers.requests.checking import CheckedRequest
from solvers.search.backend import choose_backend
from solvers.search.reporter import Reporter
from solvers.search.result import Result
from solvers.search.shared_ids import start_from_ids
from solvers.search.stopping import StoppingRules


def result_from_map(
    checked: CheckedRequest, image: list[int], lower_bound: float, seconds: float = math.inf
) -> Result:
    """Return the result that has the edit path of this map, or of one as good that keeps more ids.

    No method runs, and `lower_bound` must be proved.

    `seconds` is the time that the batch gave the pair, so that its costs are computed as they were then.
    """
    started = time.monotonic()
    backend = choose_backend(
        checked.method, checked.labelled_source, checked.labelled_target, checked.costs, seconds=seconds
    )
    # The search never starts. It holds the map, and rounds the bound to the pair's own granularity.
    search = backend.new_search(StoppingRules(seconds=0.0))
    same_id = None
    if checked.method.name == "auto":
        same_id = start_from_ids(backend, search, checked.source, checked.target, checked.costs.node)
    search.offer_map(backend.folded.problem_image(list(enumerate(image))))
    search.offer_lower_bound(lower_bound)
    return Reporter(checked, backend, search, started, lower_bound, same_id).final(was_stopped=False)
