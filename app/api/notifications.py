"""Wakes the requests that wait for a job to change.

The store adds an entry to one stream in the broker whenever a job has a new event. Each API process reads
that stream over a single connection, however many requests wait.
"""

import asyncio
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from redis import RedisError
from redis.asyncio import Redis

from workers.broker.connection import BROKER_TIMEOUT, Broker
from workers.store.keys import NOTIFICATIONS
from workers.store.script import KEPT_NOTIFICATIONS

# Short, so that waiting requests soon notice a broker that is back; not zero, so that retries do not spin.
_RECONNECT_SECONDS = 0.25
# A blocking read must return well before the socket times out.
_LISTEN_SECONDS = BROKER_TIMEOUT / 2
# A replica refuses this script, though it writes nothing. That is how a demoted broker is noticed.
_REQUIRE_PRIMARY = "#!lua flags=allow-oom\nreturn 1"


class Wakeup:
    """A wakeup tells one waiting task to read its job again. It carries no data, and may come needlessly."""

    def __init__(self, only_end: bool) -> None:
        self.only_end = only_end  # whether to skip every event but the job's end
        self._event = asyncio.Event()

    def notify(self) -> None:
        self._event.set()

    async def wait(self, seconds: float | None) -> bool:
        """Wait up to `seconds`. Return whether `notify` was called, now or since the last wait."""
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                await self._event.wait()
        was_notified = self._event.is_set()
        self._event.clear()
        return was_notified


class Notifications:
    """Passes the broker's notifications to the tasks of this process that listen to each job."""

    def __init__(self, broker: Broker) -> None:
        self.closed = False
        self._broker = broker
        self._wakeups: dict[str, set[Wakeup]] = {}

    @contextmanager
    def listen(self, job_id: str, *, only_end: bool = False) -> Iterator[Wakeup]:
        """Yield a wakeup that is notified of the job's events, or only of its end.

        Listen first and read the job after, so that no change falls between the two.
        """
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
        """Tell all listeners that the process is exiting."""
        self.closed = True
        self._notify_all()

    async def run(self) -> None:
        """Pass on notifications until cancelled. After a broker error, wake all listeners and reconnect."""
        while True:
            with suppress(RedisError, OSError):
                await self._read_stream()
            # Otherwise an API process that only reads would stay on the old primary after a failover.
            self._broker.reconnect()
            self._notify_all()
            await asyncio.sleep(_RECONNECT_SECONDS)

    async def _read_stream(self) -> None:
        """Read the stream of notifications and wake their listeners, until the broker fails."""
        client = Redis.from_url(
            self._broker.url, socket_timeout=BROKER_TIMEOUT, socket_connect_timeout=BROKER_TIMEOUT
        )
        require_primary = client.register_script(_REQUIRE_PRIMARY)
        last_id = b"0"
        async with client:
            await require_primary()
            checked_at = time.monotonic()
            # Connections that were made since the last error may still lead to the old primary.
            self._broker.reconnect()
            self._notify_all()
            while True:
                if time.monotonic() - checked_at >= _LISTEN_SECONDS:
                    await require_primary()
                    checked_at = time.monotonic()
                answer: Any = await client.xread(
                    {NOTIFICATIONS: last_id}, block=round(1000 * _LISTEN_SECONDS)
                )
                entries = answer[0][1] if answer else []  # `answer` is [[stream, entries]], or empty
                if len(entries) >= KEPT_NOTIFICATIONS:  # Earlier ones may have been dropped.
                    self._notify_all()
                for entry_id, entry in entries:
                    last_id = entry_id
                    ((job_id, event_name),) = entry.items()
                    self._notify(job_id.decode(), event_name.decode())

    def _notify(self, job_id: str, event_name: str) -> None:
        for wakeup in self._wakeups.get(job_id, ()):
            if event_name == "result" or not wakeup.only_end:
                wakeup.notify()

    def _notify_all(self) -> None:
        for job_id in self._wakeups:
            self._notify(job_id, "result")
