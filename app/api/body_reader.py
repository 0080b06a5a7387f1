"""Reading and checking request bodies, so that a large one neither stalls nor exhausts the process."""

import asyncio
import gc
import multiprocessing
import os
import signal
import threading
from collections.abc import AsyncIterator, Callable
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import asynccontextmanager
from typing import TypeVar

from fastapi import Request
from fastapi.concurrency import run_in_threadpool

from app.api.errors import ApiError, limit_error
from app.settings import Settings
from solvers.runtime.memory import usable_memory

Checked = TypeVar("Checked")
Done = TypeVar("Done")

# Past this size a check could hold the interpreter for longer than other clients should wait.
_SMALL_BODY_BYTES = 32 * 1024
_CHECKING_PROCESSES = 2
# Larger bodies take turns in a process of their own, as a check takes some twenty times their size.
_HUGE_BODY_BYTES = min(32 * 2**20, usable_memory().size // 512)
_UPLOAD_PAUSE_SECONDS = 30


class BodyReader:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._held_bytes = 0
        limit = settings.max_body_bytes
        self._max_held_bytes = min(8 * limit, max(8 * _HUGE_BODY_BYTES, 2 * limit))
        self._pools: dict[int, ProcessPoolExecutor] = {}  # by their number of processes

    @asynccontextmanager
    async def body(self, request: Request) -> AsyncIterator[bytes]:
        """The request's JSON text. It counts against the memory for bodies until the block ends."""
        _require_json(request.headers.get("content-type"))
        _require_uncompressed(request.headers.get("content-encoding", "identity"))
        self._require_size(int(request.headers.get("content-length", 0)))
        chunks, size = [], 0
        try:
            async for chunk in _chunks(request):
                chunks.append(chunk)
                size += len(chunk)
                self._held_bytes += len(chunk)
                self._require_size(size)
            body = b"".join(chunks)
            chunks.clear()
            yield body
        finally:
            self._held_bytes -= size

    @asynccontextmanager
    async def optional_body(self, request: Request) -> AsyncIterator[bytes]:
        """An empty object, if the request has no body."""
        if request.headers.get("content-length", "0") == "0" and "transfer-encoding" not in request.headers:
            yield b"{}"
        else:
            async with self.body(request) as body:
                yield body

    async def check(self, check: Callable[[bytes, Settings], Checked], body: bytes) -> Checked:
        """Runs a module-level function on a body, in another process if the body is large."""
        if len(body) <= _SMALL_BODY_BYTES:
            return await run_in_threadpool(check, body, self._settings)
        processes = 1 if len(body) > _HUGE_BODY_BYTES else _CHECKING_PROCESSES
        return await self.in_process(check, body, self._settings, processes=processes)

    async def check_then(
        self, check: Callable[[bytes, Settings], Checked], body: bytes, then: Callable[[Checked], Done]
    ) -> Done:
        """`then` runs on a thread: for a small body the same one, as each change of thread takes time."""
        if len(body) <= _SMALL_BODY_BYTES:
            return await run_in_threadpool(lambda: then(check(body, self._settings)))
        return await run_in_threadpool(then, await self.check(check, body))

    async def in_process(
        self, function: Callable[..., Checked], *args: object, processes: int = _CHECKING_PROCESSES
    ) -> Checked:
        for _ in range(2):
            pool = self._pools[processes] = self._pools.get(processes) or _new_pool(processes)
            try:
                return await asyncio.wrap_future(pool.submit(_run_and_collect, function, *args))
            except BrokenProcessPool:
                # It may have died while idle, or of another client's request.
                if self._pools.get(processes) is pool:
                    del self._pools[processes]
            except MemoryError:
                break
        raise limit_error(413, "The service has too little memory for this body", "max_body_bytes")

    def close(self) -> None:
        for process in multiprocessing.active_children():
            process.kill()
        for pool in self._pools.values():
            pool.shutdown(cancel_futures=True)

    def _require_size(self, size: int) -> None:
        limit = self._settings.max_body_bytes
        if size > limit:
            raise limit_error(413, f"The body is larger than {int(limit)} bytes", "max_body_bytes")
        if size > _SMALL_BODY_BYTES and self._held_bytes > self._max_held_bytes:
            raise limit_error(429, "Too many large bodies are arriving at once", "max_body_bytes")


async def _chunks(request: Request) -> AsyncIterator[bytes]:
    stream = request.stream()
    try:
        while chunk := await asyncio.wait_for(anext(stream), _UPLOAD_PAUSE_SECONDS):
            yield chunk
    except TimeoutError:
        raise ApiError(408, f"No part of the body arrived for {_UPLOAD_PAUSE_SECONDS} s.") from None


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


def _run_and_collect(function: Callable[..., Checked], *args: object) -> Checked:
    """Collects only between bodies: amid millions of new containers it would take most of the time."""
    gc.collect()
    return function(*args)


def _new_pool(processes: int) -> ProcessPoolExecutor:
    # The lone process ends after each body, which gives its memory back.
    lifetime = 1 if processes == 1 else None
    context = multiprocessing.get_context("spawn")
    return ProcessPoolExecutor(processes, context, _initialize_checking_process, max_tasks_per_child=lifetime)


def _initialize_checking_process() -> None:
    """Leaves Ctrl-C to the API process, and exits when that is gone."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.disable()
    parent = multiprocessing.parent_process()
    assert parent

    def exit_with_parent() -> None:
        parent.join()
        os._exit(0)

    threading.Thread(target=exit_with_parent, daemon=True).start()
