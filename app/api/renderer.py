"""Renders responses from what the broker stores. All readers of one response share one copy of it."""

import asyncio
import math
import time
from collections.abc import Callable, Hashable
from functools import cache
from typing import Any, TypeVar
from weakref import WeakValueDictionary

from fastapi.concurrency import run_in_threadpool

from app.api.job_views import JobView
from app.api.spooling import CHUNK_BYTES, Content, SpooledBody
from app.api.task_processes import TaskProcesses
from app.settings import Settings
from workers.broker.connection import connect
from workers.store.job_types import JobRecord
from workers.store.jobs import Store
from workers.store.local_copies import LocalCopies, local_copies_of

Value = TypeVar("Value")

# More stored bytes than this are read and rendered in a task process.
_MAX_LIGHT_BYTES = 2**20


class Renderer:
    """Renders responses on a thread or in a task process, and keeps each for as long as it has a reader."""

    def __init__(
        self, settings: Settings, store: Store, local_copies: LocalCopies, processes: TaskProcesses
    ) -> None:
        self._settings = settings
        self._stores = store, local_copies
        self._processes = processes
        self._pending: dict[Hashable, asyncio.Task[SpooledBody]] = {}
        self._bodies: WeakValueDictionary[Hashable, SpooledBody] = WeakValueDictionary()

    async def document(self, view: JobView, job: JobRecord) -> SpooledBody:
        """Return the job's JSON. Raise `Resumed` if its result is no longer that of the ended `job`."""
        if not view.render and job.result_bytes <= CHUNK_BYTES:
            return SpooledBody(view.document(*self._stores, job))
        return await self.of_job(job, view.document)

    async def of_job(
        self, job: JobRecord, render: Callable[..., Content], *args: Hashable, is_heavy: bool = False
    ) -> SpooledBody:
        """Return the content `render(store, local_copies, job, *args)`, which depends on the job's result.

        `is_heavy` says that rendering may take long even if that result is small.
        """
        # A batch's records can change without an event, so its readers share a copy only within a second.
        version = job.id, job.sequence, job.ended or int(time.monotonic())
        stored_bytes = math.inf if is_heavy else job.result_bytes
        return await self.shared((version, render, args), stored_bytes, render, job, *args)

    async def shared(
        self, key: Hashable, stored_bytes: float, render: Callable[..., Content], *args: object
    ) -> SpooledBody:
        """Return the content `render(store, local_copies, *args)`, unless one with this key is in use.

        `stored_bytes` is about how much it reads.
        """
        if body := self._bodies.get(key):
            return body
        if key not in self._pending:
            self._pending[key] = asyncio.create_task(self._render(key, stored_bytes, render, args))
        return await asyncio.shield(self._pending[key])

    async def _render(
        self, key: Hashable, stored_bytes: float, render: Callable[..., Content], args: tuple[object, ...]
    ) -> SpooledBody:
        try:
            if stored_bytes > _MAX_LIGHT_BYTES:
                body = await SpooledBody.of_task(self._processes, with_stores, self._settings, render, *args)
            else:
                body = await run_in_threadpool(lambda: SpooledBody.of(render(*self._stores, *args)))
        finally:
            del self._pending[key]
        self._bodies[key] = body
        return body


def with_stores(settings: Settings, function: Callable[..., Value], *args: Any) -> Value:
    """Return `function(store, local_copies, *args)`. This is how a task process reads the broker."""
    url = str(settings.redis_url)
    return function(_store_at(url), local_copies_of(url, settings.mirror_dir), *args)


@cache
def _store_at(url: str) -> Store:
    return Store(connect(url))
