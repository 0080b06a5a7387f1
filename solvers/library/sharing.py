"""Gives the service's workers the two roles in a shared search. Importing this loads no kernels."""

import math
from typing import TYPE_CHECKING, Any

from solvers.requests.checking import CheckedRequest
from solvers.search.warmup import load_modules

if TYPE_CHECKING:
    from solvers.methods.auto.sharing.coordinator import Coordinator
    from solvers.methods.auto.sharing.helper import Helper
    from solvers.search.state import Search


def new_coordinator(search: "Search") -> "Coordinator":
    """Return the coordinator of a running search of `auto`."""
    load_modules("solvers.methods.auto.sharing.coordinator")
    from solvers.methods.auto.sharing.coordinator import Coordinator

    return Coordinator(search)


def new_helper(
    checked: CheckedRequest, *, threads: int, seconds: float, seed: int, checkpoint: dict[str, Any] | None
) -> "Helper":
    """Return a helper for this request that has not started yet. It has the map of `checkpoint`."""
    load_modules("solvers.methods.auto.sharing.helper", "solvers.search.runner")
    from solvers.methods.auto.sharing.helper import Helper
    from solvers.search.backend import choose_backend
    from solvers.search.runner import stopping_rules

    graphs = checked.labelled_source, checked.labelled_target
    backend = choose_backend(checked.method, *graphs, checked.costs, checked.constraints, seconds)
    # The coordinator ends the job. Only the threshold matters here, as it prunes.
    rules = stopping_rules(checked, seconds)._replace(seconds=seconds, stall_limit=math.inf, gap=0.0)
    search = backend.new_search(rules, min(checked.request.threads or threads, threads), seed)
    if search.is_sparse:
        load_modules("solvers.methods.auto.large.strategy")
    if checkpoint:
        search.offer_map(backend.folded.problem_image(list(enumerate(checkpoint["image"]))))
    return Helper(search)
