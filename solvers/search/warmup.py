"""Loads or compiles kernels ahead of a search, so that neither counts against its time."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cache

from solvers.costs.metrics import LIBRARIES, libraries_for
from solvers.costs.resolve import ResolvedCosts
from solvers.errors import CacheError
from solvers.graphs.graph import Graph
from solvers.requests.catalogue import METHODS, Method
from solvers.requests.checking import CheckedRequest
from solvers.runtime.forking import importing

_RUNNER, _BATCH_WORK = "solvers.search.runner", "solvers.batches.work"
TINY_METHOD = "solvers.methods.auto.tiny"


def _all_modules() -> list[str]:
    stages = [stage.module for method in METHODS.values() for stage in method.stages]
    return [_RUNNER, _BATCH_WORK, TINY_METHOD, *stages, *LIBRARIES.values()]


def _common_modules() -> list[str]:
    """Return what the commonest jobs need: single pairs that `auto` solves with the dense back end."""
    return [_RUNNER, *(stage.module for stage in METHODS["auto"].stages if not stage.is_sparse)]


def warm_up(
    announce: Callable[[str], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
    *,
    only_common: bool = False,
) -> None:
    """Load every kernel, compiling those that the cache lacks, until `should_stop` says to give up.

    `announce` is called with a message if there is something to compile. `only_common` leaves out all that
    the commonest jobs do not need.
    """
    from solvers.kernels.loading import Abandoned, load, notice

    notice.announce = announce or notice.announce
    with importing, suppress(Abandoned):
        load(*(_common_modules() if only_common else _all_modules()), should_stop=should_stop)


def is_all_compiled() -> bool:
    """Return whether `warm_up` would find every kernel in the cache."""
    from solvers.kernels.loading import not_compiled

    return not not_compiled(_all_modules())


def compile_missing(should_stop: Callable[[], bool]) -> None:
    """Compile what `warm_up` would, and load nothing. What this leaves undone, `warm_up` does."""
    from solvers.kernels.loading import Abandoned, compile_elsewhere, not_compiled

    with suppress(Abandoned, OSError):
        compile_elsewhere(not_compiled(_all_modules()), should_stop, quietly=True)


def wait_for_compiler(keep_waiting: Callable[[float], bool]) -> None:
    """Make this process and its forks wait for missing kernels that another process compiles.

    `keep_waiting` is polled with the seconds waited since its last call, and says whether they may yet come.
    """
    from solvers.kernels.cache import writable_root
    from solvers.kernels.loading import other_process

    writable_root()  # If it has to be a temporary folder, then all forks must have the same.
    other_process.keep_waiting = keep_waiting


def compile_all(*, portable: bool) -> str:
    """Put every kernel in the cache, for this processor or for its family, and return a summary.

    Raise `CacheError` if that fails.
    """
    from solvers.kernels import processors
    from solvers.kernels.cache import cache_root, require_writable
    from solvers.kernels.loading import compile_elsewhere, not_compiled

    processor = processors.portable() if portable else processors.native()
    missing = not_compiled(_all_modules(), processor)
    if not missing:
        return f"All kernels for {processor.name} were compiled already."
    require_writable()
    if not compile_elsewhere(missing, lambda: False, processor):
        raise CacheError("A compiling process died, as it does when memory runs out. Run the command again.")
    return f"Compiled {len(missing)} modules of kernels for {processor.name} into {cache_root()}."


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
