"""Server-sent events. All subscribers of a job share one reader and one copy of each event."""

import asyncio
from bisect import bisect_right
from collections.abc import AsyncIterator, Iterator
from contextlib import contextmanager
from operator import attrgetter
from typing import NamedTuple

from fastapi.concurrency import run_in_threadpool
from redis import RedisError

from app.api.job_views import JobView
from app.api.notifications import Bell, Doorbell
from workers.store.jobs import JobRecord, Store
from workers.store.local_copies import LocalCopies

_PING_SECONDS = 15.0
_RETRY_SECONDS = 1.0
# More than the broker keeps of a job, so a subscriber misses nothing that it could have had from there.
_KEPT_BYTES = 32 * 2**20
_KEPT_FRAMES = 4000


class Frame(NamedTuple):
    sequence: int
    is_result: bool
    text: bytes


class Feed:
    """One job's recent events. A subscriber is only a position in them, so a slow one holds up nobody."""

    def __init__(
        self, store: Store, mirrors: LocalCopies, doorbell: Doorbell, view: JobView, job_id: str
    ) -> None:
        self.bells: set[Bell] = set()
        self._store = store
        self._mirrors = mirrors
        self._view = view
        self._job_id = job_id
        self._frames: list[Frame] = []
        self.reader = asyncio.create_task(self._follow(doorbell))
        self.reader.add_done_callback(lambda _: self._wake())

    def next_after(self, sequence: int) -> Frame | None:
        index = bisect_right(self._frames, sequence, key=attrgetter("sequence"))
        return self._frames[index] if index < len(self._frames) else None

    async def _follow(self, doorbell: Doorbell) -> None:
        with doorbell.listen(self._job_id) as bell:
            while not doorbell.closed:
                try:
                    frames = await run_in_threadpool(self._read)
                except RedisError:
                    await bell.wait(_RETRY_SECONDS)
                    continue
                if frames is None:
                    return
                self._keep(frames)
                await bell.wait(_PING_SECONDS)

    def _read(self) -> list[Frame] | None:
        """The frames that are new, or None if the job is gone."""
        after = self._frames[-1].sequence if self._frames else 0
        events, job = self._store.events(self._view.kind, self._job_id, after)
        if job is None:
            return None
        frames = []
        for sequence, name, data in events:
            payload = self._view.document(self._store, self._mirrors, job) if name == "result" else data
            text = b"id: %d\nevent: %s\ndata: %s\n\n" % (sequence, name.encode(), payload)
            frames.append(Frame(sequence, name == "result", text))
        return frames

    def _keep(self, frames: list[Frame]) -> None:
        kept = (self._frames + frames)[-_KEPT_FRAMES:]
        size = sum(len(frame.text) for frame in kept if not frame.is_result)
        while size > _KEPT_BYTES and len(kept) > 1:
            size -= len(kept.pop(0).text)
        self._frames = kept
        if frames:
            self._wake()

    def _wake(self) -> None:
        for bell in self.bells:
            bell.ring()


class Feeds:
    def __init__(self, store: Store, mirrors: LocalCopies, doorbell: Doorbell) -> None:
        self._store = store
        self._mirrors = mirrors
        self._doorbell = doorbell
        self._feeds: dict[str, Feed] = {}

    async def stream(self, view: JobView, job: JobRecord, after: int) -> AsyncIterator[bytes]:
        """Ends after `result`, or without it if the job is deleted or this process exits."""
        with self._subscribe(view, job.id) as (feed, bell):
            while True:
                while frame := feed.next_after(after):
                    after = frame.sequence
                    if not frame.is_result:
                        yield frame.text
                    elif frame.sequence >= job.sequence:  # An earlier result is from before a resume.
                        yield frame.text
                        return
                if feed.reader.done():
                    return
                if not await bell.wait(_PING_SECONDS):
                    yield b": ping\n\n"

    @contextmanager
    def _subscribe(self, view: JobView, job_id: str) -> Iterator[tuple[Feed, Bell]]:
        if job_id not in self._feeds:
            self._feeds[job_id] = Feed(self._store, self._mirrors, self._doorbell, view, job_id)
        feed, bell = self._feeds[job_id], Bell(only_end=False)
        feed.bells.add(bell)
        try:
            yield feed, bell
        finally:
            feed.bells.remove(bell)
            if not feed.bells:
                feed.reader.cancel()
                del self._feeds[job_id]
