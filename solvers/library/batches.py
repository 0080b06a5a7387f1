"""Provides the library's entry points for many graphs: matrices, neighbours and listed pairs."""

from collections.abc import Callable, Iterable, Mapping, Sequence, Sized
from dataclasses import replace
from functools import partial
from typing import Any, cast

from solvers.batches.batch import CheckedBatch, check_batch
from solvers.batches.records import Outcome, PackedRecords, unpack
from solvers.batches.results import BaseBatchResult, DistanceMatrix, Neighbors, PairedDistances, read_result
from solvers.batches.single import request_for_pair
from solvers.errors import InputError
from solvers.library.collection import as_batch_graphs, threads_to_use
from solvers.library.solve import solve_checked
from solvers.presentation.thumbnail import Thumbnail
from solvers.requests.checking import check_request
from solvers.requests.fields import Normalization
from solvers.search.result import Result
from solvers.search.warmup import load_for_batch


def distance_matrix(
    graphs: Iterable[Any],
    targets: Iterable[Any] | None = None,
    *,
    normalize: Normalization | None = None,
    costs: str | Mapping[str, Any] = "unit",
    method: str = "auto",
    options: Mapping[str, Any] | None = None,
    time_limit: float = 10,
    threads: int | None = None,
    seed: int = 0,
    on_progress: Callable[[int, int], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
) -> DistanceMatrix:
    """Return the distance from each of `graphs` to each of `targets`.

    Args:
        graphs: The rows: a `Collection`, or graphs in any form that `solve` takes.
        targets: The columns. By default, `graphs` again.
        normalize: A denominator, as for `solve`. The result then has `normalized` too.
        costs, method, options, seed: As for `solve`, but costs cannot be explicit matrices or vectors.
        time_limit: The seconds for each pair.
        threads: The most pairs to solve at once. By default, one for each core.
        on_progress: A function that gets the number of pairs done, and their total. It is called on the
            caller's thread.
        should_stop: A function that is polled on the caller's thread. Once it returns True, the call returns
            what is known so far.

    Returns:
        A `DistanceMatrix`, whose `distances`, `lower_bounds` and `optimal` are NumPy arrays. Its method
        `pair(row, column)` gives one pair's edit path.

    Example:
        >>> distance_matrix([{"edges": [[1, 2]]}, {"edges": [[1, 2], [2, 3]]}]).distances.tolist()
        [[0.0, 2.0], [2.0, 0.0]]
    """
    fields = {
        "graphs": graphs,
        "targets": targets,
        "normalize": normalize,
        "costs": costs,
        "method": method,
        "options": options,
        "time_limit": time_limit,
        "seed": seed,
    }
    return cast(DistanceMatrix, _solve_batch(fields, threads, on_progress, should_stop))


def nearest_neighbors(
    graphs: Iterable[Any],
    targets: Iterable[Any] | None = None,
    *,
    k: int | None = None,
    threshold: float | None = None,
    normalize: Normalization | None = None,
    costs: str | Mapping[str, Any] = "unit",
    method: str = "auto",
    options: Mapping[str, Any] | None = None,
    time_limit: float = 10,
    threads: int | None = None,
    seed: int = 0,
    on_progress: Callable[[int, int], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
) -> Neighbors:
    """Return the nearest `targets` of each of `graphs`. Give `k`, `threshold` or both.

    Args:
        graphs: The queries: a `Collection`, or graphs in any form that `solve` takes.
        targets: The graphs to search. By default, each query's neighbours are among the other `graphs`.
        k: List at most this many targets for each query. Ties go to the lower index.
        threshold: List only the targets at this distance or less.
        normalize: A denominator, as for `solve`. Each neighbour then has `normalized`, by which `k` and
            `threshold` go.
        costs, method, options, seed: As for `solve`, but costs cannot be explicit matrices or vectors.
        time_limit: The seconds for each pair.
        threads: The most pairs to solve at once. By default, one for each core.
        on_progress: A function that gets the number of pairs done, and their total. It is called on the
            caller's thread.
        should_stop: A function that is polled on the caller's thread. Once it returns True, the call returns
            what is known so far.

    Returns:
        A `Neighbors`. For each query, its `neighbors` has a list of `Neighbor` dictionaries, nearest first,
            and its `exact` tells whether that list is proved.

    Example:
        >>> path, triangle = {"edges": [[1, 2], [2, 3]]}, {"edges": [[1, 2], [2, 3], [3, 1]]}
        >>> nearest_neighbors([path], [{"nodes": [1]}, triangle], k=1).neighbors
        [[{'index': 1, 'distance': 1.0, 'lower_bound': 1.0, 'optimal': True}]]
    """
    if k is None and threshold is None:
        raise InputError("k", "give `k`, `threshold` or both")
    fields = {
        "graphs": graphs,
        "targets": targets,
        "k": k,
        "threshold": threshold,
        "normalize": normalize,
        "costs": costs,
        "method": method,
        "options": options,
        "time_limit": time_limit,
        "seed": seed,
    }
    return cast(Neighbors, _solve_batch(fields, threads, on_progress, should_stop))


def paired_distances(
    graphs: Iterable[Any],
    targets: Iterable[Any] | None,
    pairs: Iterable[Sequence[int]] | None = None,
    *,
    threshold: float | None = None,
    normalize: Normalization | None = None,
    costs: str | Mapping[str, Any] = "unit",
    method: str = "auto",
    options: Mapping[str, Any] | None = None,
    time_limit: float = 10,
    threads: int | None = None,
    seed: int = 0,
    on_progress: Callable[[int, int], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
) -> PairedDistances:
    """Return the distances of chosen pairs of graphs.

    Args:
        graphs: The sources: a `Collection`, or graphs in any form that `solve` takes.
        targets: The targets, or None to take them from `graphs` too.
        pairs: `[index in graphs, index in targets]` for each pair. By default, each graph is paired with the
            target at its own index.
        threshold: Stop each pair as soon as "its distance is at most `threshold`" is proved or disproved.
        normalize: A denominator, as for `solve`. The result then has `normalized`, by which `threshold` goes.
        costs, method, options, seed: As for `solve`, but costs cannot be explicit matrices or vectors.
        time_limit: The seconds for each pair.
        threads: The most pairs to solve at once. By default, one for each core.
        on_progress: A function that gets the number of pairs done, and their total. It is called on the
            caller's thread.
        should_stop: A function that is polled on the caller's thread. Once it returns True, the call returns
            what is known so far.

    Returns:
        A `PairedDistances`, whose `distances`, `lower_bounds`, `optimal` and `within_threshold` are in the
            order of the pairs.

    Example:
        >>> edge, path = {"edges": [[1, 2]]}, {"edges": [[1, 2], [2, 3]]}
        >>> paired_distances([edge, path], [path, path]).distances.tolist()
        [2.0, 0.0]
    """
    graphs = as_batch_graphs(graphs, "graphs")
    targets = as_batch_graphs(targets, "targets")
    pairs = _pairs_by_index(graphs, targets) if pairs is None else _as_lists(pairs)
    fields = {
        "graphs": graphs,
        "targets": targets,
        "pairs": pairs,
        "threshold": threshold,
        "normalize": normalize,
        "costs": costs,
        "method": method,
        "options": options,
        "time_limit": time_limit,
        "seed": seed,
    }
    return cast(PairedDistances, _solve_batch(fields, threads, on_progress, should_stop))


def _pairs_by_index(graphs: Any, targets: Any) -> list[tuple[int, int]] | None:
    """Pair each graph with the target at its index.

    Return None if either is not a list of graphs, which `check_batch` then reports.
    """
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
    """Return nested iterables as lists, with Python's integers in place of NumPy's."""
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, Iterable) and not isinstance(value, str):
        return [_as_lists(item) for item in value]
    return value


def _solve_batch(
    fields: dict[str, Any],
    threads: int | None,
    on_progress: Callable[[int, int], None] | None,
    should_stop: Callable[[], bool] | None,
) -> BaseBatchResult:
    """Check the `fields` of a `BatchRequest`, and solve the whole batch in this process."""
    threads = threads_to_use(threads)
    graphs = as_batch_graphs(fields["graphs"], "graphs")
    targets = as_batch_graphs(fields["targets"], "targets")
    batch = check_batch(fields | {"graphs": graphs, "targets": targets})
    load_for_batch(batch.method, batch.costs, batch.sources.largest + batch.targets.largest)
    from solvers.batches.work import Prepared, new_work

    plan = batch.plan
    work = new_work(Prepared(batch), plan, 0, unpack(b""), {}, {})
    chunks: list[PackedRecords] = []
    reported = 0

    def collect() -> None:
        """Take the records that the threads have finished, and report any progress."""
        nonlocal reported
        chunk, done, _ = work.log.drain()
        if chunk.records:
            chunks.append(chunk)
        if on_progress and done > reported:
            reported = done
            on_progress(done, plan.total)

    def watch() -> None:
        if should_stop and should_stop():
            work.solver.halt()
        collect()

    work.run(threads, watch)
    collect()
    # After a stop, the pairs that were under way keep the bounds that they had reached.
    chunks.append(PackedRecords.of(paused.outcome for paused in work.solver.paused.values()))
    pieces = [unpack(chunk.records) for chunk in chunks]
    # The caller may change the result's list, so it gets a copy.
    heading = batch.heading._replace(target_names=batch.heading.target_names.copy())
    result = read_result(plan, heading, pieces, range(plan.rows), work.log.done, True)
    result._find_pair = partial(_solve_pair, batch, chunks)
    result._thumbnails = partial(_draw_targets, batch)
    return result


def _draw_targets(batch: CheckedBatch, indices: list[int]) -> list[Thumbnail]:
    from solvers.presentation.drawing.thumbnails import thumbnails

    return thumbnails(batch.targets.graphs.pack, indices)


def _solve_pair(batch: CheckedBatch, chunks: list[PackedRecords], row: int, column: int) -> Result:
    """Return one pair's result with its edit path, from the batch's node map if it has one."""
    # Indexing a range counts a negative index from the end, and raises IndexError as a list would.
    row = range(len(batch.sources))[row]
    column = range(len(batch.targets))[column]
    source, target = batch.sources.graphs[row], batch.targets.graphs[column]
    outcome = _recorded_outcome(batch, chunks, row, column)
    is_reversed = batch.plan.mirrored and column < row
    if batch.costs.implied:
        source = replace(source, notes={**source.notes, "implied": batch.costs.implied})
    fields, checkpoint = request_for_pair(
        batch.request, source, target, outcome, is_reversed=is_reversed, settled_costs=batch.costs.settled
    )
    checked = check_request({"source": source, "target": target, **fields})
    if checkpoint is None:
        return solve_checked(checked)
    from solvers.batches.stored_map import result_from_map  # It loads kernels, which the batch has compiled.

    return result_from_map(checked, checkpoint["image"], checkpoint["lower_bound"], batch.request.time_limit)


def _recorded_outcome(
    batch: CheckedBatch, chunks: list[PackedRecords], row: int, column: int
) -> Outcome | None:
    """Return what the batch recorded for a pair, or None if it recorded nothing."""
    place = batch.place_of(row, column)
    if place is None:
        return None
    for chunk in chunks:
        outcome = chunk.find(*place)
        if outcome is not None:
            return outcome
    return None
