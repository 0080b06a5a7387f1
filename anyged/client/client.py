"""Provides `Client`, which submits work to a service."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, Self

from anyged.client.bodies import each_sendable, encode, post, to_sendable
from anyged.client.collections import KeptCollection, OnProgress, Upload, attach_note
from anyged.client.connection import Connection, ServiceError
from anyged.client.jobs import Batch, Job
from solvers.search.result import Result

NodePairs = Iterable[Sequence[Any]]
Normalization = Literal["total", "larger", "mean_nodes"]


class Client:
    """Submits work to an anyged service. Close it when done, or use it in a `with` block.

    A request that the service refuses, a failed job and a service that does not answer raise `ServiceError`.

    Args:
        url: The service's address, such as "http://127.0.0.1:8000".
        api_key: The service's key, if it has one.
        patience: The seconds for which a lost connection or a full queue is retried. Until the service has
            answered once, a failure to connect is raised at once.
    """

    def __init__(self, url: str, *, api_key: str | None = None, patience: float = 60) -> None:
        self._connection = Connection(url, api_key, patience)

    def solve(
        self,
        source: Any,
        target: Any,
        *,
        costs: str | Mapping[str, Any] | None = None,
        method: str | None = None,
        options: Mapping[str, Any] | None = None,
        time_limit: float | None = None,
        threads: int | None = None,
        workers: int | None = None,
        seed: int | None = None,
        threshold: float | None = None,
        normalize: Normalization | None = None,
        gap: float | None = None,
        stall_limit: float | None = None,
        anchors: NodePairs | None = None,
        forbidden: NodePairs | None = None,
        initial_map: NodePairs | None = None,
    ) -> Result:
        """Submit a job for two graphs, wait for it, and return its `Result`.

        A keyword that is None is not sent, so the service's default holds.

        Args:
            source, target: The graphs, in any form that `anyged.solve` takes.
            costs: A preset's name, or `{"node": rule, "edge": rule}` with no functions. By default, "unit".
            method: The algorithm. By default, "auto".
            options: The method's own parameters, by name.
            time_limit: The seconds to search, from when a worker takes the job. By default 10, or the
                service's limit if that is less.
            threads: The most threads to search on. By default, and at most, what the worker has.
            workers: The most workers that may share the pair, if they are idle. By default, 1.
            seed: The seed of the random choices. By default, 0.
            threshold: Stop as soon as "the distance is at most `threshold`" is proved or disproved.
            normalize: The denominator of `normalized`, by which `threshold` then goes. See `anyged.solve`.
            gap: Stop once `(distance - lower_bound) / distance` is at most this fraction.
            stall_limit: Stop after this many seconds with no better path.
            anchors, forbidden: `[source id, target id]` pairs of nodes that must, or must not, be matched.
            initial_map: A `node_map` to start from.
        """
        job = self.submit(
            source,
            target,
            costs=costs,
            method=method,
            options=options,
            time_limit=time_limit,
            threads=threads,
            workers=workers,
            seed=seed,
            threshold=threshold,
            normalize=normalize,
            gap=gap,
            stall_limit=stall_limit,
            anchors=anchors,
            forbidden=forbidden,
            initial_map=initial_map,
        )
        return job.wait()

    def submit(
        self,
        source: Any,
        target: Any,
        *,
        costs: str | Mapping[str, Any] | None = None,
        method: str | None = None,
        options: Mapping[str, Any] | None = None,
        time_limit: float | None = None,
        threads: int | None = None,
        workers: int | None = None,
        seed: int | None = None,
        threshold: float | None = None,
        normalize: Normalization | None = None,
        gap: float | None = None,
        stall_limit: float | None = None,
        anchors: NodePairs | None = None,
        forbidden: NodePairs | None = None,
        initial_map: NodePairs | None = None,
    ) -> Job:
        """Submit a job for two graphs, and return it without waiting.

        A keyword that is None is not sent, so the service's default holds.

        Args:
            source, target: The graphs, in any form that `anyged.solve` takes.
            costs: A preset's name, or `{"node": rule, "edge": rule}` with no functions. By default, "unit".
            method: The algorithm. By default, "auto".
            options: The method's own parameters, by name.
            time_limit: The seconds to search, from when a worker takes the job. By default 10, or the
                service's limit if that is less.
            threads: The most threads to search on. By default, and at most, what the worker has.
            workers: The most workers that may share the pair, if they are idle. By default, 1.
            seed: The seed of the random choices. By default, 0.
            threshold: Stop as soon as "the distance is at most `threshold`" is proved or disproved.
            normalize: The denominator of `normalized`, by which `threshold` then goes. See `anyged.solve`.
            gap: Stop once `(distance - lower_bound) / distance` is at most this fraction.
            stall_limit: Stop after this many seconds with no better path.
            anchors, forbidden: `[source id, target id]` pairs of nodes that must, or must not, be matched.
            initial_map: A `node_map` to start from.
        """
        fields = {
            "source": to_sendable(source, "source"),
            "target": to_sendable(target, "target"),
            "costs": costs,
            "method": method,
            "options": options,
            "time_limit": time_limit,
            "threads": threads,
            "workers": workers,
            "seed": seed,
            "threshold": threshold,
            "normalize": normalize,
            "gap": gap,
            "stall_limit": stall_limit,
            "anchors": anchors,
            "forbidden": forbidden,
            "initial_map": initial_map,
        }
        body = _body(fields)
        return Job(self._connection, post(self._connection, Job.route, body)["id"], body)

    def submit_batch(
        self,
        graphs: Iterable[Any],
        targets: Iterable[Any] | None = None,
        *,
        k: int | None = None,
        threshold: float | None = None,
        normalize: Normalization | None = None,
        pairs: Iterable[Sequence[int]] | None = None,
        costs: str | Mapping[str, Any] | None = None,
        method: str | None = None,
        options: Mapping[str, Any] | None = None,
        time_limit: float | None = None,
        seed: int | None = None,
    ) -> Batch:
        """Submit a batch of many pairs, and return it without waiting.

        The batch is a distance matrix, unless `pairs` lists what to solve, or else `k` or `threshold` makes
        it a search for neighbours. A keyword that is None is not sent, so the service's default holds.

        Args:
            graphs: The rows, or the queries: graphs, a `Collection` or a `KeptCollection`.
            targets: The columns, or the graphs to search, in the same forms. By default, `graphs` again.
            k: List at most this many nearest targets for each graph.
            threshold: List only the targets at this distance or less. With `pairs`, stop each pair as soon as
                that is decided.
            normalize: A denominator, as for `submit`. The result then has `normalized`, by which `k` and
                `threshold` go.
            pairs: `[index in graphs, index in targets]` for each pair to solve.
            costs, method, options, seed: As for `submit`, but costs cannot be explicit matrices or vectors.
            time_limit: The seconds for each pair.
        """
        fields = {
            "graphs": _batch_graphs(graphs, "graphs"),
            "targets": _batch_graphs(targets, "targets"),
            "k": k,
            "threshold": threshold,
            "normalize": normalize,
            "pairs": pairs,
            "costs": costs,
            "method": method,
            "options": options,
            "time_limit": time_limit,
            "seed": seed,
        }
        return self.batch(self._post(Batch.route, fields))

    def create_collection(
        self, graphs: Iterable[Any] = (), *, name: str | None = None, on_progress: OnProgress | None = None
    ) -> KeptCollection:
        """Upload graphs as a new collection that the service keeps, and return it.

        The graphs go in parts. If one part fails, the collection is deleted.

        Args:
            graphs: A `Collection`, or graphs in any form that `anyged.solve` takes.
            name: A name for the collection.
            on_progress: A function that gets the number of graphs uploaded, and their total or None.
        """
        collection = self.collection(self._post(KeptCollection.route, {"name": name}))
        try:
            Upload(collection, graphs, on_progress).run()
        except BaseException as error:
            try:
                collection.delete()
            except (ServiceError, KeyboardInterrupt):
                attach_note(error, f"The unfinished collection {collection.id} could not be deleted.")
            raise
        return collection

    def collection(self, id: str) -> KeptCollection:
        """Return a handle on the kept collection with this `id`, without asking the service."""
        return KeptCollection(self._connection, id)

    def job(self, id: str) -> Job:
        """Return a handle on the job with this `id`, without asking the service."""
        return Job(self._connection, id)

    def batch(self, id: str) -> Batch:
        """Return a handle on the batch with this `id`, without asking the service."""
        return Batch(self._connection, id)

    def close(self) -> None:
        """Close the connections. Jobs and batches go on in the service."""
        self._connection.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _post(self, route: str, request: dict[str, Any]) -> str:
        """Post the fields that are not None, and return the id of what the service created."""
        return str(post(self._connection, route, _body(request))["id"])


def _body(request: dict[str, Any]) -> str:
    """Return the JSON of the fields that are not None."""
    return encode({name: value for name, value in request.items() if value is not None})


def _batch_graphs(graphs: Iterable[Any] | None, field: str) -> Any:
    """Return a batch's `graphs` or `targets` as they are sent: a list, or a kept collection's id."""
    if isinstance(graphs, KeptCollection):
        return {"collection": graphs.id}
    if graphs is None or (isinstance(graphs, Mapping) and "collection" in graphs):
        return graphs
    return list(each_sendable(graphs, field))
