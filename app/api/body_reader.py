"""Reads and checks request bodies, so that a large one neither stalls the process nor exhausts its memory."""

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

# A larger body is checked in another process: on a thread it would hold the GIL while other clients wait.
_SMALL_BODY_BYTES = 32 * 1024
# With two, one slow check does not delay all others. Each more would take memory and a core from the workers.
_CHECKING_PROCESSES = 2
# Larger bodies take turns in a process of their own, as a check takes some twenty times their size in memory.
_HUGE_BODY_BYTES = min(32 * 2**20, usable_memory().size // 512)
# The bodies in memory may together be as large as this many ordinary ones, or this many of the largest.
_MAX_HELD_BODIES = 8
_MAX_HELD_HUGE_BODIES = 2
# An upload that stalls for this long is refused, which frees its memory.
_UPLOAD_PAUSE_SECONDS = 30
# A process may have died while idle, or of another client's request, so a call gets a second try.
_TRIES = 2


class BodyReader:
    """Reads bodies within a budget of memory, and runs their checks on a thread or in another process."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._held_bytes = 0
        limit = settings.max_body_bytes
        ordinary = min(limit, _HUGE_BODY_BYTES)
        self._max_held_bytes = max(_MAX_HELD_BODIES * ordinary, _MAX_HELD_HUGE_BODIES * limit)
        self._pools: dict[int, ProcessPoolExecutor] = {}  # by their number of processes

    @asynccontextmanager
    async def body(self, request: Request) -> AsyncIterator[bytes]:
        """Yield the request's JSON text. It counts against the budget until the block ends."""
        _require_json(request.headers.get("content-type"))
        _require_uncompressed(request.headers.get("content-encoding", "identity"))
        self._check_size(int(request.headers.get("content-length", 0)))
        chunks, size = [], 0
        try:
            async for chunk in _chunks(request):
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
        if len(body) <= _SMALL_BODY_BYTES:
            return await run_in_threadpool(check, body, self._settings)
        processes = 1 if len(body) > _HUGE_BODY_BYTES else _CHECKING_PROCESSES
        return await self.in_process(check, body, self._settings, processes=processes)

    async def check_then(
        self, check: Callable[[bytes, Settings], Checked], body: bytes, then: Callable[[Checked], Done]
    ) -> Done:
        """Return `then(check(body, settings))`, where `then` always runs on a thread of this process.

        For a small body both run on the same thread, since each change of thread takes time.
        """
        if len(body) <= _SMALL_BODY_BYTES:
            return await run_in_threadpool(lambda: then(check(body, self._settings)))
        return await run_in_threadpool(then, await self.check(check, body))

    async def in_process(
        self, function: Callable[..., Checked], *args: object, processes: int = _CHECKING_PROCESSES
    ) -> Checked:
        """Return `function(*args)` from the pool of that many processes. Raise a 413 if memory runs out."""
        for _ in range(_TRIES):
            if processes not in self._pools:
                self._pools[processes] = _new_pool(processes)
            pool = self._pools[processes]
            try:
                return await asyncio.wrap_future(pool.submit(_collect_and_run, function, *args))
            except BrokenProcessPool:
                if self._pools.get(processes) is pool:
                    del self._pools[processes]
            except MemoryError:
                break
        raise limit_error(413, "The service has too little memory for this body", "max_body_bytes")

    def close(self) -> None:
        """End the checking processes without waiting for their checks."""
        for process in multiprocessing.active_children():
            process.kill()
        for pool in self._pools.values():
            pool.shutdown(cancel_futures=True)

    def _check_size(self, size: int) -> None:
        """Raise a 413 if a body of this size is too large, or a 429 if the budget has no room for it now."""
        limit = self._settings.max_body_bytes
        if size > limit:
            raise limit_error(413, f"The body is larger than {int(limit)} bytes", "max_body_bytes")
        if size > _SMALL_BODY_BYTES and self._held_bytes > self._max_held_bytes:
            raise limit_error(429, "Too many large bodies are arriving at once", "max_body_bytes")


async def _chunks(request: Request) -> AsyncIterator[bytes]:
    """Yield the body as it arrives, and raise a 408 if it stalls."""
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


def _collect_and_run(function: Callable[..., Checked], *args: object) -> Checked:
    """Collect the garbage of the previous call, then return `function(*args)`.

    A checking process collects only here: amid millions of new containers, that would take most of the time.
    """
    gc.collect()
    return function(*args)


def _new_pool(processes: int) -> ProcessPoolExecutor:
    # The lone process ends after each body, which gives its memory back.
    max_tasks = 1 if processes == 1 else None
    context = multiprocessing.get_context("spawn")
    return ProcessPoolExecutor(
        processes, context, _initialize_checking_process, max_tasks_per_child=max_tasks
    )


def _initialize_checking_process() -> None:
    """Make this process leave Ctrl-C to the API process, and exit when that is gone."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.disable()
    parent = multiprocessing.parent_process()
    assert parent

    def exit_with_parent() -> None:
        parent.join()
        os._exit(0)

    threading.Thread(target=exit_with_parent, daemon=True).start()
