"""Gives a job's result its two graphs, once a drawing or a merged graph needs them."""

import json
from typing import TYPE_CHECKING, Any

from anyged.client.connection import Connection

if TYPE_CHECKING:
    from solvers.graphs.graph import Graph


class JobGraphs:
    """Reads the graphs from the `request` that this client sent, or else fetches that from the service."""

    def __init__(self, connection: Connection | None, job_path: str, request: str | None) -> None:
        self._connection, self._job_path, self._request = connection, job_path, request

    def __call__(self) -> "tuple[Graph, Graph] | None":
        from solvers.requests.checking import parse_pair

        if self._request:
            request = json.loads(self._request)
        elif self._connection:
            request = self._connection.late_document(f"{self._job_path}/request")
        else:
            return None
        return parse_pair(request["source"], request["target"])

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle without the connection, which holds sockets and the API key."""
        return JobGraphs, (None, self._job_path, self._request)
