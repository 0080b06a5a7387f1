"""Sends a job's events to its subscribers as server-sent events.

All subscribers of a job in this process share one reader of the broker and one copy of each event.
"""

import asyncio
from bisect import bisect_right
from collections.abc import AsyncIterator, Iterator
from contextlib import contextmanager
from operator import attrgetter
from typing import NamedTuple

from fastapi.concurrency import run_in_threadpool
from redis import RedisError

from app.api.job_views import JobView, Resumed
from app.api.notifications import Notifications, Wakeup
from app.api.renderer import Renderer
from app.api.spooling import CHUNK_BYTES, SpooledBody
from workers.store.errors import Gone
from workers.store.job_types import JobRecord
from workers.store.jobs import Store

# After this much silence a comment is sent, so that proxies do not close the connection as idle.
_PING_SECONDS = 15.0
# After a broker error, the job is read again this soon even without a notification.
_RETRY_SECONDS = 1.0
# More than the broker keeps of a job, so a subscriber misses nothing that it could have had from there.
_MAX_BUFFER_BYTES = 32 * 2**20
_MAX_BUFFER_FRAMES = 4000


class EventFrame(NamedTuple):
    """Holds one event, with the data that is sent for it."""

    sequence: int
    name: str
    data: SpooledBody

    @property
    def is_result(self) -> bool:
        return self.name == "result"

    async def chunks(self) -> AsyncIterator[bytes]:
        """Yield the event's text. A large one comes in chunks, or each connection would buffer all of it."""
        head = b"id: %d\nevent: %s\ndata: " % (self.sequence, self.name.encode())
        if self.data.size <= CHUNK_BYTES:
            yield head + self.data.chunk() + b"\n\n"
            return
        yield head
        async for chunk in self.data.chunks():
            yield chunk
        yield b"\n\n"


class EventBuffer:
    """Holds one job's recent events, and runs the task that reads them from the broker.

    A subscriber is only a position in the buffer, so a slow one delays no other.
    """

    def __init__(
        self,
        store: Store,
        renderer: Renderer,
        notifications: Notifications,
        view: JobView,
        job_id: str,
    ) -> None:
        self.wakeups: set[Wakeup] = set()
        self._store = store
        self._renderer = renderer
        self._view = view
        self._job_id = job_id
        self._frames: list[EventFrame] = []
        self.reader = asyncio.create_task(self._follow(notifications))
        self.reader.add_done_callback(lambda _: self._wake())

    def next_after(self, sequence: int) -> EventFrame | None:
        """Return the first buffered event after this sequence number, or None."""
        index = bisect_right(self._frames, sequence, key=attrgetter("sequence"))
        return self._frames[index] if index < len(self._frames) else None

    def close(self) -> None:
        """Stop reading, and drop the events, which frees a result's file at once."""
        self.reader.cancel()
        self._frames = []

    async def _follow(self, notifications: Notifications) -> None:
        """Read new events at each notification, until the job is gone or the process exits."""
        with notifications.listen(self._job_id) as wakeup:
            while not notifications.closed:
                try:
                    self._append(await self._read())
                except Gone:
                    return
                except Resumed:
                    continue
                except RedisError:
                    await wakeup.wait(_RETRY_SECONDS)
                    continue
                await wakeup.wait(_PING_SECONDS)

    async def _read(self) -> list[EventFrame]:
        """Return the events that are not buffered yet. Raise `Gone` if the job is."""
        frames, ended = await run_in_threadpool(self._read_stored)
        if ended:
            frames[-1] = frames[-1]._replace(data=await self._renderer.document(self._view, ended))
        return frames

    def _read_stored(self) -> tuple[list[EventFrame], JobRecord | None]:
        """Return the new events as they are stored, and the job if the last is its `result`."""
        kind = self._view.kind
        after = self._frames[-1].sequence if self._frames else 0
        events, job = self._store.events(kind, self._job_id, after)
        if job is None:
            raise Gone
        frames = [EventFrame(sequence, name, SpooledBody(data)) for sequence, name, data in events]
        if not (frames and frames[-1].is_result):
            return frames, None
        ended = self._store.peek(kind, self._job_id, CHUNK_BYTES)
        if ended is None:
            raise Gone
        if ended.sequence != job.sequence:
            raise Resumed
        return frames, ended

    def _append(self, frames: list[EventFrame]) -> None:
        """Add the events, drop the oldest that are past the limits, and wake the subscribers."""
        kept = (self._frames + frames)[-_MAX_BUFFER_FRAMES:]
        size = sum(frame.data.size for frame in kept if not frame.is_result)
        while size > _MAX_BUFFER_BYTES and len(kept) > 1:
            size -= kept.pop(0).data.size
        self._frames = kept
        if frames:
            self._wake()

    def _wake(self) -> None:
        for wakeup in self.wakeups:
            wakeup.notify()


class EventStreams:
    """Keeps a buffer for each job that has subscribers, and streams from it."""

    def __init__(self, store: Store, renderer: Renderer, notifications: Notifications) -> None:
        self._store = store
        self._renderer = renderer
        self._notifications = notifications
        self._buffers: dict[str, EventBuffer] = {}

    async def stream(self, view: JobView, job: JobRecord, after: int) -> AsyncIterator[bytes]:
        """Yield the job's events after the sequence number `after`, with pings between them.

        The stream ends after `result`, or without it if the job is deleted or this process exits.
        """
        with self._subscribe(view, job.id) as (buffer, wakeup):
            while True:
                while frame := buffer.next_after(after):
                    after = frame.sequence
                    if frame.is_result and frame.sequence < job.sequence:
                        continue  # It is from before a resume.
                    async for chunk in frame.chunks():
                        yield chunk
                    if frame.is_result:
                        return
                if buffer.reader.done():
                    return
                if not await wakeup.wait(_PING_SECONDS):
                    yield b": ping\n\n"

    @contextmanager
    def _subscribe(self, view: JobView, job_id: str) -> Iterator[tuple[EventBuffer, Wakeup]]:
        """Yield the job's buffer and a wakeup for its new events. The last subscriber to leave closes it."""
        if job_id not in self._buffers:
            self._buffers[job_id] = EventBuffer(
                self._store, self._renderer, self._notifications, view, job_id
            )
        buffer, wakeup = self._buffers[job_id], Wakeup(only_end=False)
        buffer.wakeups.add(wakeup)
        try:
            yield buffer, wakeup
        finally:
            buffer.wakeups.remove(wakeup)
            if not buffer.wakeups:
                buffer.close()
                del self._buffers[job_id]
