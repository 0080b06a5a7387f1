"""Submitting work to a service."""

import json
import secrets
from collections.abc import Iterable
from typing import Any, Self

from anyged.client.answers import Result
from anyged.client.connection import Connection
from anyged.client.jobs import Batch, Job
from solvers.doors.files import as_node_link, from_networkx, is_foreign, with_name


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
        graphs = {"source": _sendable(source, "source"), "target": _sendable(target, "target")}
        return self.job(self._post(Job.route, graphs | fields))

    def submit_batch(
        self, graphs: Iterable[Any], targets: Iterable[Any] | None = None, **fields: Any
    ) -> Batch:
        """All distances or, with `k` or `threshold`, the nearest targets of each graph."""
        collections = {
            "graphs": _all_sendable(graphs, "graphs"),
            "targets": None if targets is None else _all_sendable(targets, "targets"),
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


def _sendable(graph: Any, field: str) -> Any:
    """Here and not in `_as_json`, which cannot tell an adjacency matrix from a matrix of costs."""
    return as_node_link(graph, field) if is_foreign(graph) else graph


def _all_sendable(graphs: Iterable[Any], field: str) -> list[Any]:
    return [_sendable(graph, f"{field}[{at}]") for at, graph in enumerate(map(with_name, graphs))]


def _as_json(value: Any) -> Any:
    if hasattr(value, "is_multigraph"):
        return from_networkx(value)
    if hasattr(value, "tolist"):
        return value.tolist()
    hint = "; costs can be functions only in the library" if callable(value) else ""
    raise TypeError(f"{value!r} cannot be sent as JSON{hint}")
