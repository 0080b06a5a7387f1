"""Submitting work to a service."""

import json
import secrets
from collections.abc import Iterable
from typing import Any, Self

from anyged.client.answers import Result
from anyged.client.connection import Connection
from anyged.client.jobs import Batch, Job
from solvers.doors.files import GraphBuilder, with_names


class Client:
    """Graphs are node-link dictionaries or NetworkX graphs; keywords are the request's other fields.

    Once the service has answered, a lost connection or a full queue is retried for `patience` seconds.
    Whatever else goes wrong raises `ServiceError`.
    """

    def __init__(self, url: str, *, api_key: str | None = None, patience: float = 60) -> None:
        self._connection = Connection(url, api_key, patience)

    def solve(self, source: Any, target: Any, **fields: Any) -> Result:
        """Submit a job and wait for its result."""
        return self.submit(source, target, **fields).wait()

    def submit(self, source: Any, target: Any, **fields: Any) -> Job:
        return self.job(self._post(Job.route, {"source": source, "target": target, **fields}))

    def submit_batch(
        self, graphs: Iterable[Any], targets: Iterable[Any] | None = None, **fields: Any
    ) -> Batch:
        """All distances or, with `k` or `threshold`, the nearest targets of each graph."""
        collections = {
            "graphs": with_names(graphs),
            "targets": None if targets is None else with_names(targets),
        }
        return self.batch(self._post(Batch.route, collections | fields))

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
        # With the key, a request that is sent again does not start a second job.
        headers = {"Content-Type": "application/json", "Idempotency-Key": secrets.token_urlsafe()}
        body = json.dumps(given, default=_as_json, separators=(",", ":"))
        return str(self._connection.document("POST", route, content=body, headers=headers)["id"])


def _as_json(value: Any) -> Any:
    if hasattr(value, "is_multigraph"):
        return _node_link(value)
    if hasattr(value, "tolist"):
        return value.tolist()
    hint = "; costs can be functions only in the library" if callable(value) else ""
    raise TypeError(f"{value!r} cannot be sent as JSON{hint}")


def _node_link(graph: Any) -> dict[str, Any]:
    """Not NetworkX's `node_link_data`, which loses an attribute named `id` or `source`."""
    builder = GraphBuilder(graph.is_directed(), str(graph.name))
    builder.nodes, builder.edges = dict(graph.nodes(data=True)), list(graph.edges(data=True))
    document = builder.build(graph.is_multigraph())
    if graph.is_multigraph():
        for edge, (_, _, key) in zip(document["edges"], graph.edges(keys=True), strict=True):
            edge["key"] = key
    return document
