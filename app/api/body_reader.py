"""Reads and checks request bodies, so that a large one neither stalls the process nor exhausts its memory."""

import asyncio
import re
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from typing import TypeVar

from fastapi import Request
from fastapi.concurrency import run_in_threadpool

from app.api.errors import ApiError, limit_error
from app.api.task_processes import TaskKind, TaskProcesses
from app.settings import Settings
from solvers.runtime.memory import usable_memory

Checked = TypeVar("Checked")
Done = TypeVar("Done")

# A larger body is checked in a task process: on a thread it would hold the GIL while other clients wait.
# The slowest check found at this size, of hundreds of attribute names, takes some 40 ms.
_LIGHT_BODY_BYTES = 8 * 1024
# So is one that may stand for more than it spells out: a file, or a collection. The last two patterns are the
# ways to write those keys in other bytes, as an escape or in UTF-16.
_MAY_EXPAND = re.compile(rb'"(?:format|data|collection)"|\\u00[67]|\x00')
_SMALL_BODY_BYTES = 2**20
# Larger bodies are checked one at a time, as a check takes some twenty times their size in memory.
_HUGE_BODY_BYTES = min(32 * 2**20, usable_memory().size // 512)
# The bodies in memory may together be as large as this many ordinary ones, or this many of the largest.
_MAX_HELD_BODIES = 8
_MAX_HELD_HUGE_BODIES = 2
# Small bodies may take this many more bytes, so that large ones cannot shut them out.
_EXTRA_BYTES_FOR_SMALL_BODIES = 32 * _SMALL_BODY_BYTES
# An upload must keep up this rate, and one at which it would double in an hour: a trickle holds no memory.
_MIN_UPLOAD_BYTES_PER_SECOND = 8000
_MAX_DOUBLING_SECONDS = 3600


class BodyReader:
    """Reads bodies within a budget of memory, and runs their checks on a thread or in a task process."""

    def __init__(self, settings: Settings, processes: TaskProcesses) -> None:
        self._settings = settings
        self._processes = processes
        self._held_bytes = 0
        limit = settings.max_body_bytes
        ordinary = min(limit, _HUGE_BODY_BYTES)
        self._max_held_bytes = max(_MAX_HELD_BODIES * ordinary, _MAX_HELD_HUGE_BODIES * limit)

    @asynccontextmanager
    async def body(self, request: Request) -> AsyncIterator[bytes]:
        """Yield the request's JSON text. It counts against the budget until the block ends."""
        _require_json(request.headers.get("content-type"))
        _require_uncompressed(request.headers.get("content-encoding", "identity"))
        self._check_size(int(request.headers.get("content-length", 0)))
        chunks, size = [], 0
        try:
            async for chunk in _chunks(request, self._settings.max_upload_delay):
                chunks.append(chunk)
                size += len(chunk)
                self._held_bytes += len(chunk)
                self._check_size(size)
            body = b"".join(chunks)
            chunks.clear()
            yield body
        finally:
            self._held_bytes -= size

    @asynccontextmanager
    async def optional_body(self, request: Request) -> AsyncIterator[bytes]:
        """Yield the request's JSON text as `body` does, or an empty object if it has no body."""
        if request.headers.get("content-length", "0") == "0" and "transfer-encoding" not in request.headers:
            yield b"{}"
        else:
            async with self.body(request) as body:
                yield body

    async def check(self, check: Callable[[bytes, Settings], Checked], body: bytes) -> Checked:
        """Return `check(body, settings)`. It must be a module-level function, to run in another process."""
        if _is_light(body):
            return await run_in_threadpool(check, body, self._settings)
        return await self._processes.run(check, body, self._settings, kind=task_kind_of(body))

    async def check_then(
        self, check: Callable[[bytes, Settings], Checked], body: bytes, then: Callable[[Checked], Done]
    ) -> Done:
        """Return `then(check(body, settings))`, where `then` always runs on a thread of this process.

        For a light body both run on the same thread, since each change of thread takes time.
        """
        if _is_light(body):
            return await run_in_threadpool(lambda: then(check(body, self._settings)))
        return await run_in_threadpool(then, await self.check(check, body))

    def _check_size(self, size: int) -> None:
        """Raise a 413 if a body of this size is too large, or a 429 if the budget has no room for it now."""
        limit = self._settings.max_body_bytes
        if size > limit:
            raise limit_error(413, f"The body is larger than {int(limit)} bytes", "max_body_bytes")
        max_held = self._max_held_bytes + (_EXTRA_BYTES_FOR_SMALL_BODIES if size <= _SMALL_BODY_BYTES else 0)
        if size > _LIGHT_BODY_BYTES and self._held_bytes > max_held:
            raise limit_error(429, "Too many large bodies are arriving at once", "max_body_bytes")


def task_kind_of(body: bytes) -> TaskKind:
    """Return the kind of task that checks this body."""
    if len(body) > _HUGE_BODY_BYTES:
        return TaskKind.HUGE_BODY
    return TaskKind.LARGE_BODY if len(body) > _SMALL_BODY_BYTES else TaskKind.SMALL_BODY


def _is_light(body: bytes) -> bool:
    """Return whether the body is sure to be checked within a moment."""
    return len(body) <= _LIGHT_BODY_BYTES and not _MAY_EXPAND.search(body)


async def _chunks(request: Request, max_delay: float) -> AsyncIterator[bytes]:
    """Yield the body as it arrives, and raise a 408 once it is `max_delay` seconds behind the least rate.

    What arrives ahead of that rate earns no credit, so a pause of that length is always too long.
    """
    clock = asyncio.get_running_loop().time
    stream, size, deadline = request.stream(), 0, clock() + max_delay
    while True:
        try:
            async with asyncio.timeout_at(deadline):
                chunk = await anext(stream)
        except TimeoutError:
            raise limit_error(
                408, "The body arrives too slowly, or has stalled", "max_upload_delay"
            ) from None
        if not chunk:
            return
        size += len(chunk)
        min_rate = max(_MIN_UPLOAD_BYTES_PER_SECOND, size / _MAX_DOUBLING_SECONDS)
        deadline = min(deadline + len(chunk) / min_rate, clock() + max_delay)
        yield chunk


def _require_json(content_type: str | None) -> None:
    media_type = (content_type or "").partition(";")[0].strip().lower()
    if media_type != "application/json" and not media_type.endswith("+json"):
        found = f"is {media_type}" if media_type else "is missing"
        advice = "With curl, add -H 'Content-Type: application/json', or use --json."
        detail = f"Content-Type must be application/json, and it {found}. {advice}"
        raise ApiError(415, detail, {"field": "Content-Type"})


def _require_uncompressed(encoding: str) -> None:
    if encoding.lower() in ("gzip", "x-gzip", "deflate", "br", "zstd", "compress"):
        detail = f"Content-Encoding is {encoding}, but the body must be sent uncompressed."
        raise ApiError(415, detail, {"field": "Content-Encoding"})
