"""Submitting work to a service."""

from collections.abc import Iterable, Mapping
from typing import Any, Self

from anyged.client.answers import Result
from anyged.client.bodies import each_sendable, encode, post, to_sendable
from anyged.client.collections import KeptCollection, OnProgress, Upload, attach_note
from anyged.client.connection import Connection, ServiceError
from anyged.client.jobs import Batch, Job


class Client:
    """Graphs are whatever the library's `solve` takes; keywords are the request's other fields.

    Once the service has answered, a lost connection or a full queue is retried for `patience` seconds.
    Whatever else goes wrong raises `ServiceError`.
    """

    def __init__(self, url: str, *, api_key: str | None = None, patience: float = 60) -> None:
        self._connection = Connection(url, api_key, patience)

    def solve(self, source: Any, target: Any, **fields: Any) -> Result:
        """Submit a job and wait for its result."""
        return self.submit(source, target, **fields).wait()

    def submit(self, source: Any, target: Any, **fields: Any) -> Job:
        graphs = {"source": to_sendable(source, "source"), "target": to_sendable(target, "target")}
        return self.job(self._post(Job.route, graphs | fields))

    def submit_batch(
        self, graphs: Iterable[Any], targets: Iterable[Any] | None = None, **fields: Any
    ) -> Batch:
        """All distances; with `k` or `threshold`, each graph's nearest targets; or the listed `pairs`."""
        lists = {"graphs": _batch_graphs(graphs, "graphs"), "targets": _batch_graphs(targets, "targets")}
        return self.batch(self._post(Batch.route, lists | fields))

    def create_collection(
        self, graphs: Iterable[Any] = (), *, name: str | None = None, on_progress: OnProgress | None = None
    ) -> KeptCollection:
        """Uploads in parts, and deletes what it made if one fails.

        `on_progress` gets the graphs done, and their total or None.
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
        """A collection that was created earlier."""
        return KeptCollection(self._connection, id)

    def job(self, id: str) -> Job:
        """A job that was submitted earlier."""
        return Job(self._connection, id)

    def batch(self, id: str) -> Batch:
        """A batch that was submitted earlier."""
        return Batch(self._connection, id)

    def close(self) -> None:
        self._connection.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _post(self, route: str, request: dict[str, Any]) -> str:
        given = {name: value for name, value in request.items() if value is not None}
        return str(post(self._connection, route, encode(given))["id"])


def _batch_graphs(graphs: Iterable[Any] | None, field: str) -> Any:
    if isinstance(graphs, KeptCollection):
        return {"collection": graphs.id}
    if graphs is None or (isinstance(graphs, Mapping) and "collection" in graphs):
        return graphs
    return list(each_sendable(graphs, field))
