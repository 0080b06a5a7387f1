"""Keeps a large response in a temporary file, so that its readers take no memory however slow they are."""

import asyncio
import os
import tempfile
import weakref
from collections.abc import AsyncGenerator, AsyncIterator, Callable, Iterable, Mapping
from contextlib import aclosing, suppress
from typing import IO

from fastapi import Response
from fastapi.responses import StreamingResponse
from starlette.types import Message, Receive, Scope, Send

from app.api.errors import ApiError
from app.api.task_processes import TaskKind, TaskProcesses

Content = bytes | Iterable[bytes]

# A connection buffers about two such chunks while its reader stalls. A body of one chunk needs no file.
CHUNK_BYTES = 128 * 1024
# The largest result within the default limits takes a quarter of this as CSV, unless its names are very long.
_MAX_FILE_BYTES = 2 * 2**30


class ClosingStream(StreamingResponse):
    """Streams from a generator, and closes it when the reader leaves.

    Else it would keep its file until the next garbage collection, which an idle API never has.
    """

    body_iterator: AsyncGenerator[bytes]

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_and_pause(message: Message) -> None:
            await send(message)
            # This lets other requests go on beside a fast reader. If the generator paused instead, it could
            # be cancelled there, and the traceback would keep its file.
            await asyncio.sleep(0)

        async with aclosing(self.body_iterator):
            await super().__call__(scope, receive, send_and_pause)


class SpooledBody:
    """Holds the body of a response: in a file without a name, or in memory if it is small or no file fits."""

    def __init__(self, source: bytes | IO[bytes]) -> None:
        """Hold these bytes, or all of an open file, which the caller may then close."""
        self._data = source if isinstance(source, bytes) else None
        if isinstance(source, bytes):
            self.size = len(source)
        else:
            self._descriptor = os.dup(source.fileno())
            weakref.finalize(self, os.close, self._descriptor)
            self.size = os.fstat(self._descriptor).st_size

    @classmethod
    def of(cls, content: Content) -> "SpooledBody":
        """Return a body with this content. It may write a file, so call it on a thread."""
        data = _joined(content)
        if len(data) > CHUNK_BYTES:
            with suppress(OSError), tempfile.TemporaryFile() as file:
                file.write(data)
                file.flush()
                return cls(file)
        return cls(data)

    @classmethod
    async def of_task(
        cls,
        processes: TaskProcesses,
        render: Callable[..., Content],
        *args: object,
        kind: TaskKind = TaskKind.ANSWER,
    ) -> "SpooledBody":
        """Return a body with the content `render(*args)`, which a task process writes."""
        try:
            file = tempfile.NamedTemporaryFile(prefix="anyged-")  # noqa: SIM115 (closed below)
        except OSError:
            return cls(await processes.run(_rendered, render, args, kind=kind))
        with file:
            unwritten = await processes.run(_write, file.name, render, args, kind=kind)
            return cls(file if unwritten is None else unwritten)

    def chunk(self, start: int = 0) -> bytes:
        """Return up to `CHUNK_BYTES` from this offset."""
        if self._data is None:
            return os.pread(self._descriptor, CHUNK_BYTES, start)
        return self._data[start : start + CHUNK_BYTES]

    async def chunks(self) -> AsyncIterator[bytes]:
        """Yield the whole body, a chunk at a time."""
        for start in range(0, self.size, CHUNK_BYTES):
            yield self.chunk(start)

    def response(
        self,
        status: int = 200,
        headers: Mapping[str, str] | None = None,
        media_type: str = "application/json",
    ) -> Response:
        """Return a response with this body, which no cache may keep."""
        headers = {"Cache-Control": "no-store", "Content-Length": str(self.size), **(headers or {})}
        if self.size <= CHUNK_BYTES:
            return Response(self.chunk(), status, headers, media_type)
        return ClosingStream(self.chunks(), status, headers, media_type)


def _joined(content: Content) -> bytes:
    return content if isinstance(content, bytes) else b"".join(content)


def _rendered(render: Callable[..., Content], args: tuple[object, ...]) -> bytes:
    return _joined(render(*args))


def _write(path: str, render: Callable[..., Content], args: tuple[object, ...]) -> bytes | None:
    """Write the content to an existing file and return None. If its disk is full, return the content."""
    content = render(*args)
    with suppress(OSError), open(path, "r+b") as file:
        file.truncate()  # The task may have been started before.
        for piece in [content] if isinstance(content, bytes) else content:
            if file.tell() + len(piece) > _MAX_FILE_BYTES:
                raise ApiError(422, f"The response is over {_MAX_FILE_BYTES:,} bytes. Read it in pages.")
            file.write(piece)
        file.flush()
        return None
    return content if isinstance(content, bytes) else _rendered(render, args)
