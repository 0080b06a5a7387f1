"""The library's entry points for many graphs."""

from collections.abc import Callable, Iterable, Mapping, Sequence, Sized
from dataclasses import replace
from functools import partial
from typing import Any, cast

from solvers.batches.batch import CheckedBatch, check_batch
from solvers.batches.records import Chunk, unpack
from solvers.batches.results import BatchResult, DistanceMatrix, Neighbors, PairedDistances, read_result
from solvers.batches.single import checkpoint_of, pair_fields
from solvers.errors import InputError
from solvers.library.collection import as_batch_graphs
from solvers.library.solve import solve_checked
from solvers.requests.checking import check_request
from solvers.runtime.cores import usable_cores
from solvers.search.result import Result
from solvers.search.warmup import load_for_batch


def distance_matrix(
    graphs: Iterable[Any],
    targets: Iterable[Any] | None = None,
    *,
    costs: str | Mapping[str, Any] = "unit",
    method: str = "auto",
    options: Mapping[str, Any] | None = None,
    time_limit: float = 10,
    threads: int | None = None,
    seed: int = 0,
    on_progress: Callable[[int, int], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
) -> DistanceMatrix:
    """The distance from each of `graphs` to each of `targets`, or to each other if there are none.

    `time_limit` is for each pair, and each of `threads` solves one pair at a time. Both callbacks run on
    this thread: `on_progress(done, total)` counts pairs, and True from `should_stop()` returns what is known.

    >>> distance_matrix([{"edges": [[1, 2]]}, {"edges": [[1, 2], [2, 3]]}]).distances.tolist()
    [[0.0, 2.0], [2.0, 0.0]]
    """
    return cast(DistanceMatrix, _solve(**locals()))


def nearest_neighbors(
    graphs: Iterable[Any],
    targets: Iterable[Any] | None = None,
    *,
    k: int | None = None,
    threshold: float | None = None,
    costs: str | Mapping[str, Any] = "unit",
    method: str = "auto",
    options: Mapping[str, Any] | None = None,
    time_limit: float = 10,
    threads: int | None = None,
    seed: int = 0,
    on_progress: Callable[[int, int], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
) -> Neighbors:
    """For each of `graphs`, its `k` nearest `targets`, those within `threshold`, or the `k` nearest of those.

    Ties go to the lower index. Without `targets`, a graph's neighbours are among the other `graphs`.
    The rest is as for `distance_matrix`.

    >>> path, triangle = {"edges": [[1, 2], [2, 3]]}, {"edges": [[1, 2], [2, 3], [3, 1]]}
    >>> nearest_neighbors([path], [{"nodes": [1]}, triangle], k=1).neighbors
    [[{'index': 1, 'distance': 1.0, 'lower_bound': 1.0, 'optimal': True}]]
    """
    if k is None and threshold is None:
        raise InputError("k", "give `k`, `threshold` or both")
    return cast(Neighbors, _solve(**locals()))


def paired_distances(
    graphs: Iterable[Any],
    targets: Iterable[Any] | None,
    pairs: Iterable[Sequence[int]] | None = None,
    *,
    threshold: float | None = None,
    costs: str | Mapping[str, Any] = "unit",
    method: str = "auto",
    options: Mapping[str, Any] | None = None,
    time_limit: float = 10,
    threads: int | None = None,
    seed: int = 0,
    on_progress: Callable[[int, int], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
) -> PairedDistances:
    """The distances of the `[row, column]` `pairs`, or of each graph and the target at its index.

    With `threshold`, a pair stops once it is decided. The rest is as for `distance_matrix`.

    >>> edge, path = {"edges": [[1, 2]]}, {"edges": [[1, 2], [2, 3]]}
    >>> paired_distances([edge, path], [path, path]).distances.tolist()
    [2.0, 0.0]
    """
    fields = locals() | {
        "graphs": as_batch_graphs(graphs, "graphs"),
        "targets": as_batch_graphs(targets, "targets"),
    }
    fields["pairs"] = (
        _pairs_by_index(fields["graphs"], fields["targets"]) if pairs is None else _as_lists(pairs)
    )
    return cast(PairedDistances, _solve(**fields))


def _pairs_by_index(graphs: Any, targets: Any) -> list[tuple[int, int]] | None:
    if targets is None:
        raise InputError("pairs", "give `targets`, `pairs` or both")
    if not (isinstance(graphs, Sized) and isinstance(targets, Sized)):
        return None
    if len(graphs) != len(targets):
        reason = (
            f"has {len(targets):,} graphs, and `graphs` has {len(graphs):,}; give as many, or give `pairs`"
        )
        raise InputError("targets", reason)
    return [(index, index) for index in range(len(graphs))]


def _as_lists(value: Any) -> Any:
    """With Python's integers for NumPy's."""
    if hasattr(value, "tolist"):
        return value.tolist()
    return (
        list(map(_as_lists, value)) if isinstance(value, Iterable) and not isinstance(value, str) else value
    )


def _solve(
    threads: int | None,
    on_progress: Callable[[int, int], None] | None,
    should_stop: Callable[[], bool] | None,
    **fields: Any,
) -> BatchResult:
    if threads is not None and (type(threads) is not int or threads < 1):
        raise InputError("threads", "should be a whole number of at least 1")
    batch = check_batch(
        fields | {name: as_batch_graphs(fields[name], name) for name in ("graphs", "targets")}
    )
    load_for_batch(batch.method, batch.costs, batch.sources.largest + batch.targets.largest)
    from solvers.batches.work import Prepared, new_work

    plan = batch.plan
    work = new_work(Prepared(batch), plan, 0, unpack(b""), {}, {})
    chunks: list[Chunk] = []
    reported = 0

    def collect() -> None:
        nonlocal reported
        chunk, done, _ = work.journal.drain()
        if chunk.records:
            chunks.append(chunk)
        if on_progress and done > reported:
            reported = done
            on_progress(done, plan.total)

    def watch() -> None:
        if should_stop and should_stop():
            work.solver.halt()
        collect()

    work.run(min(threads or usable_cores(), usable_cores()), watch)
    collect()
    chunks.append(Chunk.of(paused.outcome for paused in work.solver.paused.values()))
    pieces = [unpack(chunk.records) for chunk in chunks]
    heading = batch.heading._replace(target_names=batch.heading.target_names.copy())
    result = read_result(plan, heading, pieces, range(plan.rows), work.journal.done, True)
    result._find_pair = partial(_solve_pair, batch, chunks)
    return result


def _solve_pair(batch: CheckedBatch, chunks: list[Chunk], row: int, column: int) -> Result:
    row, column = range(len(batch.sources))[row], range(len(batch.targets))[column]
    source, target = batch.sources.graphs[row], batch.targets.graphs[column]
    place = batch.place_of(row, column)
    is_reversed = batch.plan.mirrored and column < row
    found = (chunk.find(*place) for chunk in chunks) if place else ()
    checkpoint = checkpoint_of(next(filter(None, found), None), is_reversed, len(source.ids))
    request = batch.request
    if batch.costs.implied:
        source = replace(source, notes={**source.notes, "implied": batch.costs.implied})
    if source.notes or target.notes:  # What a writer added is compared, or not, as in the whole collection.
        request = request.model_copy(update={"costs": batch.costs.settled()})
    fields = pair_fields(request, (source, target), checkpoint is not None)
    checked = check_request({"source": source, "target": target, **fields})
    return solve_checked(checked, checkpoint=checkpoint)
