"""Solves a command's request on a service."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from anyged.client import Batch, Client, KeptCollection, ServiceError
from app.cli.exits import Exit, fail, print_message
from app.cli.inputs import RequestFields
from app.cli.live import live_display
from solvers.errors import InputError

# The statuses that blame the input, and so give exit code 2.
_REFUSED_INPUT = (400, 413, 422)
# Longer lists are uploaded in parts at once, without first encoding a body that may well be refused.
_MAX_GRAPHS_PER_REQUEST = 10_000


class RemoteSolver:
    """Implements `CommandSolver` with the client, and uploads collections for `anyged index`."""

    is_remote = True

    def __init__(self, url: str, api_key: str | None) -> None:
        self.interrupted = False
        self._url = url
        self._api_key = api_key

    def pair(self, request: RequestFields) -> dict[str, Any]:
        with self._client() as client, live_display() as live:
            job = client.submit(**request)
            try:
                for bound in job.bounds():
                    live.bounds(bound.lower_bound, bound.upper_bound)
                return job.wait().to_json()
            except KeyboardInterrupt:
                self.interrupted = True
                return job.stop().to_json()

    def batch(self, request: RequestFields, as_csv: bool) -> tuple[dict[str, Any], str | None]:
        with self._client() as client, live_display() as live:
            # A batch's threads are the service's to share out.
            batch = _submit(client, {name: value for name, value in request.items() if name != "threads"})
            try:
                for step in batch.progress():
                    live.pairs(step.done, step.total)
                result = batch.wait()
            except KeyboardInterrupt:
                self.interrupted = True
                result = batch.stop()
            return result.to_json(), batch.csv() if as_csv else None

    def kept_collection(self, id: str) -> dict[str, str]:
        with self._client(id) as client:
            len(client.collection(id))  # so that a wrong id is named before any file is read
        return {"collection": id}

    def kept_graph(self, id: str, index: int) -> dict[str, Any]:
        try:
            with self._client(id) as client:
                return client.collection(id)[index]
        except IndexError as error:
            raise InputError(id, str(error)) from None

    def upload(self, graphs: Iterable[Any], name: str | None, add_to: str | None) -> tuple[str, int]:
        """Upload graphs to a new collection, or to the one with the id `add_to`. Return its id and size."""
        with self._client(add_to) as client, live_display() as live:
            if add_to:
                kept = client.collection(add_to)
                kept.add(graphs, on_progress=live.uploaded)
            else:
                kept = client.create_collection(graphs, name=name, on_progress=live.uploaded)
            return kept.id, len(kept)

    @contextmanager
    def _client(self, collection: str | None = None) -> Iterator[Client]:
        """Give a client, and turn its errors into those of the command. A 404 is blamed on `collection`."""
        try:
            with Client(self._url, api_key=self._api_key) as client:
                yield client
        except KeyboardInterrupt as interrupt:
            for note in getattr(interrupt, "__notes__", ()):
                print_message(note)
            raise
        except ServiceError as error:
            if collection and error.status == 404:
                raise InputError(collection, error.detail) from None
            if error.status in _REFUSED_INPUT:
                raise InputError("", error.detail) from None
            hint = " Give it with --api-key or ANYGED_API_KEY." if error.status == 401 else ""
            fail(error.detail + hint, Exit.FAILED)


def _submit(client: Client, request: RequestFields) -> Batch:
    """Submit a batch.

    Graphs that are too many for one request are uploaded first, as collections. Those are deleted as soon as
    the batch is accepted, as a batch outlives its collections.
    """
    # A dictionary names a collection that the service already has.
    local = [name for name in ("graphs", "targets") if not isinstance(request.get(name, {}), dict)]
    if all(len(request[name]) <= _MAX_GRAPHS_PER_REQUEST for name in local):
        try:
            return client.submit_batch(**request)
        except ServiceError as error:
            if error.status != 413 or not local:
                raise
    with ExitStack() as uploads:
        for name in local:
            request = request | {name: _upload(client, request[name], name)}
            uploads.callback(_delete, request[name])
        batch = client.submit_batch(**request)
    if "pairs" not in request:
        print_message(
            "The graphs were uploaded for this command alone. `anyged index --url` keeps them there."
        )
    return batch


def _upload(client: Client, graphs: Iterable[Any], field: str) -> KeptCollection:
    """Upload a batch's `graphs` or `targets` as a collection. An error names the list by its `field`."""
    try:
        with live_display() as live:
            return client.create_collection(graphs, name="for one command", on_progress=live.uploaded)
    except ServiceError as error:
        raise ServiceError(error.detail.replace("graphs[", f"{field}["), error.status) from None


def _delete(collection: KeptCollection) -> None:
    try:
        collection.delete()
    except ServiceError as error:
        print_message(f"Warning: The collection {collection.id} could not be deleted: {error}")
