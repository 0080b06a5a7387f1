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

from app.api.job_views import JobView
from app.api.notifications import Notifications, Wakeup
from workers.store.jobs import JobRecord, Store
from workers.store.local_copies import LocalCopies

# After this much silence a comment is sent, so that proxies do not close the connection as idle.
_PING_SECONDS = 15.0
# After a broker error, the job is read again this soon even without a notification.
_RETRY_SECONDS = 1.0
# More than the broker keeps of a job, so a subscriber misses nothing that it could have had from there.
_MAX_BUFFER_BYTES = 32 * 2**20
_MAX_BUFFER_FRAMES = 4000


class EventFrame(NamedTuple):
    """Holds one event in the form in which it is sent."""

    sequence: int
    is_result: bool
    text: bytes


class EventBuffer:
    """Holds one job's recent events, and runs the task that reads them from the broker.

    A subscriber is only a position in the buffer, so a slow one delays no other.
    """

    def __init__(
        self,
        store: Store,
        local_copies: LocalCopies,
        notifications: Notifications,
        view: JobView,
        job_id: str,
    ) -> None:
        self.wakeups: set[Wakeup] = set()
        self._store = store
        self._local_copies = local_copies
        self._view = view
        self._job_id = job_id
        self._frames: list[EventFrame] = []
        self.reader = asyncio.create_task(self._follow(notifications))
        self.reader.add_done_callback(lambda _: self._wake())

    def next_after(self, sequence: int) -> EventFrame | None:
        """Return the first buffered event after this sequence number, or None."""
        index = bisect_right(self._frames, sequence, key=attrgetter("sequence"))
        return self._frames[index] if index < len(self._frames) else None

    async def _follow(self, notifications: Notifications) -> None:
        """Read new events at each notification, until the job is gone or the process exits."""
        with notifications.listen(self._job_id) as wakeup:
            while not notifications.closed:
                try:
                    frames = await run_in_threadpool(self._read)
                except RedisError:
                    await wakeup.wait(_RETRY_SECONDS)
                    continue
                if frames is None:
                    return
                self._append(frames)
                await wakeup.wait(_PING_SECONDS)

    def _read(self) -> list[EventFrame] | None:
        """Return the events that are not buffered yet, or None if the job is gone."""
        after = self._frames[-1].sequence if self._frames else 0
        events, job = self._store.events(self._view.kind, self._job_id, after)
        if job is None:
            return None
        frames = []
        for sequence, name, data in events:
            payload = self._view.document(self._store, self._local_copies, job) if name == "result" else data
            text = b"id: %d\nevent: %s\ndata: %s\n\n" % (sequence, name.encode(), payload)
            frames.append(EventFrame(sequence, name == "result", text))
        return frames

    def _append(self, frames: list[EventFrame]) -> None:
        """Add the events, drop the oldest that are past the limits, and wake the subscribers."""
        kept = (self._frames + frames)[-_MAX_BUFFER_FRAMES:]
        size = sum(len(frame.text) for frame in kept if not frame.is_result)
        while size > _MAX_BUFFER_BYTES and len(kept) > 1:
            size -= len(kept.pop(0).text)
        self._frames = kept
        if frames:
            self._wake()

    def _wake(self) -> None:
        for wakeup in self.wakeups:
            wakeup.notify()


class EventStreams:
    """Keeps a buffer for each job that has subscribers, and streams from it."""

    def __init__(self, store: Store, local_copies: LocalCopies, notifications: Notifications) -> None:
        self._store = store
        self._local_copies = local_copies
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
                    if not frame.is_result:
                        yield frame.text
                    elif frame.sequence >= job.sequence:  # An earlier result is from before a resume.
                        yield frame.text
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
                self._store, self._local_copies, self._notifications, view, job_id
            )
        buffer, wakeup = self._buffers[job_id], Wakeup(only_end=False)
        buffer.wakeups.add(wakeup)
        try:
            yield buffer, wakeup
        finally:
            buffer.wakeups.remove(wakeup)
            if not buffer.wakeups:
                buffer.reader.cancel()
                del self._buffers[job_id]
