"""Wakes the requests that wait on a job. One broker connection serves them all."""

import asyncio
import math
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from redis import RedisError
from redis.asyncio import Redis

from workers.broker.connection import BROKER_TIMEOUT, Broker
from workers.store.jobs import NOTIFICATIONS
from workers.store.script import KEPT_NOTIFICATIONS

_RECONNECT_SECONDS = 0.25
_LISTEN_SECONDS = BROKER_TIMEOUT / 2
# A replica refuses this, though it writes nothing.
_REQUIRE_PRIMARY = "#!lua flags=allow-oom\nreturn 1"


class Wakeup:
    """A ring carries nothing: it says that the job is worth reading again."""

    def __init__(self, only_end: bool) -> None:
        self.only_end = only_end
        self._event = asyncio.Event()

    def notify(self) -> None:
        self._event.set()

    async def wait(self, seconds: float | None) -> bool:
        """Says whether it rang, now or since the last wait."""
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                await self._event.wait()
        was_notified = self._event.is_set()
        self._event.clear()
        return was_notified


class Notifications:
    def __init__(self, broker: Broker) -> None:
        self.closed = False
        self._broker = broker
        self._wakeups: dict[str, set[Wakeup]] = {}

    @contextmanager
    def listen(self, job_id: str, *, only_end: bool = False) -> Iterator[Wakeup]:
        """Listen first and read the job after, so that no change falls between the two."""
        wakeup = Wakeup(only_end)
        wakeups = self._wakeups.setdefault(job_id, set())
        wakeups.add(wakeup)
        try:
            yield wakeup
        finally:
            wakeups.remove(wakeup)
            if not wakeups:
                del self._wakeups[job_id]

    def close(self) -> None:
        """Tells all who wait that the process is exiting."""
        self.closed = True
        self._notify_all()

    async def run(self) -> None:
        while True:
            with suppress(RedisError, OSError):
                await self._relay()
            # After a failover, an API that only reads would not notice otherwise.
            self._broker.reconnect()
            self._notify_all()
            await asyncio.sleep(_RECONNECT_SECONDS)

    async def _relay(self) -> None:
        client = Redis.from_url(
            self._broker.url, socket_timeout=BROKER_TIMEOUT, socket_connect_timeout=BROKER_TIMEOUT
        )
        require_primary, checked_at, last = client.register_script(_REQUIRE_PRIMARY), -math.inf, b"0"
        async with client:
            while True:
                if time.monotonic() - checked_at >= _LISTEN_SECONDS:
                    await require_primary()
                    checked_at = time.monotonic()
                answer: Any = await client.xread({NOTIFICATIONS: last}, block=round(1000 * _LISTEN_SECONDS))
                entries = answer[0][1] if answer else []
                if len(entries) >= KEPT_NOTIFICATIONS:  # Earlier ones may have been dropped.
                    self._notify_all()
                for entry_id, entry in entries:
                    last = entry_id
                    ((job_id, event_name),) = entry.items()
                    self._notify(job_id.decode(), event_name.decode())

    def _notify(self, job_id: str, event_name: str) -> None:
        for wakeup in self._wakeups.get(job_id, ()):
            if event_name == "result" or not wakeup.only_end:
                wakeup.notify()

    def _notify_all(self) -> None:
        for job_id in self._wakeups:
            self._notify(job_id, "result")
