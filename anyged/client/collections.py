"""Provides a handle on a collection that the service keeps, and uploads graphs to it."""

import re
from collections.abc import Callable, Iterable, Iterator, Sized
from http import HTTPStatus
from typing import Any, overload
from urllib.parse import quote

from anyged.client.bodies import each_sendable, encode, post
from anyged.client.connection import Connection, ServiceError

OnProgress = Callable[[int, int | None], None]

# The size at which an upload's parts start. Larger ones take fewer requests, and more memory on both sides.
_PART_BYTES = 4 * 2**20
_GRAPH_FIELD = re.compile(r"(?<=\bgraphs\[)\d+(?=\])")


class KeptCollection:
    """Refers to a collection that the service keeps under its `id`.

    It can be the `graphs` or the `targets` of a batch. Indexing and iterating give graphs as node-link JSON.
    Those, `len` and `name` each ask the service.
    """

    route = "/collections"

    def __init__(self, connection: Connection, id: str) -> None:
        self.id = id
        self._connection = connection
        self._path = f"{self.route}/{quote(id, safe='')}"

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.id!r})"

    @property
    def name(self) -> str | None:
        """Return the name that the collection was created with, if any."""
        name: str | None = self._connection.document("GET", self._path)["name"]
        return name

    def __len__(self) -> int:
        return int(self._connection.document("GET", self._path)["size"])

    @overload
    def __getitem__(self, index: int) -> dict[str, Any]: ...
    @overload
    def __getitem__(self, index: slice) -> list[dict[str, Any]]: ...
    def __getitem__(self, index: int | slice) -> Any:
        size = len(self)
        try:
            chosen = range(size)[index]
        except IndexError:
            raise IndexError(f"the collection has {size:,} graphs, and none at {index}") from None
        return self._graph(chosen) if isinstance(chosen, int) else list(map(self._graph, chosen))

    def __iter__(self) -> Iterator[dict[str, Any]]:
        return map(self._graph, range(len(self)))

    def add(self, graphs: Iterable[Any], *, on_progress: OnProgress | None = None) -> None:
        """Append graphs to the collection.

        Many graphs go in parts, each added whole or not at all. An error says how many had been added.

        Args:
            graphs: A `Collection`, or graphs in any form that `anyged.solve` takes.
            on_progress: A function that gets the number of graphs uploaded, and their total or None.
        """
        upload = Upload(self, graphs, on_progress)
        try:
            upload.run()
        except BaseException as error:
            if upload.done:
                attach_note(
                    error, f"The first {upload.done:,} graphs were added, and stay in the collection."
                )
            if upload.unanswered:
                attach_note(
                    error,
                    f"No answer came for {upload.unanswered:,} graphs: the size tells if they were added.",
                )
            raise

    def delete(self) -> None:
        """Delete the collection from the service. Batches that were already accepted go on."""
        self._connection.send("DELETE", self._path)

    def _graph(self, index: int) -> dict[str, Any]:
        return self._connection.document("GET", f"{self._path}/graphs/{index}")


class Upload:
    """Appends graphs to a kept collection in order, holding one part of them in memory at a time.

    `done` counts the graphs that were added. `unanswered` counts those of a part that was sent, and may or
    may not have been added.
    """

    def __init__(self, to: KeptCollection, graphs: Iterable[Any], on_progress: OnProgress | None) -> None:
        self.done = self.unanswered = 0
        self._to, self._graphs, self._on_progress = to, graphs, on_progress
        self._total = len(graphs) if isinstance(graphs, Sized) else None
        self._part_bytes = _PART_BYTES

    def run(self) -> None:
        """Encode the graphs, and send a part whenever the next graph would make it too large."""
        part: list[str] = []
        size = 0
        for text in map(encode, each_sendable(self._graphs, "graphs")):
            if part and size + len(text) > self._part_bytes:
                self._send(part)
                part, size = [], 0
            part.append(text)
            size += len(text) + 1
        if part:
            self._send(part)

    def _send(self, part: list[str]) -> None:
        """Post one part. If the service finds it too large, send its halves, and shrink later parts."""
        body = '{"graphs":[' + ",".join(part) + "]}"
        self.unanswered = len(part)
        try:
            post(self._to._connection, f"{self._to._path}/graphs", body)
        except ServiceError as error:
            if error.status and error.status < HTTPStatus.INTERNAL_SERVER_ERROR:
                self.unanswered = 0
            if error.status != HTTPStatus.REQUEST_ENTITY_TOO_LARGE or len(part) == 1:
                raise self._renumbered(error) from None
        else:
            self.done += len(part)
            self.unanswered = 0
            if self._on_progress:
                self._on_progress(self.done, self._total)
            return
        self._part_bytes = min(self._part_bytes, len(body) // 2)
        self._send(part[: len(part) // 2])
        self._send(part[len(part) // 2 :])

    def _renumbered(self, error: ServiceError) -> ServiceError:
        """Return the error with indices in the whole list. The service counts from the part's start."""
        if error.status == HTTPStatus.REQUEST_ENTITY_TOO_LARGE and not error.field:
            return ServiceError(f"graphs[{self.done}]: {error.detail}", error.status, f"graphs[{self.done}]")

        def shifted(text: str) -> str:
            return _GRAPH_FIELD.sub(lambda index: str(self.done + int(index[0])), text)

        return ServiceError(shifted(error.detail), error.status, error.field and shifted(error.field))


def attach_note(error: BaseException, note: str) -> None:
    """Add a note to an error, in the place where a user will see it.

    A `ServiceError` is shown by its detail, and other errors by a traceback, which prints their notes.
    """
    if isinstance(error, ServiceError):
        error.detail = f"{error.detail.rstrip('.')}. {note}"
        error.args = error.detail, error.status, error.field
    else:
        error.add_note(note)
