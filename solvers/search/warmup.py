"""Loads or compiles kernels ahead of a search, so that neither counts against its time."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cache

from solvers.costs.metrics import LIBRARIES, libraries_for
from solvers.costs.resolve import ResolvedCosts
from solvers.graphs.graph import Graph
from solvers.requests.catalogue import METHODS, Method
from solvers.requests.checking import CheckedRequest
from solvers.runtime.forking import importing

_RUNNER, _BATCH_WORK = "solvers.search.runner", "solvers.batches.work"


def warm_up(
    announce: Callable[[str], None] | None = None, should_stop: Callable[[], bool] | None = None
) -> None:
    """Load every kernel, compiling those that the cache lacks, until `should_stop` says to give up.

    `announce` is called with a message if there is something to compile.
    """
    from solvers.kernels.loading import Abandoned, load, notice

    notice.announce = announce or notice.announce
    stages = [stage.module for method in METHODS.values() for stage in method.stages]
    with importing, suppress(Abandoned):
        load(_RUNNER, _BATCH_WORK, *stages, *LIBRARIES.values(), should_stop=should_stop)


def load_for_pair(checked: CheckedRequest) -> None:
    """Load what the request's first stage needs.

    Later stages are loaded when they are reached, which for most tiny pairs is never.
    """
    nodes = max(len(checked.source.ids), len(checked.target.ids))
    is_sparse = checked.method.is_sparse_for(checked.source, checked.target)
    load_modules(_RUNNER, *checked.method.modules_for(nodes, is_sparse)[:1], *_libraries(checked.costs))


def load_for_batch(method: Method, costs: ResolvedCosts, graphs: Iterable[Graph]) -> None:
    """Load the batch's kernels and every stage of `method` that these graphs can reach."""
    has_large = any(method.is_sparse_for(graph, graph) for graph in graphs)
    stages = [stage.module for stage in method.stages if has_large or not stage.is_sparse]
    load_modules(_BATCH_WORK, *stages, *_libraries(costs))


def _libraries(costs: ResolvedCosts) -> set[str]:
    return libraries_for(costs.node.rule.terms + costs.edge.rule.terms)


@cache
def load_modules(*modules: str) -> None:
    """Import these modules, first compiling the kernels that the cache lacks."""
    with importing:
        from solvers.kernels.loading import load  # and with it Numba, which checking a request does without

        load(*modules)
