"""Gets what a result needs only in order to be shown: a job's two graphs, and a search's thumbnails.

Both are pickled without the connection, which holds sockets and the API key.
"""

import json
from http import HTTPStatus
from typing import TYPE_CHECKING, Any

from anyged.client.connection import Connection, ServiceError
from solvers.presentation.thumbnail import Thumbnail

if TYPE_CHECKING:
    from solvers.graphs.graph import Graph


class JobGraphs:
    """Reads the graphs from the `request` that this client sent, or else fetches that from the service."""

    def __init__(self, connection: Connection | None, job_path: str, request: str | None) -> None:
        self._connection, self._job_path, self._request = connection, job_path, request

    def __call__(self) -> "tuple[Graph, Graph] | None":
        from solvers.requests.checking import parse_pair

        request = json.loads(self._request) if self._request else self._fetched()
        return parse_pair(request["source"], request["target"]) if request else None

    def _fetched(self) -> dict[str, Any] | None:
        """Return the job's request, or None if the job is gone or there is no connection."""
        try:
            return (
                self._connection.get_on_new_connection(f"{self._job_path}/request")
                if self._connection
                else None
            )
        except ServiceError as error:
            if error.status == HTTPStatus.NOT_FOUND:
                return None
            raise

    def __reduce__(self) -> tuple[Any, ...]:
        return JobGraphs, (None, self._job_path, self._request)


class BatchThumbnails:
    """Asks the service for drawings of some of a batch's targets."""

    def __init__(self, connection: Connection | None, batch_path: str) -> None:
        self._connection, self._batch_path = connection, batch_path

    def __call__(self, indices: list[int]) -> list[Thumbnail]:
        """Return a thumbnail for each index, or none if the batch is gone: its table is still of use."""
        if self._connection is None:
            return []
        try:
            answer = self._connection.get_on_new_connection(
                f"{self._batch_path}/thumbnails", params={"index": indices}
            )
        except ServiceError:
            return []
        return list(answer["thumbnails"])

    def __reduce__(self) -> tuple[Any, ...]:
        return BatchThumbnails, (None, self._batch_path)
